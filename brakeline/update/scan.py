"""What a data folder holds. This is all that a night with nothing new has to do, so it imports little."""

import hashlib
from dataclasses import dataclass
from pathlib import PurePosixPath

from brakeline.errors import BrakelineError
from brakeline.storage.folder import FileInfo, Folder, is_skipped
from brakeline.update.code import code_digests

_SHEETS = ("vehicles", "predata", "points")
_SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_SETTINGS = {"rules": (".toml",), "tracks": (".toml",), "runlogs": _SHEET_SUFFIXES}


@dataclass(frozen=True)
class Listing:
    runs: dict[str, FileInfo]  # under telemetry/ and results/
    settings: dict[str, FileInfo]  # what the registry is read from

    def digest(self) -> str:
        """Equal digests mean that a job would have nothing to do."""
        stamps = sorted(f"{path}\0{info.stamp}" for path, info in (self.runs | self.settings).items())
        return hashlib.sha256(
            "\0".join([*code_digests(), *stamps]).encode(errors="surrogateescape")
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
