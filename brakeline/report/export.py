"""Write a folder to hand over: the whole programme, or a maker's pack about its own vehicles alone."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.tables.catalogue import TABLES
from brakeline.report.printing import labels
from brakeline.report.site.handover import PAGES, write_pages
from brakeline.report.site.names import slug
from brakeline.report.spreadsheet import about_lines, workbook
from brakeline.report.tables import ABOUT_FILES, Tables
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import Release

CONTENTS, FORMS = "contents.json", "forms"
# A pack has only these, so a table that is added later stays out of it until someone decides otherwise.
_PACK_TABLES = (
    *("totals", "scores", "cases", "runs", "checks", "reviews", "signatures", "flags", "next_runs"),
    *("false_reaction_verdicts", "false_reaction_runs", "vehicles"),
)
_SHOWN_IF_EMPTY = ("scores", "runs", "checks", "reviews")
_LEFT_BY_FILE_MANAGERS = (".DS_Store", "Thumbs.db", "desktop.ini")


def export(release: Release, folder: Path, vehicle_ids: Sequence[str] = (), lang: str | None = None) -> Path:
    """Write the workbook, forms, pages and plots, and give the workbook's path.

    With `vehicle_ids`, it is a pack about those vehicles alone.
    The folder must be new or empty, or hold an earlier export that nobody has edited. That is replaced.
    """
    tables = Tables(release, only=vehicle_ids or None)
    vehicle_id = vehicle_ids[0] if len(vehicle_ids) == 1 else None
    name = "vehicles.xlsx" if vehicle_ids else "programme.xlsx"
    if vehicle_id is not None:
        name = f"{slug(vehicle_id)}.xlsx"
    with wrap_os_errors(str(folder)), tempfile.TemporaryDirectory() as scratch:
        _earlier_export(folder)
        staged = Path(scratch)
        (staged / name).write_bytes(_workbook(tables))
        write_pages(tables, staged, lang)
        if (forms := staged / PAGES / "workbooks").is_dir():
            shutil.copytree(forms, staged / FORMS)
        files = sorted(path for path in staged.rglob("*") if path.is_file())
        digests = {path.relative_to(staged).as_posix(): _digest(path) for path in files}
        contents = {
            "release_id": release.release_id,
            "vehicle_id": vehicle_id,
            "vehicle_ids": list(vehicle_ids),
            "sha256": digests,
        }
        (staged / CONTENTS).write_text(json.dumps(contents, indent=1, ensure_ascii=False), encoding="utf-8")
        for path in _earlier_export(folder):
            path.unlink()
        # The list goes first, so that an export that was cut short can be replaced too.
        for file in (CONTENTS, *digests):
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(staged / file, folder / file)
    return folder / name


def _workbook(tables: Tables) -> bytes:
    names = [*_PACK_TABLES, *(name for name in TABLES if tables.only is None and name not in _PACK_TABLES)]
    left_out = ("key", *(ABOUT_FILES if tables.only else ()))
    sheets = {
        name: tables[name].drop(left_out, strict=False)
        for name in names
        if tables[name].height or name in _SHOWN_IF_EMPTY
    }
    about = list(dict.fromkeys(label for name in ("vehicles", "scores") for label in labels(tables[name])))
    meanings = pl.DataFrame(
        [
            (name, column, TABLES[name].columns.get(column, (None, None))[1])
            for name, rows in sheets.items()
            for column in rows.columns
        ],
        dict.fromkeys(("worksheet", "column", "meaning"), pl.String),
        orient="row",
    )
    return workbook(sheets | {"columns": meanings}, about_lines(tables.release.release_id, about))


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _earlier_export(folder: Path) -> list[Path]:
    """List the files of an earlier export. Refuse a folder with any other file: it would be handed over."""
    if folder.is_file():
        raise BrakelineError(message("{folder} is a file. Give --to a new or empty folder.", folder=folder))
    try:
        listed = dict(json.loads((folder / CONTENTS).read_bytes())["sha256"]) | {CONTENTS: None}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        listed = {}
    found = []
    for path in folder.rglob("*"):
        if path.name in _LEFT_BY_FILE_MANAGERS or (path.is_dir() and not path.is_symlink()):
            continue
        name = path.relative_to(folder).as_posix()
        if name not in listed or (name != CONTENTS and listed[name] != _digest(path)):
            raise BrakelineError(
                message(
                    "{folder} holds {name}, which `brakeline export` did not write or which was edited "
                    "since. Nothing was written. Give --to a new or empty folder.",
                    folder=folder,
                    name=name,
                )
            )
        found.append(path)
    return sorted(found, key=lambda path: path == folder / CONTENTS)
