"""The pages and plots that `brakeline export` hands over."""

import sys
from pathlib import Path

from brakeline.io.folders.local import LocalFolder
from brakeline.report.site.plots import plots
from brakeline.report.site.sentences import default_language
from brakeline.report.site.site_folder import INDEX
from brakeline.report.site.static import write_files
from brakeline.report.site.tables import Tables
from brakeline.store.release import Release

PAGES, PLOTS = "pages", "plots"


def write_pages(
    release: Release, folder: Path, vehicle_id: str | None = None, lang: str | None = None
) -> list[Path]:
    """Write a self-contained site into `folder/pages`, and plots as SVG into `folder/plots`.

    With `vehicle_id`, every run has its charts, and nothing is about any other vehicle.
    Return the index page, followed by the plots.
    """
    target, tables = LocalFolder(str(folder.resolve())), Tables(release, only=vehicle_id)
    traces = None if vehicle_id is None else sys.maxsize
    write_files(target, PAGES, tables, {"jobs": []}, traces, lang)
    written = [folder / PAGES / INDEX]
    for name, content in plots(tables, japanese=(lang or default_language()) == "ja"):
        target.write(f"{PLOTS}/{name}.svg", content)
        written.append(folder / PLOTS / f"{name}.svg")
    return written
