"""Turn what the suites found into each run's status and its rows in `checks`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from brakeline.assess.validity.readings import Readings
from brakeline.model.batch import Mask
from brakeline.model.case import AVOIDED
from brakeline.model.rules.model import Edition
from brakeline.model.tables.runs import CHECKS
from brakeline.model.tables.schema import PARTS, TEXT, with_columns


def findings(runs: pl.DataFrame, readings: Readings, unexpected: Mask) -> pl.DataFrame:
    """Return a row of `checks` for each run that failed. `unexpected` marks the values that did."""
    rows = np.flatnonzero(unexpected.any(axis=0))
    check, values = readings.check, readings.values[:, rows]
    low, high = readings.limit(check.low)[rows], readings.limit(check.high)[rows]
    excess = np.where(unexpected[:, rows], np.fmax(low - values, values - high), -np.inf)
    worst = (excess[1] > excess[0]).astype(np.intp)
    measured = readings.values[worst, rows]
    severity = np.where(np.isnan(measured), "unverified", check.severity)
    detail = f"{readings.name}_detail"
    wanted = ("row", detail, detail + PARTS, *CHECKS.columns)
    chosen = runs.select(pl.col([name for name in wanted if name in runs.columns]))[rows]
    chosen = with_columns(chosen, dict.fromkeys((detail, detail + PARTS), TEXT))
    chosen = chosen.with_columns(
        check=pl.lit(readings.name),
        severity=pl.Series(severity.tolist(), dtype=TEXT),
        measured=pl.Series(measured, nan_to_null=True),
        low_limit=pl.Series(low, nan_to_null=True),
        high_limit=pl.Series(high, nan_to_null=True),
        unit=pl.lit(check.unit or None, pl.String),
        time_s=pl.Series(readings.times_s[worst, rows], nan_to_null=True),
        clause=pl.lit(check.clause),
        detail=pl.col(detail),
        detail_parts=pl.col(detail + PARTS),
    )
    return CHECKS.conform(chosen).with_columns(chosen["row"])


def with_status(runs: pl.DataFrame, found: Sequence[pl.DataFrame]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the runs with their verdicts, and the `checks` table."""
    checks = pl.concat([CHECKS.from_rows([]).with_columns(row=pl.lit(0, runs.schema["row"])), *found])
    warns = pl.col("severity") == "warning"
    verdicts = checks.group_by("row").agg(
        failed_checks=pl.col("check").filter(~warns).sort().str.join(";"),
        warnings=pl.col("check").filter(warns).sort().str.join(";"),
        fouled=(pl.col("severity") == "foul").any(),
    )
    verdicts = verdicts.with_columns(pl.col("failed_checks", "warnings").replace("", None))
    status = (
        pl.when("fouled")
        .then(pl.lit("foul"))
        .when(pl.col("failed_checks").is_not_null())
        .then(pl.lit("unverified"))
        .otherwise(pl.lit("valid"))
    )
    runs = runs.join(verdicts, on="row", how="left", maintain_order="left").with_columns(status=status)
    return runs.drop("row", "fouled"), checks.drop("row")


def with_edition_rates(runs: pl.DataFrame, editions: Sequence[Edition]) -> pl.DataFrame:
    """Recompute the rate for editions that take it, unrounded, of the test speed."""
    for edition in editions:
        if edition.scoring and edition.scoring.rate_of == "test_speed":
            own = (pl.col("protocol") == edition.protocol) & (pl.col("edition") == edition.edition)
            rate = (pl.col("speed_reduction_kph") / pl.col("test_speed_kph")).clip(0, 1)
            changed = pl.when(own & (pl.col("outcome") != AVOIDED)).then(rate).otherwise("reduction_rate")
            runs = runs.with_columns(reduction_rate=changed)
    return runs
