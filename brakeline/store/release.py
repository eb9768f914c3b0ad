"""One release: its tables, and the record of what they were made from."""

import hashlib
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.store.failures import explained

if TYPE_CHECKING:
    import polars as pl

    from brakeline.model.rules.book import RuleBook
    from brakeline.model.vehicle import Vehicle

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
MEASUREMENTS = "state/measurements"
RULES = "state/rules.json"


@dataclass(frozen=True)
class Release:
    folder: Folder  # OUT
    release_id: str
    place: str | None = field(default=None, compare=False)  # where in OUT, if not under releases/

    def path(self, name: str) -> str:
        return f"{self.place}/{name}" if self.place else f"releases/{self.release_id}/{name}"

    def read(self, name: str) -> bytes:
        try:
            return self.folder.read(self.path(name))
        except FileNotFoundError:
            raise BrakelineError(
                f"{self.folder.url}/{self.path(name)} is missing. If the release was pruned just now, "
                "try again; otherwise roll back with `brakeline releases`, "
                "or run the job into an empty folder."
            ) from None
        except OSError as error:
            raise explained(error, f"{self.folder.url}/{self.path(name)}") from None

    @cached_property
    def manifest(self) -> dict[str, Any]:
        try:
            manifest: dict[str, Any] = json.loads(self.read(MANIFEST))
            format_version = manifest["format_version"]
        except (ValueError, KeyError, TypeError):
            raise BrakelineError(
                f"{self.folder.url}/{self.path(MANIFEST)} is damaged. Roll back with `brakeline releases`, "
                "or run the job into an empty folder."
            ) from None
        if format_version > FORMAT_VERSION:
            raise BrakelineError(
                f"{self.folder.url} is in output format {format_version}, and this Brakeline knows "
                f"up to {FORMAT_VERSION}. Upgrade to {manifest['brakeline_version']} or later."
            )
        return manifest

    def exists(self) -> bool:
        """The manifest is written last and removed first."""
        return bool(self.folder.files(self.path(MANIFEST)))

    def faults(self, read_tables: bool = False) -> list[str]:
        """The files that are missing or not as they were written."""
        found = {path: info.size_bytes for path, info in self.folder.files(self.path("")[:-1]).items()}
        if self.path(MANIFEST) not in found:
            return [MANIFEST]
        sizes = self.manifest.get("sizes_bytes", {})
        faulty = {name for name, size in sizes.items() if found.get(self.path(name)) != size}
        for table, recorded in self.manifest["tables"].items():
            name = f"{table}.parquet"
            if self.path(name) not in found or (
                read_tables and hashlib.sha256(self.read(name)).hexdigest() != recorded["sha256"]
            ):
                faulty.add(name)
        return sorted(faulty)

    def table(self, name: str, columns: Sequence[str] | None = None) -> "pl.DataFrame":
        if name not in self.manifest["tables"]:
            raise BrakelineError(
                f"There is no table {name!r}. Choose from {', '.join(self.manifest['tables'])}."
            )
        return self.frame(name, columns)

    def frame(
        self, name: str, columns: Sequence[str] | None = None, where: "pl.Expr | None" = None
    ) -> "pl.DataFrame":
        """A table, or one of the job's own frames under `state/`."""
        import polars as pl

        rows = pl.scan_parquet(io.BytesIO(self.read(f"{name}.parquet")))
        rows = rows if where is None else rows.filter(where)
        return (rows.select(columns) if columns else rows).collect()

    def rules(self) -> "RuleBook":
        """As they were when the release was made."""
        from brakeline.model.rules.snapshot import rules_from_json

        return rules_from_json(self.read(RULES))

    def vehicles(self) -> "dict[str, Vehicle]":
        from brakeline.io.sheets.vehicles import read_vehicles

        name = self.manifest["vehicles_sheet"]
        return read_vehicles(self.read(f"state/{name}"), name, self.rules())


def id_of(release: Release | None) -> str | None:
    return release.release_id if release else None
