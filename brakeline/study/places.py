"""Whether a strategy would change any vehicle's place among the others, or its grade."""

from collections.abc import Mapping

import polars as pl

from brakeline.model.tables.schema import ASSESSMENT

SCORE_ERRORS = {"points": "full_error", "corrected_points": "full_corrected_error"}
_RANKED_TOGETHER = ("protocol", "strategy", "score", "max_points")
_DECIMALS = 6  # equal scores must tie, whatever sums they came from


def places(totals: pl.DataFrame, effects: pl.DataFrame, grades: Mapping[str, float]) -> pl.DataFrame:
    """Give a row for each finished vehicle, strategy and kind of score, with its place now and then.

    A score is that of both systems, with passes and FCWS decided anew. Equal scores share the better place,
    and only vehicles with the same full marks are ranked together. `grades` gives each grade's least score.
    """
    finished = totals.filter("ladders_finished").select(*ASSESSMENT, "max_points", *SCORE_ERRORS)
    vehicles = effects.select(*ASSESSMENT, "strategy", *SCORE_ERRORS.values()).join(
        finished, list(ASSESSMENT)
    )
    scores = pl.concat(
        vehicles.select(
            *ASSESSMENT,
            "strategy",
            "max_points",
            score=pl.lit(score),
            points_current=pl.col(score).round(_DECIMALS),
            points_strategy=(pl.col(score) + pl.col(error)).round(_DECIMALS),
        )
        for score, error in SCORE_ERRORS.items()
    ).drop_nulls("points_strategy")
    for when in ("current", "strategy"):
        points = pl.col(f"points_{when}")
        place = points.rank("min", descending=True).over(_RANKED_TOGETHER).cast(pl.Int64)
        scores = scores.with_columns(
            place.alias(f"place_{when}"), _grade(points, grades).alias(f"grade_{when}")
        )
    regraded = pl.col("grade_current").ne_missing(pl.col("grade_strategy"))
    return scores.with_columns(
        place_changed=pl.col("place_current") != pl.col("place_strategy"),
        grade_changed=regraded if grades else pl.lit(None, pl.Boolean),
    ).sort(*_RANKED_TOGETHER, "place_current", "vehicle_id")


def _grade(points: pl.Expr, grades: Mapping[str, float]) -> pl.Expr:
    grade = pl.lit(None, pl.String)
    for name, least in sorted(grades.items(), key=lambda item: item[1]):
        grade = pl.when(points >= least).then(pl.lit(name)).otherwise(grade)
    return grade


def place_changes(ranked: pl.DataFrame) -> pl.DataFrame:
    """Count, by strategy and kind of score, the vehicles of `places` that change their place or grade."""
    graded = pl.col("grade_changed").cast(pl.Int64)
    return ranked.group_by("strategy", "score", maintain_order=True).agg(
        vehicles=pl.len(),
        rank_changes=pl.col("place_changed").sum(),
        largest_move=(pl.col("place_strategy") - pl.col("place_current")).abs().max(),
        grade_changes=pl.when(graded.count() > 0).then(graded.sum()),
    )
