"""Start a data folder, or add a track's logs to one. No file that is there is ever changed."""

import filecmp
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from brakeline.errors import BrakelineError
from brakeline.io import layout
from brakeline.io.faults import Faults
from brakeline.io.folders.local import LocalFolder
from brakeline.io.scan import Listing, scan
from brakeline.io.settings import Settings, read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.sheets.remarks import first_few
from brakeline.io.text import fold, readable_path
from brakeline.messages import joined, message
from brakeline.prepare.logs import logs_among
from brakeline.prepare.starter.from_logs import Drafts, draft_from_logs
from brakeline.prepare.starter.workbooks import RESULTS, RUNLOG, templates, write_workbook

_ADVICE = {
    "vehicles.xlsx": message("Add each vehicle, with its width."),
    "predata.xlsx": message("Optional: the makers' advance results."),
    "points.xlsx": message("Optional: your own points table."),
    "reviews.xlsx": message("Optional: your decisions about runs."),
    RUNLOG: message("Describe each log that does not describe itself."),
    RESULTS: message("Optional: runs that have no log."),
}


class Added(NamedTuple):
    """A file or folder that was added, and what to do with it."""

    path: str
    advice: str


def start_folder(
    data: Path, language: str, logs: Sequence[Path] = (), track: str | None = None
) -> list[Added]:
    """Write the workbooks that the folder lacks. Copy `logs` in, and draft their profile and run log.

    `track` names the track of those logs. Gives what was added, and raises BrakelineError for a wrong path.
    """
    try:
        return _start(data.absolute(), language, logs, track)
    except OSError as error:
        raise BrakelineError(
            message(
                "{filename} cannot be used: {strerror}. Check the path and its permissions.",
                filename=error.filename,
                strerror=error.strerror,
            )
        ) from None


def _start(data: Path, language: str, logs: Sequence[Path], track: str | None) -> list[Added]:
    listing, settings = _present(data)
    writer = _FolderWriter(data)
    # Logs are read before anything is written, so that a wrong one leaves nothing behind.
    inside, outside = _gather(logs, data / writer.folders["telemetry"])
    drafts = draft_from_logs(_sources(inside), _sources(outside), settings, track) if logs else Drafts()
    track_folder = f"{writer.folders['telemetry']}/{drafts.track}"
    writer.added += _copy({f"{track_folder}/{name}": path for name, path in outside.items()}, data)
    writer.make_folders()
    profiles = [layout.track_of(path) for path in listing.settings if layout.folder_of(path) == "tracks"]
    if drafts.profile and fold(drafts.track) not in map(fold, profiles):
        advice = message('Check each line, and replace each "?".')
        writer.write(f"tracks/{drafts.track}.toml", drafts.profile.encode(), advice)
    present = {_kind_of(path) for path in listing.settings | listing.runs}
    if logs or "telemetry" in present:
        present.add("results")  # a blank result sheet beside logs would only give a notice
    blank = templates(settings.rules)
    if drafts.rows:
        content = write_workbook(blank[RUNLOG], settings.rules, language, drafts.rows)
        writer.write(writer.free_runlog_path(), content, _runlog_advice(drafts))
        present.add("runlogs")
    for path, template in blank.items():
        if _kind_of(path) not in present:
            writer.write(path, write_workbook(template, settings.rules, language), _ADVICE[path])
    return writer.added


class _FolderWriter:
    """Adds files to a data folder, under its folders' names as they are spelt there."""

    def __init__(self, data: Path) -> None:
        self.added: list[Added] = []
        self._data = data
        self.folders = {name: name for name in (*layout.RUN_FOLDERS, "runlogs", "tracks")}
        for path in data.glob("*/"):
            if folder := layout.folder_of(path.name):
                self.folders[folder] = path.name

    def make_folders(self) -> None:
        for folder in self.folders.values():
            (self._data / folder).mkdir(parents=True, exist_ok=True)

    def free_runlog_path(self) -> str:
        taken = {path.name.lower() for path in (self._data / self.folders["runlogs"]).iterdir()}
        name, number = "runlog.xlsx", 1
        while name in taken:
            number += 1
            name = f"runlog-{number}.xlsx"
        return f"runlogs/{name}"

    def write(self, path: str, content: bytes, advice: str) -> None:
        folder, slash, name = path.partition("/")
        if slash:
            path = f"{self.folders[folder]}/{name}"
        with (self._data / path).open("xb") as file:
            file.write(content)
        self.added.append(Added(path, advice))


def _kind_of(path: str) -> str | None:
    return layout.sheet_of(path) or layout.folder_of(path)


def _runlog_advice(drafts: Drafts) -> str:
    advice = message("Fill in the yellow cells, and check the others.")
    if not drafts.untimed:
        return advice
    logs = first_few(drafts.untimed)
    doubt = message(
        "{logs} has more approaches than rows, since only absolute time tells runs apart.", logs=logs
    )
    return joined([advice, doubt], " ")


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
        if given.suffix.lower() == ".mme":
            given = given.parent
        if given in telemetry.resolve().parents:
            raise BrakelineError(
                message("{log} holds the data folder. Name the logs, or their own folder.", log=log)
            )
        for name in _files_of(given):
            path = given.parent / name
            if layout.is_side_file(name):
                continue
            if path.is_relative_to(telemetry.resolve()):
                inside[path.relative_to(telemetry.resolve()).as_posix()] = path
            elif outside.setdefault(name, path) != path:
                other = outside[name]
                raise BrakelineError(
                    message(
                        "{other} and {path} have one name. Name their folders instead.",
                        other=other,
                        path=path,
                    )
                )
    return inside, outside


def _files_of(given: Path) -> list[str]:
    """List a file, or the files of a folder, by their paths from the folder that it lies in."""
    names = list(LocalFolder(str(given.parent)).files(given.name))
    # A listing leaves out names that begin with _, but a Delta table is nothing without its log.
    for folder in sorted({given, *(path.parent for path in given.glob("**/_delta_log"))}):
        journal = (file for file in (folder / "_delta_log").glob("**/*") if file.is_file())
        names += [file.relative_to(given.parent).as_posix() for file in journal]
    return list(dict.fromkeys(names))


def _sources(files: dict[str, Path]) -> dict[str, Path]:
    return {readable_path(name): path for name, path in logs_among(files).items()}


def _copy(copies: dict[str, Path], data: Path) -> list[Added]:
    new = {name: path for name, path in copies.items() if not (data / name).exists()}
    for name, path in copies.items():
        if name not in new and not filecmp.cmp(path, data / name, shallow=False):
            raise BrakelineError(
                message(
                    "{name} is there already, and differs from {path}. Put the new log in a folder, such "
                    "as one named after its day, and name that folder.",
                    name=name,
                    path=path,
                )
            )
    for name, path in new.items():
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, data / name)
    if len(new) > 1:
        return [
            Added("/".join(min(new).split("/")[:2]), message("Copies of {count:,} files.", count=len(new)))
        ]
    return [Added(readable_path(name), message("A copy of your log.")) for name in new]
