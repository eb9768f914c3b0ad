"""List a data folder, and account for each file in it.

This is all that a night with nothing new has to do, so it imports little and opens no file.
"""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath

from brakeline.errors import BrakelineError
from brakeline.io import layout
from brakeline.io.faults import Faults
from brakeline.io.folders.folder import FileInfo, Folder, Listable, is_skipped, remedy_for
from brakeline.io.formats.names import belongs_to, is_mme_side_file
from brakeline.io.notices import Notice
from brakeline.io.source import Source
from brakeline.io.tables import TableFolders, table_logs
from brakeline.io.text import readable_path
from brakeline.messages import message
from brakeline.model.plugins import PluginSource

# OUT may lie in DATA, or be DATA. What a job writes there must not count as new input.
_OUTPUT_NAMES = frozenset({"releases", "current", "history", "work", "status", "report", "signatures"})


@dataclass(frozen=True)
class Listing:
    """The files of a data folder, by what is done with them."""

    runs: dict[str, FileInfo]  # under telemetry/ and results/
    settings: dict[str, FileInfo]  # sheets, run logs, profiles and rules
    notices: tuple[Notice, ...] = ()  # about all other files
    plugins: tuple[PluginSource, ...] = ()  # the job adds these. No code is ever taken from the folder

    def digest(self, code_digests: Sequence[str]) -> str:
        """Sum up the listing and all code. Equal digests mean that a job would have nothing to do."""
        stamps = sorted(f"{path}\0{info.stamp}" for path, info in (self.runs | self.settings).items())
        parts = [*code_digests, *(one.digest for one in self.plugins), *stamps, *map(repr, self.notices)]
        return hashlib.sha256("\0".join(parts).encode(errors="surrogateescape")).hexdigest()


def scan(data: Folder, faults: Faults | None = None, without: Collection[str] = ()) -> Listing:
    """List the folder. An unread file that could change a score is raised, or else added to `faults`.

    `without` names input folders that are not looked into, such as `telemetry`.
    """
    try:
        found = _Scan(data.listed())
        listing = found.listing(without)
    except OSError as error:
        raise BrakelineError(
            message(
                "{url} cannot be listed: {cause}. {remedy}",
                url=data.url,
                cause=error.strerror or str(error),
                remedy=remedy_for(error, message("Check the share and its permissions.")),
            )
        ) from None
    found.faults.hand_to(faults)
    return listing


def sources_at(data: Folder, path: str) -> list[Source]:
    """Give the source that a file is, or all the sources in a folder. There are none if it does not exist."""
    listed = data.listed()
    is_mme = path.lower().endswith(".mme")  # its channels lie beside it
    files = listed.files(path.rpartition("/")[0] if is_mme else path)
    if path in files and not is_mme:
        return [Source(path, files[path].size_bytes, files[path].stamp)]
    found = _Scan(listed)
    found.add_runs(files)
    sources = find_sources(Listing(found.runs, {}))
    return [source for source in sources if source.path == path or not is_mme]


def find_sources(listing: Listing) -> list[Source]:
    """Group the run files into sources. Each file is one, except that an ISO-MME folder or a table is one."""
    headers, tables = _MmeHeaders(listing.runs), TableFolders(listing.runs)
    companions: dict[str, list[str]] = {}
    for path in sorted(listing.runs):
        owner = tables.holding(path) or headers.owner_of(path) or path
        companions.setdefault(owner, []).append(path)
    sources = []
    for path, parts in companions.items():
        infos = [listing.runs[part] for part in parts]
        stamp = infos[0].stamp if len(parts) == 1 else digest([(p, listing.runs[p].stamp) for p in parts])
        sources.append(
            Source(path, sum(info.size_bytes for info in infos), stamp, tuple(p for p in parts if p != path))
        )
    return sources


def digest(value: object) -> str:
    """Hash a value by its `repr`."""
    return hashlib.blake2b(repr(value).encode(errors="backslashreplace"), digest_size=8).hexdigest()


