"""The pages and plots that `brakeline export` hands over."""

import shutil
import sys
from pathlib import Path

from brakeline.io.folders.local import LocalFolder
from brakeline.report.site.payload import Payload
from brakeline.report.site.plots import plots
from brakeline.report.site.sentences import default_language
from brakeline.report.site.site_folder import INDEX
from brakeline.report.site.static import write_files
from brakeline.report.site.videos import Video, address_in_site, find_videos, video_data
from brakeline.report.tables import Tables

PAGES, PLOTS = "pages", "plots"


def write_pages(
    tables: Tables, folder: Path, lang: str | None = None, with_videos: bool = False
) -> list[Path]:
    """Write a self-contained site into `folder/pages`, and plots as SVG into `folder/plots`.

    In a maker's pack, every run has its charts. Return the index page, followed by the plots.
    """
    target = LocalFolder(str(folder.resolve()))
    traces = None if tables.only is None else sys.maxsize
    write_files(
        target, PAGES, tables, {"jobs": []}, _videos(tables, folder / PAGES, with_videos), traces, lang
    )
    written = [folder / PAGES / INDEX]
    # A plot of a pack is about one vehicle.
    subjects = [Tables(tables.release, [vehicle_id]) for vehicle_id in tables.only or ()] or [tables]
    for subject in subjects:
        for name, content in plots(subject, japanese=(lang or default_language()) == "ja"):
            target.write(f"{PLOTS}/{name}.svg", content)
            written.append(folder / PLOTS / f"{name}.svg")
    return written


def _videos(tables: Tables, site: Path, with_videos: bool) -> Payload:
    """Copy the videos if they are asked for, but none that another vehicle's run has too."""
    found, keys = find_videos(tables), set(tables["runs"]["key"])
    own = {key: video for key, video in found.items() if key in keys}
    copies = {address_in_site(video): video for video in own.values() if with_videos}
    for key in found.keys() - keys:
        copies.pop(address_in_site(found[key]), None)
    for address, video in copies.items():
        (site / address).parent.mkdir(parents=True, exist_ok=True)
        with video.folder.on_disk(video.path) as file:
            shutil.copyfile(file, site / address)

    def address_of(video: Video) -> str | None:
        return address_in_site(video) if address_in_site(video) in copies else None

    return video_data(tables, own, address_of)
