"""Start a data folder, or add a track's logs to one. No file that is there is ever changed."""

import filecmp
import shutil
from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from brakeline.errors import BrakelineError
from brakeline.io import layout
from brakeline.io.faults import Faults
from brakeline.io.folders.local import LocalFolder
from brakeline.io.formats.names import belongs_to, is_mme_side_file
from brakeline.io.scan import Listing, scan
from brakeline.io.settings import Settings, read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.text import fold, readable_path
from brakeline.prepare.starter.drafts import Drafts, draft_from_logs
from brakeline.prepare.starter.workbooks import RESULTS, RUNLOG, templates, write_workbook

_ADVICE = {
    "vehicles.xlsx": "Add each vehicle, with its width.",
    "predata.xlsx": "Optional: the makers' advance results.",
    "points.xlsx": "Optional: your own points table.",
    "reviews.xlsx": "Optional: your decisions about runs.",
    RUNLOG: "Describe each log that does not describe itself.",
    RESULTS: "Optional: runs that have no log.",
}


class Added(NamedTuple):
    """A file or folder that was added, and what to do with it."""

    path: str
    advice: str


def start_folder(
    data: Path, language: str, logs: Sequence[Path] = (), track: str | None = None
) -> list[Added]:
    """Write the workbooks that the folder lacks. Copy `logs` in, and draft their profile and run log."""
    try:
        return _start(data.absolute(), language, logs, track)
    except OSError as error:
        raise BrakelineError(
            f"{error.filename} cannot be used: {error.strerror}. Check the path and its permissions."
        ) from None


def _start(data: Path, language: str, logs: Sequence[Path], track: str | None) -> list[Added]:
    listing, settings = _present(data)
    names = [path.name for path in data.iterdir()] if data.is_dir() else []
    folders = {name: name for name in (*layout.RUN_FOLDERS, "runlogs", "tracks")}
    folders |= {folder: name for name in names if (folder := layout.folder_of(name))}
    # Logs are read before anything is written, so that a wrong one leaves nothing behind.
    inside, outside = _gather(logs, data / folders["telemetry"])
    drafts = draft_from_logs(_sources(inside), _sources(outside), settings, track) if logs else Drafts()
    copies = {f"{folders['telemetry']}/{drafts.track}/{name}": path for name, path in outside.items()}
    added = _copy(copies, data)
    for folder in folders.values():
        (data / folder).mkdir(parents=True, exist_ok=True)

    def write(path: str, content: bytes, advice: str) -> None:
        folder, slash, name = path.partition("/")
        path = f"{folders[folder]}/{name}" if slash else path
        with (data / path).open("xb") as file:
            file.write(content)
        added.append(Added(path, advice))

    profiles = [layout.track_of(path) for path in listing.settings if layout.folder_of(path) == "tracks"]
    if drafts.profile and fold(drafts.track) not in map(fold, profiles):
        advice = 'Check each line, and replace each "?".'
        write(f"tracks/{drafts.track}.toml", drafts.profile.encode(), advice)
    blank = templates(settings.rules)
    if drafts.rows:
        taken = {path.name.lower() for path in (data / folders["runlogs"]).iterdir()}
        name = next(
            n for n in chain(["runlog.xlsx"], (f"runlog-{i}.xlsx" for i in count(2))) if n not in taken
        )
        content = write_workbook(blank[RUNLOG], settings.rules, language, drafts.rows)
        write(f"runlogs/{name}", content, "Fill in the yellow cells, and check the others.")
    present = {layout.sheet_of(path) or layout.folder_of(path) for path in listing.settings | listing.runs}
    if logs or "telemetry" in present:
        present.add("results")  # a blank result sheet beside logs would only give a notice
    if drafts.rows:
        present.add("runlogs")
    for path, template in blank.items():
        if (layout.sheet_of(path) or layout.folder_of(path)) not in present:
            write(path, write_workbook(template, settings.rules, language), _ADVICE[path])
    return added


def _present(data: Path) -> tuple[Listing, Settings]:
    """Read what the folder has already, whatever its faults."""
    if not data.exists() or not any(data.iterdir()):
        return Listing({}, {}), read_settings({})
    folder = LocalFolder(str(data))
    listing = scan(folder, Faults())
    return listing, read_settings(read_settings_files(folder, listing), Faults())


def _gather(logs: Sequence[Path], telemetry: Path) -> tuple[dict[str, Path], dict[str, Path]]:
    """Give the files that are under `telemetry` by their path there, and the others by their own name."""
    inside: dict[str, Path] = {}
    outside: dict[str, Path] = {}
    for log in logs:
        given = log.resolve(strict=True)
        given = given.parent if given.suffix.lower() == ".mme" else given
        if given in telemetry.resolve().parents:
            raise BrakelineError(f"{log} holds the data folder. Name the logs, or their own folder.")
        for name in LocalFolder(str(given.parent)).files(given.name):
            path = given.parent / name
            if layout.is_side_file(name):
                continue
            if path.is_relative_to(telemetry.resolve()):
                inside[path.relative_to(telemetry.resolve()).as_posix()] = path
            elif outside.setdefault(name, path) != path:
                raise BrakelineError(f"{outside[name]} and {path} have one name. Name their folders instead.")
    return inside, outside


def _sources(files: dict[str, Path]) -> dict[str, Path]:
    """Keep one file of each log, which for ISO-MME is the .mme."""
    tests = [name for name in files if name.lower().endswith(".mme")]
    return {
        readable_path(name): path
        for name, path in sorted(files.items())
        if not belongs_to(name, tests) and not is_mme_side_file(name, tests)
    }


def _copy(copies: dict[str, Path], data: Path) -> list[Added]:
    new = {name: path for name, path in copies.items() if not (data / name).exists()}
    for name, path in copies.items():
        if name not in new and not filecmp.cmp(path, data / name, shallow=False):
            raise BrakelineError(
                f"{name} is there already, and differs from {path}. Put the new log in a folder, such as one "
                "named after its day, and name that folder."
            )
    for name, path in new.items():
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, data / name)
    if len(new) > 1:
        return [Added("/".join(min(new).split("/")[:2]), f"Copies of {len(new):,} files.")]
    return [Added(readable_path(name), "A copy of your log.") for name in new]
