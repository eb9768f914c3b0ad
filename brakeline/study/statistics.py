"""The study's programme-level statistics: what is tallied, and how it is then divided."""

import polars as pl

from brakeline.model.case import AVOIDED
from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.schema import CASE
from brakeline.model.tables.study import (
    STUDY_CASES,
    STUDY_EFFECT_SUMMARY,
    STUDY_EFFECTS,
    STUDY_PREDATA,
    STUDY_SUMMARY,
    STUDY_SWEEP,
    STUDY_THRESHOLDS,
    STUDY_VEHICLES,
    TYPE_COUNTS,
)
from brakeline.study.bootstrap import intervals
from brakeline.study.counting import (
    LABEL_COUNTS,
    LABELS,
    MICRO,
    ONE,
    SIMULATED_COUNT,
    SIMULATED_LABEL,
    Frames,
    Tally,
    extremes,
    millionths,
    ratio,
)

_GROUP = STUDY_SUMMARY.key
_RUNS = ("runs_current", "runs_strategy")
_SIZE, _TOLERATED = pl.col("score_error").abs(), pl.col("tolerated_points")
_COMPARED = (
    *map(pl.col, _RUNS),
    *extremes("score_error"),
    *LABEL_COUNTS,
    ONE.alias("vehicles"),
    _SIZE.le(_TOLERATED).alias("vehicles_within_tolerance"),
)
_COMPARISON = (
    *LABELS,
    ratio(pl.col("runs_current") - pl.col("runs_strategy"), "runs_current", 100).alias("run_reduction_pct"),
    pl.max_horizontal(pl.col("score_error_min", "score_error_max").abs()).alias("worst_error"),
)


def _vehicles(tables: Frames) -> pl.LazyFrame:
    return (
        tables[STUDY_VEHICLES.name]
        .lazy()
        .select(
            *_GROUP,
            *_COMPARED,
            *("cases", "cases_unchanged", "order_error_min", "order_error_max", *TYPE_COUNTS),
            *extremes("weighted_error", "tolerated_points", "threshold_kph"),
            vehicles_unchanged=_SIZE == 0,
            within_half_point=_SIZE <= 0.5,
            under_one_point=_SIZE < 1,
            vehicles_within_in_any_order=pl.max_horizontal(-pl.col("order_error_min"), "order_error_max")
            <= _TOLERATED,
            error_sum=millionths(pl.col("score_error")),
            size_sum=millionths(_SIZE),
            order_error_sum=millionths(pl.col("order_error_mean")),
            order_bias_sum=millionths(pl.col("order_bias")),
        )
    )


def _run_counts(tables: Frames) -> pl.LazyFrame:
    vehicles = tables[STUDY_VEHICLES.name].lazy()
    return pl.concat(vehicles.select(*_GROUP, count=pl.lit(name), runs=name, vehicles=ONE) for name in _RUNS)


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


def _effects(tables: Frames) -> pl.LazyFrame:
    return (
        tables[STUDY_EFFECTS.name]
        .lazy()
        .select(
            *STUDY_EFFECT_SUMMARY.key,
            "cases_spared",
            "cases_missing",
            *extremes("score_error", "full_error"),
            *LABEL_COUNTS,
            vehicles=ONE,
            full_error_low_min="full_error_low",
            full_error_high_max="full_error_high",
            vehicles_missing_cases=pl.col("cases_missing") > 0,
        )
    )


VEHICLES = Tally("vehicles", _GROUP, _vehicles)
RUN_COUNTS = Tally("run_counts", (*_GROUP, "count", "runs"), _run_counts)
THRESHOLDS = Tally("thresholds", STUDY_SWEEP.key, _thresholds)
GAPS = Tally("gaps", STUDY_PREDATA.key, _gaps)
EFFECTS = Tally("effects", STUDY_EFFECT_SUMMARY.key, _effects)
STUDY_TALLIES = (VEHICLES, RUN_COUNTS, THRESHOLDS, GAPS, EFFECTS)


def study_queries(tallies: Frames, tables: Frames, rules: RuleBook) -> dict[str, pl.LazyFrame]:
    return {
        STUDY_SUMMARY.name: _summary(tallies, tables[STUDY_VEHICLES.name]),
        STUDY_SWEEP.name: THRESHOLDS.with_totals(tallies, "fiscal_year").with_columns(
            *_COMPARISON, in_rules=_in_rules(rules)
        ),
        STUDY_PREDATA.name: GAPS.with_totals(tallies, "fiscal_year").with_columns(
            SIMULATED_LABEL, gap_to_kph=pl.col("gap_from_kph") + 1
        ),
        STUDY_EFFECT_SUMMARY.name: EFFECTS.with_totals(tallies, "fiscal_year").with_columns(*LABELS),
    }


def _summary(tallies: Frames, vehicles: pl.DataFrame) -> pl.LazyFrame:
    return (
        VEHICLES.with_totals(tallies, "fiscal_year")
        .join(_run_extremes(tallies), on=_GROUP, nulls_equal=True)
        .join(intervals(vehicles).lazy(), on=_GROUP, how="left", nulls_equal=True)
        .with_columns(
            *_COMPARISON,
            *(ratio(name, "vehicles").alias(f"{name}_mean") for name in _RUNS),
            *map(_if_unanimous, ("tolerated_points", "threshold_kph")),
            cases_unchanged_pct=ratio("cases_unchanged", "cases", 100),
            within_half_point_pct=ratio("within_half_point", "vehicles", 100),
            under_one_point_pct=ratio("under_one_point", "vehicles", 100),
            score_error_mean=ratio("error_sum", "vehicles") / MICRO,
            abs_error_mean=ratio("size_sum", "vehicles") / MICRO,
            order_error_mean=ratio("order_error_sum", "vehicles") / MICRO,
            order_bias=ratio("order_bias_sum", "vehicles") / MICRO,
        )
    )


def _run_extremes(tallies: Frames) -> pl.LazyFrame:
    columns = []
    for name in _RUNS:
        runs, vehicles = (pl.col(column).filter(count=name) for column in ("runs", "vehicles"))
        for end, extreme in (("min", runs.min()), ("max", runs.max())):
            at_extreme = vehicles.filter(runs == extreme).sum()
            columns += [extreme.alias(f"{name}_{end}"), at_extreme.alias(f"{name}_{end}_vehicles")]
    return RUN_COUNTS.with_totals(tallies, "fiscal_year").group_by(_GROUP).agg(columns)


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
