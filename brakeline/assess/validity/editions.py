"""Give each row the edition and the fiscal year of its assessment."""

import polars as pl

from brakeline.assess.validity.identity import reject_where
from brakeline.io.settings import Settings
from brakeline.messages import message, parts_json
from brakeline.model.facts.registry import FACTS
from brakeline.model.rules.book import fiscal_year
from brakeline.model.tables.schema import ASSESSMENT

_SCHEMA = FACTS.types("vehicle_id", "protocol", "edition", "fiscal_year", "simulated")


def with_editions(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Choose each assessment's edition by its first run, and keep the rows that were measured for it."""
    day = pl.col("started_at").dt.date()
    first_days = rows.group_by(list(ASSESSMENT)).agg(
        day.filter(pl.col("reason").is_null()).min().fill_null(day.min())
    )
    chosen = []
    for vehicle_id, protocol, first_day in first_days.drop_nulls().iter_rows():
        vehicle = settings.vehicles.get(vehicle_id)
        if vehicle and protocol in settings.rules.editions:
            edition = settings.rules.edition(protocol, first_day, vehicle.editions.get(protocol))
            chosen.append((vehicle_id, protocol, edition.edition, fiscal_year(first_day), vehicle.simulated))
    rows = rows.join(
        pl.DataFrame(chosen, _SCHEMA, orient="row"), on=list(ASSESSMENT), how="left", maintain_order="left"
    )
    # A backfill carries over rows that were measured before the sheets last changed.
    cause = message("Its vehicle or protocol is no longer known. Restore it, or run the nightly job.")
    rows = reject_where(
        rows, pl.col("reason").is_null() & pl.col("edition").is_null(), "unknown_vehicle", _as_columns(cause)
    )
    if rows["editions"].null_count() == rows.height:
        return rows
    run = pl.struct("source", "vehicle_id", "started_at", "run_id")
    fits = pl.col("editions").list.contains(pl.col("edition")).fill_null(False)
    stranded = pl.col("editions").is_not_null() & ~fits.any().over(run)
    cause = message("It was measured under rules that have since changed. Run the nightly job.")
    rows = reject_where(rows, stranded & pl.col("reason").is_null(), "bad_value", _as_columns(cause))
    return rows.filter(pl.col("editions").is_null() | fits | (stranded & run.is_first_distinct()))


def _as_columns(cause: str) -> dict[str, pl.Expr]:
    return {"message": pl.lit(cause), "message_parts": pl.lit(parts_json(cause))}
