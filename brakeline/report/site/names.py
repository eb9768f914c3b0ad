"""Names in the site. A vehicle's id or a run's may be any text, so neither is used as it stands."""

import re

import polars as pl

from brakeline.model.tables.schema import TEXT, with_columns
from brakeline.report.site.payload import digest

# Upper case only: two ids that differ in case alone would share a file on Windows or macOS.
_PLAIN = re.compile(r"[A-Z0-9][A-Z0-9-]{0,39}")


def slug(text: str) -> str:
    """Make a part of a file name that is safe on any disk, and differs for different texts."""
    if _PLAIN.fullmatch(text):
        return text
    readable = re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40]
    return f"{readable or 'vehicle'}~{digest(text.encode())[:8]}"


def safe(code: str) -> str:
    """Make a part of a file name from a code, such as a protocol or a scenario."""
    return re.sub(r"[^A-Za-z0-9_-]", "-", code)


def workbook_path(vehicle_id: str, protocol: str) -> str:
    """Name an assessment's result form within the site."""
    return f"workbooks/{slug(vehicle_id)}_{safe(protocol)}.xlsx"


def with_run_keys(runs: pl.DataFrame) -> pl.DataFrame:
    """Add `key`, which names a run in a link and stays the same from release to release."""
    place = pl.col("place")
    identities = with_columns(runs, {"place": TEXT}).select(
        "vehicle_id",
        pl.col("started_at").dt.epoch("us"),
        "run_id",
        pl.when(place.is_not_null()).then("source"),
        place,
    )
    keys = [digest(ascii(identity).encode()) for identity in identities.iter_rows()]
    return runs.with_columns(key=pl.Series(keys, dtype=TEXT))
