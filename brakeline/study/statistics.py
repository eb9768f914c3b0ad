"""The study's programme-level statistics: what is tallied, and how it is then divided."""

import polars as pl

from brakeline.model.case import AVOIDED
from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.replays import (
    STUDY_CASES,
    STUDY_EFFECTS,
    STUDY_THRESHOLDS,
    STUDY_VEHICLES,
    TYPE_COUNTS,
)
from brakeline.model.tables.schema import ASSESSMENT, CASE
from brakeline.model.tables.study import (
    STUDY_COMPARISON,
    STUDY_EFFECT_SUMMARY,
    STUDY_FIRST_RUNS,
    STUDY_OUTLIERS,
    STUDY_PREDATA,
    STUDY_SUMMARY,
    STUDY_SWEEP,
    STUDY_VERDICTS,
)
from brakeline.study.counting import (
    IS_SIMULATED,
    LABEL_COUNTS,
    LABELS,
    MICRO,
    ONE,
    SIMULATED_COUNT,
    SQUARED_STEPS,
    Frames,
    Tally,
    millionths,
    min_and_max,
    ratio,
)
from brakeline.study.decision import outliers, verdicts, with_standing
from brakeline.study.intervals import INTERVAL_COLUMNS, INTERVAL_SUMS, with_intervals
from brakeline.study.judging import ON_TOTAL
from brakeline.study.verdict import Criteria

_GROUP = STUDY_SUMMARY.key
# Vehicles are tallied apart by these, so that one tally serves the summary and the comparison.
_SPLITS = ("ladders_finished", "has_predata")
_SPLIT_GROUP = (*_GROUP, *_SPLITS)
_RUNS = ("runs_current", "runs_strategy")
_SIZE, _TOLERATED = pl.col("score_error").abs(), pl.col("tolerated_points")
_COMPARED = (
    *map(pl.col, _RUNS),
    *min_and_max("score_error", "judged_error"),
    *LABEL_COUNTS,
    ONE.alias("vehicles"),
    pl.col("within_tolerance").alias("vehicles_within_tolerance"),
)
_FULL_EFFECT = (
    pl.col("cases_spared", "cases_missing"),
    *min_and_max("full_error"),
    pl.col("full_error_low").alias("full_error_low_min"),
    pl.col("full_error_high").alias("full_error_high_max"),
    (pl.col("cases_missing") > 0).alias("vehicles_missing_cases"),
)


def _larger_size(*names: str) -> pl.Expr:
    return pl.max_horizontal(pl.col(*names).abs())


_COMPARISON = (
    *LABELS,
    ratio(pl.col("runs_current") - pl.col("runs_strategy"), "runs_current", 100).alias("run_reduction_pct"),
    _larger_size("score_error_min", "score_error_max").alias("worst_error"),
    _larger_size("judged_error_min", "judged_error_max").alias("judged_worst_error"),
)


def _vehicles(tables: Frames) -> pl.LazyFrame:
    any_order = pl.col("order_judged_error")
    return (
        tables[STUDY_VEHICLES.name]
        .lazy()
        .join(tables[STUDY_EFFECTS.name].lazy(), on=[*ASSESSMENT, "strategy"])
        .select(
            *_SPLIT_GROUP,
            *_COMPARED,
            *_FULL_EFFECT,
            *INTERVAL_SUMS,
            *("cases", "cases_unchanged", "order_error_min", "order_error_max", *TYPE_COUNTS),
            *min_and_max("corrected_error"),
            *min_and_max("weighted_error", "tolerated_points", "tolerance_inclusive", "threshold_kph"),
            judged_on_total=pl.col("judged_on") == ON_TOTAL,
            vehicles_unchanged=_SIZE == 0,
            within_half_point=_SIZE <= 0.5,
            under_one_point=_SIZE < 1,
            vehicles_within_in_any_order=(any_order < _TOLERATED)
            | (pl.col("tolerance_inclusive") & (any_order == _TOLERATED)),
            error_sum=millionths(pl.col("score_error")),
            size_sum=millionths(_SIZE),
            order_error_sum=millionths(pl.col("order_error_mean")),
            order_bias_sum=millionths(pl.col("order_bias")),
        )
    )


