"""One release: its tables, and the record of what they were made from."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from brakeline.errors import BrakelineError
from brakeline.storage.folder import Folder

if TYPE_CHECKING:
    import polars as pl

    from brakeline.rules.book import RuleBook
    from brakeline.vehicle import Vehicle

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
RULES = "state/rules.json"


@dataclass(frozen=True)
class Release:
    folder: Folder  # OUT
    release_id: str

    def path(self, name: str) -> str:
        return f"releases/{self.release_id}/{name}"

    def read(self, name: str) -> bytes:
        try:
            return self.folder.read(self.path(name))
        except FileNotFoundError:
            raise BrakelineError(
                f"{self.folder.url}/{self.path(name)} is missing. If the release was pruned just now, try again; "
                "otherwise roll back with `brakeline releases`, or run the job into an empty folder."
            ) from None

    @cached_property
    def manifest(self) -> dict[str, Any]:
        manifest: dict[str, Any] = json.loads(self.read(MANIFEST))
        if manifest["format_version"] > FORMAT_VERSION:
            raise BrakelineError(
                f"{self.folder.url} is in output format {manifest['format_version']}, and this Brakeline knows "
                f"up to {FORMAT_VERSION}. Upgrade to {manifest['brakeline_version']} or later."
            )
        return manifest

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
        from brakeline.rules.snapshot import rules_from_json

        return rules_from_json(self.read(RULES))

    def vehicles(self) -> "dict[str, Vehicle]":
        from brakeline.sheets.vehicles import read_vehicles

        name = self.manifest["vehicles_sheet"]
        return read_vehicles(self.read(f"state/{name}"), name, self.rules())
