"""Write a folder to hand over: the whole programme, or a maker's pack about its own vehicles alone."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from brakeline.messages import current_language, showing
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.keys import published_columns, with_keys
from brakeline.report.cells import in_words, without_parts
from brakeline.report.printing import labels
from brakeline.report.replacing import replacing
from brakeline.report.site.handover import PAGES, write_pages
from brakeline.report.site.names import slug
from brakeline.report.spreadsheet import about_lines, workbook
from brakeline.report.tables import ABOUT_FILES, Tables
from brakeline.store.release import Release

FORMS = "forms"
# A pack has only these, so a table that is added later stays out of it until someone decides otherwise.
_PACK_TABLES = (
    *("totals", "scores", "cases", "runs", "checks", "reviews", "signatures", "flags", "next_runs"),
    *("false_reaction_verdicts", "false_reaction_runs", "vehicles"),
)
_SHOWN_IF_EMPTY = ("scores", "runs", "checks", "reviews")


def export(
    release: Release,
    folder: Path,
    vehicle_ids: Sequence[str] = (),
    lang: str | None = None,
    with_videos: bool = False,
) -> Path:
    """Write the workbook, forms, pages and plots, and give the workbook's path.

    With `vehicle_ids`, it is a pack about those vehicles alone.
    The folder must be new or empty, or hold an earlier export that nobody has edited. That is replaced.
    """
    tables = Tables(release, only=vehicle_ids or None)
    vehicle_id = vehicle_ids[0] if len(vehicle_ids) == 1 else None
    name = "vehicles.xlsx" if vehicle_ids else "programme.xlsx"
    if vehicle_id is not None:
        name = f"{slug(vehicle_id)}.xlsx"
    about = {"release_id": release.release_id, "vehicle_id": vehicle_id, "vehicle_ids": list(vehicle_ids)}
    with replacing(folder, "export", about) as staged:
        with showing(lang or current_language()):
            (staged / name).write_bytes(_workbook(tables))
        write_pages(tables, staged, lang, with_videos)
        if (forms := staged / PAGES / "workbooks").is_dir():
            shutil.copytree(forms, staged / FORMS)
    return folder / name


def _workbook(tables: Tables) -> bytes:
    names, left_out = list(_PACK_TABLES), ["key"]
    if tables.only is None:
        names += [name for name in TABLES if name not in _PACK_TABLES]
    else:
        left_out += ABOUT_FILES
    sheets = {}
    for name in names:
        if tables[name].height or name in _SHOWN_IF_EMPTY:
            rows = in_words(with_keys(TABLES[name], tables[name]), name)
            sheets[name] = without_parts(rows).drop(left_out, strict=False)
    about = list(dict.fromkeys(label for name in ("vehicles", "scores") for label in labels(tables[name])))
    described = []
    for name, rows in sheets.items():
        declared = {column: meaning for column, (_, meaning) in published_columns(TABLES[name]).items()}
        for own in tables.user_columns.of(name):
            declared[own.name] = f"{own.meaning} [{own.unit}]" if own.unit else own.meaning
        described += [(name, column, declared.get(column)) for column in rows.columns]
    meanings = pl.DataFrame(
        described, dict.fromkeys(("worksheet", "column", "meaning"), pl.String), orient="row"
    )
    return workbook(sheets | {"columns": meanings}, about_lines(tables.release.release_id, about))
