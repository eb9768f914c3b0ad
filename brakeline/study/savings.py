"""Turn runs saved into test days and money, by the measured pace or by the user's figures."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any, NamedTuple

import polars as pl

from brakeline.model.tables.schema import ASSESSMENT

MEASURED, GIVEN, ASSUMED = "measured", "user", "assumed"
# The night study's 40.4 valid runs take 2 to 3 days, which these two give. No source gives a cost.
_ASSUMED = {"runs_per_day": 17.0, "foul_rate_pct": 5.0, "day_cost_yen": 1_000_000.0}
_DAY_BEGINS = timedelta(hours=6)  # so that a night past midnight is one test day


class Pace(NamedTuple):
    """How fast the logged runs were driven. The fields are columns of `study_verdicts`."""

    test_days: int
    runs_per_day: float | None
    foul_rate_pct: float | None


UNMEASURED = Pace(0, None, None)


class Costs(NamedTuple):
    """The user's own figures. Each that is None is measured, or else assumed."""

    runs_per_day: float | None = None  # fouls included
    foul_rate_pct: float | None = None
    day_cost_yen: float | None = None


class CostBasis(NamedTuple):
    """The figures that a saving rests on, each with its source: `measured`, `user` or `assumed`."""

    runs_per_day: float
    runs_per_day_basis: str
    foul_rate_pct: float
    foul_rate_pct_basis: str
    day_cost_yen: float
    day_cost_yen_basis: str

    def saving(self, row: Mapping[str, Any]) -> dict[str, float]:
        """Give the days and money that a row of `study_comparison` saves, in all and for each vehicle."""
        valid_runs_per_day = self.runs_per_day * (1 - self.foul_rate_pct / 100)
        days = (row["runs_current"] - row["runs_strategy"]) / valid_runs_per_day
        return {
            "days_saved": days,
            "days_saved_per_vehicle": days / row["vehicles"],
            "yen_saved": days * self.day_cost_yen,
            "yen_saved_per_vehicle": days * self.day_cost_yen / row["vehicles"],
        }


def cost_basis(verdict: Mapping[str, Any], given: Costs) -> CostBasis:
    """Choose each figure: the user's, else that of a row of `study_verdicts`, else the assumed one."""
    chosen: dict[str, Any] = {}
    for name, value in given._asdict().items():
        if value is not None:
            chosen[name], chosen[f"{name}_basis"] = value, GIVEN
        elif verdict.get(name) is not None:
            chosen[name], chosen[f"{name}_basis"] = verdict[name], MEASURED
        else:
            chosen[name], chosen[f"{name}_basis"] = _ASSUMED[name], ASSUMED
    return CostBasis(**chosen)


def measured_paces(runs: pl.DataFrame, study_vehicles: pl.DataFrame) -> dict[tuple[str, int | None], Pace]:
    """Measure the pace of the study's vehicles, by protocol and fiscal year. None stands for all years.

    Result sheets list only valid runs, and often one date for them all, so they are left out.
    """
    studied = study_vehicles.lazy().select(*ASSESSMENT, "fiscal_year").unique()
    days = (
        runs.lazy()
        .filter(pl.col("attempt").is_null())
        .group_by(*ASSESSMENT, day=(pl.col("started_at") - _DAY_BEGINS).dt.date())
        .agg(runs=pl.len().cast(pl.Int64), valid=(pl.col("status") == "valid").cast(pl.Int64).sum())
        .join(studied, on=list(ASSESSMENT))
    )
    sums = (
        pl.concat([days, days.with_columns(fiscal_year=pl.lit(None, pl.Int64))])
        .group_by("protocol", "fiscal_year")
        .agg(pl.len(), pl.col("runs", "valid").sum())
        .filter(pl.col("valid") > 0)
        .collect()
    )
    return {
        (protocol, year): Pace(day_count, run_count / day_count, 100 * (run_count - valid) / run_count)
        for protocol, year, day_count, run_count, valid in sums.iter_rows()
    }
