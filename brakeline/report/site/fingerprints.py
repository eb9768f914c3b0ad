"""Digests of what goes into a costly file, so that a refresh can skip it when nothing has changed."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import polars as pl

from brakeline.report.explain.facts import with_facts
from brakeline.report.form.workbook import Form
from brakeline.report.site.payload import digest
from brakeline.report.site.vehicle import SHOWN_TABLES
from brakeline.report.tables import Tables


@cache
def _code() -> bytes:
    package = Path(__file__).parents[2]
    files = sorted(file for suffix in ("py", "toml", "po") for file in package.rglob(f"*.{suffix}"))
    return digest(*(file.read_bytes() for file in files)).encode()


def of_form(form: Form) -> str:
    """Digest all that a result form depends on."""
    return digest(_code(), form.content())


class Fingerprints:
    """The digests of one release's traces and vehicle files."""

    def __init__(self, tables: Tables) -> None:
        release = tables.release
        self._shared = digest(_code(), release.manifest["rules_sha256"].encode(), ascii(tables.only).encode())
        self._vehicles = {name: ascii(vehicle) for name, vehicle in tables.vehicles.items()}
        facts = with_facts(release, tables.stored_runs)
        hashes = facts.select("key", "vehicle_id", facts=facts.drop("editions", "stamp").hash_rows())
        self._runs = {key: (vehicle_id, value) for key, vehicle_id, value in hashes.iter_rows()}
        self._keys = dict(hashes.group_by("vehicle_id").agg("key").iter_rows())
        rows = pl.concat(
            tables[name].select("vehicle_id", row=tables[name].hash_rows()) for name in SHOWN_TABLES
        )
        self._rows = dict(rows.group_by("vehicle_id").agg("row").iter_rows())

    def of_trace(self, key: str) -> str:
        """Digest all that a run's charts depend on."""
        vehicle_id, facts = self._runs[key]
        return digest(f"{self._shared} {self._vehicles[vehicle_id]} {facts}".encode())

    def of_vehicle(self, vehicle_id: str, trace_files: Mapping[str, str]) -> str:
        """Digest all that a vehicle's data file depends on."""
        runs = [(self._runs[key], trace_files.get(key)) for key in self._keys[vehicle_id]]
        return digest(f"{self._shared} {self._vehicles[vehicle_id]} {runs} {self._rows[vehicle_id]}".encode())
