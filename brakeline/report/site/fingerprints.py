"""Digests of what goes into a costly file, so that a refresh can skip it when nothing has changed."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import polars as pl

from brakeline.report.explain.facts import with_facts
from brakeline.report.form.workbook import FORM_TABLES
from brakeline.report.site.payload import digest
from brakeline.report.site.vehicle import SHOWN_TABLES
from brakeline.report.tables import Tables


@cache
def _code() -> bytes:
    package = Path(__file__).parents[2]
    files = sorted(file for suffix in ("py", "toml", "po") for file in package.rglob(f"*.{suffix}"))
    return digest(*(file.read_bytes() for file in files)).encode()


def of_forms(tables: Tables) -> dict[tuple[str, str], str]:
    """Digest all that each assessment's form depends on, except the release's id."""
    shared, key = _shared(tables), ("vehicle_id", "protocol")
    rows = pl.concat(tables[name].select(*key, row=tables[name].hash_rows()) for name in FORM_TABLES)
    hashes = rows.group_by(key).agg("row").rows_by_key(list(key), unique=True)
    return {
        (vehicle_id, protocol): digest(
            f"{shared} {tables.vehicle(vehicle_id)!a} {hashes[vehicle_id, protocol]}".encode()
        )
        for vehicle_id, protocol in tables.assessments()
    }


def _shared(tables: Tables) -> str:
    return digest(_code(), tables.release.manifest["rules_sha256"].encode(), ascii(tables.only).encode())


class Fingerprints:
    """The digests of one release's traces and vehicle files."""

    def __init__(self, tables: Tables) -> None:
        release = tables.release
        self._shared = _shared(tables)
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