class _MmeHeaders:
    def __init__(self, paths: Iterable[str]) -> None:
        self._by_folder: dict[PurePosixPath, list[str]] = {}
        for path in paths:
            if path.lower().endswith(".mme"):
                self._by_folder.setdefault(PurePosixPath(path).parent, []).append(path)

    def owner_of(self, path: str) -> str | None:
        above = self._above(path)
        return belongs_to(path, above) if above else None

    def has_side_file(self, path: str) -> bool:
        above = self._above(path)
        return bool(above) and is_mme_side_file(path, above)

    def _above(self, path: str) -> list[str]:
        if not self._by_folder:
            return []
        return [mme for folder in PurePosixPath(path).parents for mme in self._by_folder.get(folder, ())]


class _Scan:
    def __init__(self, data: Listable) -> None:
        self.faults = Faults()
        self._data = data
        self.runs: dict[str, FileInfo] = {}
        self._settings: dict[str, FileInfo] = {}
        self._notices: list[Notice] = []
        self._side_files: list[str] = []

    def listing(self, without: Collection[str]) -> Listing:
        names = self._data.names()
        if not names:
            raise BrakelineError(
                message(
                    "{url} is empty or does not exist. Check the path, and that the share is mounted.",
                    url=self._data.url,
                )
            )
        others, unread = [], []
        for name in names:
            is_output = name in _OUTPUT_NAMES and "releases" in names
            if is_skipped(name) or is_output or layout.folder_of(name) in without:
                continue
            if layout.sheet_of(name) or layout.is_options_file(name):
                self._settings |= self._data.files(name)
            elif layout.folder_of(name) in layout.RUN_FOLDERS:
                self.add_runs(self._data.files(name))
            elif layout.folder_of(name):
                unread += self._add_settings(self._data.files(name))
            else:
                others.append(name)
        for path in unread:
            self._judge_unread_setting(path)
        for name in others:
            self._judge_other(name)
        if not any(layout.sheet_of(name) == "vehicles" for name in names):
            self.faults.append(
                message(
                    "{url} has no vehicles.csv. Add one with the columns vehicle_id and width_mm, or run "
                    "`brakeline init`.",
                    url=self._data.url,
                )
            )
        return Listing(self.runs, self._settings, (*self._notices, *self._side_file_notice()))

    def add_runs(self, files: dict[str, FileInfo]) -> None:
        headers = _MmeHeaders(files)
        self.runs |= table_logs(self._data, files)
        for path, info in files.items():
            if self._is_side_file(path, files) or headers.has_side_file(path):
                self._side_files.append(path)
            elif (name := readable_path(path)) != path and name in files:
                text = message("A second file has this name in another encoding, and is not read. Rename it.")
                self._note(path, "unread_file", text)
            else:
                self.runs[path] = info

    @staticmethod
    def _is_side_file(path: str, files: dict[str, FileInfo]) -> bool:
        if not layout.is_side_file(path):
            return False
        # A printed sheet with no workbook beside it may be the only record of its results.
        if layout.folder_of(path) in ("results", "predata") and path.lower().endswith(".pdf"):
            return any(other != path and other.startswith(path[:-3]) for other in files)
        return True

    def _add_settings(self, files: dict[str, FileInfo]) -> list[str]:
        """Keep the files that can be read, and give the others."""
        others = []
        for path, info in files.items():
            if self._is_side_file(path, files):
                self._side_files.append(path)
            elif info.is_broken_link:
                self.faults.append(
                    message(
                        "{path} is a link that leads nowhere, and what it held could change results. Mount "
                        "its share, or remove the link.",
                        path=readable_path(path),
                    )
                )
            else:
                others.append(path)
        self._settings |= {path: files[path] for path in others if layout.is_setting(path)}
        return sorted(path for path in others if path not in self._settings)

    def _judge_unread_setting(self, path: str) -> None:
        name = readable_path(path)
        if layout.folder_of(path) == "runlogs":
            self.faults.append(
                message(
                    "{name} cannot be read as a run log, and it may hold fouls. Save it as .xlsx or .csv, "
                    "or begin its name with _ to leave it out.",
                    name=name,
                )
            )
        elif layout.folder_of(path) == "predata":
            self.faults.append(
                message(
                    "{name} cannot be read as pre-data, and it could change results. "
                    "Save it as .xlsx or .csv, or begin its name with _ to leave it out.",
                    name=name,
                )
            )
        elif layout.folder_of(path) == "expectations":
            self._judge_unread_suite(path)
        elif layout.is_unread_toml(path, self._settings):
            self.faults.append(
                message(
                    "{name} is not read, because its name does not end in .toml, and it could change "
                    "results. Rename it, or begin its name with _ to leave it out.",
                    name=name,
                )
            )
        else:
            self._note(
                path, "unread_file", message("Only .toml files are read in this folder. Rename or move it.")
            )

    def _judge_unread_suite(self, path: str) -> None:
        if path.lower().endswith((".py", ".ipynb")):  # the script that wrote a suite. It is never run
            self._note(
                path, "unread_file", message("Only .json files are read in this folder. Rename or move it.")
            )
            return
        self.faults.append(
            message(
                "{name} is not read, because its name does not end in .json, and it could change results. "
                "Rename it, or begin its name with _ to leave it out.",
                name=readable_path(path),
            )
        )

    def _judge_other(self, name: str) -> None:
        """Account for a file or folder at the top that has none of our names."""
        if layout.is_side_file(name):
            self._side_files.append(name)
            return
        inside, is_file = self._look_into(name)
        is_output = _OUTPUT_NAMES.issuperset(inside) or {"releases", "history"} <= set(inside)
        if is_output and not is_file:
            return  # or it is empty
        if fault := self._misplaced(name, bool(inside)):
            self.faults.append(fault)
        elif inside:
            self._note(
                name,
                "unread_folder",
                message(
                    "This folder is not read. Logs belong in telemetry/ and result sheets in results/. "
                    "Move its files there, or begin its name with _."
                ),
            )
        else:
            self._note(
                name,
                "unread_file",
                message(
                    "This file is not read. Only vehicles, predata, points and reviews are read at the top "
                    "of the data folder. Move or rename it, or begin its name with _."
                ),
            )

    def _look_into(self, name: str) -> tuple[list[str], bool]:
        """List a folder one level deep, since it may be huge, and tell whether it is a file instead."""
        inside: list[str] = []
        with suppress(OSError):  # systems differ in the error for listing a file
            inside = [child for child in self._data.names(name) if not is_skipped(child)]
        try:
            return inside, not inside and name in self._data.files(name)
        except PermissionError:
            return [name], False  # another user's folder

    def _misplaced(self, name: str, is_folder: bool) -> str | None:
        """Give the fault of a name that was probably meant to be read."""
        meant, shown = layout.likely_meant(name), readable_path(name)
        if meant in layout.SHEETS:
            if is_folder or meant in map(layout.sheet_of, self._settings):
                return None
            return message(
                "{name} is not read, and it could change results. Save it as {meant}.xlsx or "
                "{meant}.csv, or begin its name with _ to leave it out.",
                name=shown,
                meant=meant,
            )
        if meant and is_folder:
            return message(
                "The folder {name} is not read, and it could change results. Move its files to "
                "{meant}/, or begin its name with _ to leave it out.",
                name=shown,
                meant=meant,
            )
        if ".toml" in name.lower() and shown.lower().startswith("setting"):
            return message(
                "{name} is not read. Name it settings.toml, or begin its name with _ to leave it out.",
                name=shown,
            )
        if ".toml" in name.lower() and name != "pyproject.toml":
            meant = "tracks" if layout.is_unread_toml(name, self._settings) else None
        if meant:
            return message(
                "{name} is not read where it is, and it could change results. Move it into {meant}/, "
                "or begin its name with _ to leave it out.",
                name=shown,
                meant=meant,
            )
        return None

    def _note(self, path: str, kind: str, text: str) -> None:
        self._notices.append(Notice(readable_path(path), kind, text))

    def _side_file_notice(self) -> list[Notice]:
        """Give one line for all. It has no count, so that one more photo does not make a new release."""
        paths = [path for path in self._side_files if not layout.is_video(path)]
        if not paths:
            return []
        suffixes = (PurePosixPath(path).suffix.lower() or PurePosixPath(path).name for path in paths)
        kinds = readable_path(", ".join(sorted(set(suffixes))))
        text = message(
            "Side files such as this one are not read ({kinds}). Nothing needs to be done.", kinds=kinds
        )
        return [Notice(readable_path(min(paths)), "side_files", text)]
