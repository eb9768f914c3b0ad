"""The pages and plots that `brakeline export` hands over."""

import sys
from pathlib import Path

from brakeline.io.folders.local import LocalFolder
from brakeline.report.site.plots import plots
from brakeline.report.site.sentences import default_language
from brakeline.report.site.site_folder import INDEX
from brakeline.report.site.static import write_files
from brakeline.report.tables import Tables

PAGES, PLOTS = "pages", "plots"


def write_pages(tables: Tables, folder: Path, lang: str | None = None) -> list[Path]:
    """Write a self-contained site into `folder/pages`, and plots as SVG into `folder/plots`.

    In a maker's pack, every run has its charts. Return the index page, followed by the plots.
    """
    target = LocalFolder(str(folder.resolve()))
    traces = None if tables.only is None else sys.maxsize
    write_files(target, PAGES, tables, {"jobs": []}, traces, lang)
    written = [folder / PAGES / INDEX]
    # A plot of a pack is about one vehicle.
    subjects = [Tables(tables.release, [vehicle_id]) for vehicle_id in tables.only or ()] or [tables]
    for subject in subjects:
        for name, content in plots(subject, japanese=(lang or default_language()) == "ja"):
            target.write(f"{PLOTS}/{name}.svg", content)
            written.append(folder / PLOTS / f"{name}.svg")
    return written
