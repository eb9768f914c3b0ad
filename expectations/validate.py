"""Judge measurements, then apply the reviews."""

import polars as pl

from brakeline.assess.reviews import apply_reviews
from brakeline.assess.validity.editions import with_editions
from brakeline.assess.validity.identity import without_repeats
from brakeline.io.settings import Settings
from expectations.input_quality import reject_implausible
from expectations.validity import judge_runs


def validate(measurements: pl.DataFrame, settings: Settings) -> dict[str, pl.DataFrame]:
    """Give the verdicts on all the measurements of some vehicles. `runs` and `rejects` keep every fact."""
    rows, input_counts = reject_implausible(measurements.filter(pl.col("notice").is_null()))
    rows = with_editions(without_repeats(rows), settings)
    usable = pl.col("reason").is_null()
    runs, checks, scenario_counts = judge_runs(rows.filter(usable), settings)
    runs, reviews = apply_reviews(runs, settings)
    return {
        "runs": runs,
        "reviews": reviews,
        "rejects": rows.filter(~usable),
        "checks": checks,
        "expectations": pl.concat([input_counts, scenario_counts]),
    }
