"""What a data folder holds. This is all that a night with nothing new has to do, so it imports little."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import FileInfo, Folder, is_skipped
from brakeline.io.notices import Notice
from brakeline.io.source import Source

_SHEETS = ("vehicles", "predata", "points", "reviews")
_SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_SETTINGS = {"rules": (".toml",), "tracks": (".toml",), "runlogs": _SHEET_SUFFIXES}


@dataclass(frozen=True)
class Listing:
    runs: dict[str, FileInfo]  # under telemetry/ and results/
    settings: dict[str, FileInfo]  # what the settings is read from
    notices: tuple[Notice, ...] = ()  # about the other files

    def digest(self, code_digests: Sequence[str]) -> str:
        """Equal digests mean that a job would have nothing to do."""
        stamps = sorted(f"{path}\0{info.stamp}" for path, info in (self.runs | self.settings).items())
        return hashlib.sha256(
            "\0".join([*code_digests, *stamps, *map(repr, self.notices)]).encode(errors="surrogateescape")
        ).hexdigest()


def scan(data: Folder) -> Listing:
    try:
        names = data.names()
        if not names:
            raise BrakelineError(
                f"{data.url} is empty or does not exist. Check the path, and that the share is mounted."
            )
        settings = _sheets(data, names)
        for folder, suffixes in _SETTINGS.items():
            settings |= {
                path: info for path, info in data.files(folder).items() if path.lower().endswith(suffixes)
            }
        return Listing(data.files("telemetry") | data.files("results"), settings)
    except OSError as error:
        raise BrakelineError(
            f"{data.url} cannot be listed: {error}. Check the share and its permissions."
        ) from None


def find_sources(listing: Listing) -> list[Source]:
    """Each file is a source, except that an ISO-MME folder is one."""
    from brakeline.io.formats.read import belongs_to

    headers: dict[PurePosixPath, list[str]] = {}
    for path in listing.runs:
        if path.lower().endswith(".mme"):
            headers.setdefault(PurePosixPath(path).parent, []).append(path)
    companions: dict[str, list[str]] = {}
    for path in sorted(listing.runs):
        near = (
            [header for folder in PurePosixPath(path).parents for header in headers.get(folder, ())]
            if headers
            else []
        )
        owner = belongs_to(path, near) if near and not path.lower().endswith(".mme") else None
        companions.setdefault(owner or path, []).append(path)
    sources = []
    for path, parts in companions.items():
        infos = [listing.runs[part] for part in parts]
        stamp = infos[0].stamp if len(parts) == 1 else digest([(p, listing.runs[p].stamp) for p in parts])
        sources.append(
            Source(path, sum(info.size_bytes for info in infos), stamp, tuple(p for p in parts if p != path))
        )
    return sources


def digest(value: object) -> str:
    return hashlib.blake2b(repr(value).encode(errors="backslashreplace"), digest_size=8).hexdigest()


def _sheets(data: Folder, names: list[str]) -> dict[str, FileInfo]:
    found: dict[str, FileInfo] = {}
    paths = [PurePosixPath(name.lower()) for name in names]
    for sheet in _SHEETS:
        given = [
            name
            for name, path in zip(names, paths, strict=True)
            if path.stem == sheet and path.suffix in _SHEET_SUFFIXES and not is_skipped(name)
        ]
        if len(given) > 1:
            raise BrakelineError(
                f"{data.url} has both {given[0]} and {given[1]}. Keep the one that is meant."
            )
        if given:
            found |= data.files(given[0])
        elif sheet == "vehicles":
            raise BrakelineError(
                f"{data.url} has no vehicles.csv. Add one with the columns vehicle_id and width_mm."
            )
    return found