def _run_counts(tables: Frames) -> pl.LazyFrame:
    vehicles = tables[STUDY_VEHICLES.name].lazy()
    return pl.concat(
        vehicles.select(*_SPLIT_GROUP, count=pl.lit(name), runs=name, vehicles=ONE) for name in _RUNS
    )


def _thresholds(tables: Frames) -> pl.LazyFrame:
    return tables[STUDY_THRESHOLDS.name].lazy().select(*STUDY_SWEEP.key, *_COMPARED)


def _gaps(tables: Frames) -> pl.LazyFrame:
    gap = pl.col("predata_gap_kph")
    return (
        tables[STUDY_CASES.name]
        .lazy()
        .filter(gap.is_not_null())
        .unique(list(CASE))
        .select(
            *("protocol", "system", "fiscal_year", SIMULATED_COUNT),
            first_run=pl.when(first_outcome=AVOIDED).then(pl.lit(AVOIDED)).otherwise(pl.lit("contact")),
            gap_from_kph=pl.when(gap >= 0).then(gap.floor()).otherwise(gap.ceil() - 1),
            cases=ONE,
            cases_first_differs=pl.col("rate_first") != pl.col("rate_current"),
        )
    )


def _first_runs(tables: Frames) -> pl.LazyFrame:
    size, off_median = pl.col("median_gap_kph").abs(), pl.col("rate_first") != pl.col("rate_current")
    return (
        tables[STUDY_CASES.name]
        .lazy()
        .filter(pl.col("first_outcome") != AVOIDED)
        .unique(list(CASE))
        .select(
            *STUDY_FIRST_RUNS.key,
            SIMULATED_COUNT,
            cases=ONE,
            cases_off_median=off_median,
            gap_sum=millionths(size),
            gap_off_sum=millionths(size) * off_median,
            gap_max=size,
        )
    )


def _effects(tables: Frames) -> pl.LazyFrame:
    effects = tables[STUDY_EFFECTS.name].lazy()
    return effects.select(
        *STUDY_EFFECT_SUMMARY.key, *_FULL_EFFECT, *min_and_max("score_error"), *LABEL_COUNTS, vehicles=ONE
    )


_VEHICLES = Tally("vehicles", _SPLIT_GROUP, _vehicles)
_RUN_COUNTS = Tally("run_counts", (*_SPLIT_GROUP, "count", "runs"), _run_counts)
_THRESHOLDS = Tally("thresholds", STUDY_SWEEP.key, _thresholds)
_GAPS = Tally("gaps", STUDY_PREDATA.key, _gaps)
_FIRST_RUNS = Tally("first_runs", STUDY_FIRST_RUNS.key, _first_runs)
_EFFECTS = Tally("effects", STUDY_EFFECT_SUMMARY.key, _effects)
STUDY_TALLIES = (_VEHICLES, _RUN_COUNTS, _THRESHOLDS, _GAPS, _FIRST_RUNS, _EFFECTS)


def study_queries(
    tallies: Frames, tables: Frames, rules: RuleBook, criteria: Criteria
) -> dict[str, pl.LazyFrame]:
    """Give a query for each programme-level table of the study."""
    summary, comparison = _summary_and_comparison(tallies)
    judged = verdicts(summary, comparison, tables, criteria)
    return {
        STUDY_SUMMARY.name: summary.lazy(),
        STUDY_COMPARISON.name: with_standing(comparison, judged),
        STUDY_VERDICTS.name: judged.lazy(),
        STUDY_OUTLIERS.name: outliers(tables),
        STUDY_SWEEP.name: _THRESHOLDS.with_totals(tallies, "fiscal_year").with_columns(
            *_COMPARISON, in_rules=_in_rules(rules)
        ),
        STUDY_PREDATA.name: _GAPS.with_totals(tallies, "fiscal_year").with_columns(
            IS_SIMULATED, gap_to_kph=pl.col("gap_from_kph") + 1
        ),
        STUDY_FIRST_RUNS.name: _FIRST_RUNS.with_totals(tallies, "fiscal_year").with_columns(
            IS_SIMULATED,
            gap_mean_kph=ratio("gap_sum", "cases") / MICRO,
            gap_off_mean_kph=ratio("gap_off_sum", "cases_off_median") / MICRO,
            gap_max_kph="gap_max",
        ),
        STUDY_EFFECT_SUMMARY.name: _EFFECTS.with_totals(tallies, "fiscal_year").with_columns(*LABELS),
    }


def _summary_and_comparison(tallies: Frames) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the figures of all vehicles, and of the finished ones. Intervals are always of the finished."""
    groups = (
        _VEHICLES.with_totals(tallies, "fiscal_year", *_SPLITS)
        .join(_run_extremes(tallies), on=_SPLIT_GROUP, nulls_equal=True)
        .with_columns(
            *_COMPARISON,
            *(ratio(name, "vehicles").alias(f"{name}_mean") for name in _RUNS),
            *map(_if_unanimous, ("tolerated_points", "tolerance_inclusive", "threshold_kph")),
            cases_unchanged_pct=ratio("cases_unchanged", "cases", 100),
            within_half_point_pct=ratio("within_half_point", "vehicles", 100),
            under_one_point_pct=ratio("under_one_point", "vehicles", 100),
            score_error_mean=ratio("error_sum", "vehicles") / MICRO,
            abs_error_mean=ratio("size_sum", "vehicles") / MICRO,
            score_error_rms=ratio("error_squares", "vehicles").sqrt() / SQUARED_STEPS,
            tolerance_on_total=pl.col("judged_on_total") > 0,
            order_error_mean=ratio("order_error_sum", "vehicles") / MICRO,
            order_bias=ratio("order_bias_sum", "vehicles") / MICRO,
            full_worst_error=_larger_size("full_error_min", "full_error_max"),
            full_error_bound=_larger_size("full_error_low_min", "full_error_high_max"),
            predata=pl.when("has_predata")
            .then(pl.lit("with"))
            .when(~pl.col("has_predata"))
            .then(pl.lit("without")),
        )
        .collect(engine="in-memory")
    )
    unsplit = pl.col("predata").is_null()
    comparison = with_intervals(groups.filter("ladders_finished"))
    summary = groups.filter(unsplit, pl.col("ladders_finished").is_null()).join(
        comparison.filter(unsplit).select(*_GROUP, *INTERVAL_COLUMNS), on=_GROUP, how="left", nulls_equal=True
    )
    return summary, comparison


def _run_extremes(tallies: Frames) -> pl.LazyFrame:
    columns = []
    for name in _RUNS:
        runs, vehicles = (pl.col(column).filter(count=name) for column in ("runs", "vehicles"))
        for end, extreme in (("min", runs.min()), ("max", runs.max())):
            at_extreme = vehicles.filter(runs == extreme).sum()
            columns += [extreme.alias(f"{name}_{end}"), at_extreme.alias(f"{name}_{end}_vehicles")]
    return _RUN_COUNTS.with_totals(tallies, "fiscal_year", *_SPLITS).group_by(_SPLIT_GROUP).agg(columns)


def _if_unanimous(name: str) -> pl.Expr:
    return pl.when(pl.col(f"{name}_min") == pl.col(f"{name}_max")).then(f"{name}_min").alias(name)


def _in_rules(rules: RuleBook) -> pl.Expr:
    in_rules = {
        (protocol, edition.scoring.retest_kph)
        for protocol, editions in rules.editions.items()
        for edition in editions.values()
        if edition.scoring
    }
    return pl.any_horizontal(
        (pl.col("protocol") == protocol) & (pl.col("threshold_kph") == kph) for protocol, kph in in_rules
    )
