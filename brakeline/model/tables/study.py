"""The study's programme-level tables, and the lists of all its tables."""

from brakeline.model.tables.health import HEALTH_TABLES
from brakeline.model.tables.replays import (
    CASE_COUNTS,
    HAS_PREDATA,
    JUDGED,
    LABELS,
    RUNS_CURRENT,
    RUNS_STRATEGY,
    STUDY_CASES,
    STUDY_EFFECTS,
    STUDY_MISSING,
    STUDY_THRESHOLDS,
    STUDY_VEHICLES,
    THRESHOLD,
    TOLERATED,
    TYPE_COUNTS,
    WHEN,
)
from brakeline.model.tables.schema import (
    ANY_SIMULATED,
    CASE,
    COUNT,
    FLAG,
    NUMBER,
    PROTOCOL,
    STRATEGY,
    SUMMARY_LABELS,
    SYSTEM,
    TEXT,
    YEAR_OR_ALL,
    Columns,
    Table,
    message_parts,
)

_GROUP = PROTOCOL | SYSTEM | STRATEGY | YEAR_OR_ALL
_VEHICLES: Columns = {"vehicles": (COUNT, "vehicles replayed")}
_REDUCTION: Columns = {"run_reduction_pct": (NUMBER, "runs saved; positive is a saving")}
_ERROR_RANGE: Columns = {
    "score_error_min": (NUMBER, "the lowest score error of a vehicle"),
    "score_error_max": (NUMBER, "the highest score error of a vehicle"),
    "worst_error": (NUMBER, "the largest size of a vehicle's score error"),
    "vehicles_within_tolerance": (COUNT, "vehicles whose judged error is tolerated"),
}
_JUDGED_RANGE: Columns = {
    "judged_error_min": (NUMBER, "the lowest `judged_error` of a vehicle"),
    "judged_error_max": (NUMBER, "the highest `judged_error` of a vehicle"),
    "judged_worst_error": (NUMBER, "the largest size of a vehicle's `judged_error`"),
}


def _interval(name: str) -> Columns:
    return {
        f"{name}_low": (
            NUMBER,
            f"the lower 95% limit of `{name}` over finished vehicles; null with under 10",
        ),
        f"{name}_high": (
            NUMBER,
            f"the upper 95% limit of `{name}` over finished vehicles; null with under 10",
        ),
    }


def _run_range(name: str, words: str) -> Columns:
    return {
        f"{name}_min": (COUNT, f"the fewest runs of a vehicle {words}"),
        f"{name}_min_vehicles": (COUNT, f"vehicles that have `{name}_min` runs"),
        f"{name}_mean": (NUMBER, f"mean runs per vehicle {words}"),
        f"{name}_max": (COUNT, f"the most runs of a vehicle {words}"),
        f"{name}_max_vehicles": (COUNT, f"vehicles that have `{name}_max` runs"),
    }


STUDY_SUMMARY = Table(
    "study_summary",
    "protocol, system, strategy and fiscal year, with unfinished vehicles as far as they have gone",
    tuple(_GROUP),
    _GROUP
    | _VEHICLES
    | CASE_COUNTS
    | {"vehicles_unchanged": (COUNT, "vehicles whose error is 0")}
    | _ERROR_RANGE
    | RUNS_CURRENT
    | RUNS_STRATEGY
    | _REDUCTION
    | _interval("run_reduction_pct")
    | TYPE_COUNTS
    | {
        "tolerated_points": (NUMBER, "the score error tolerated; null where the editions differ"),
        "threshold_kph": (NUMBER, "the retest threshold; null without retests, or where the editions differ"),
        "cases_unchanged_pct": (NUMBER, "share of cases that keep their rate"),
        "within_half_point_pct": (NUMBER, "share of vehicles whose error is 0.5 points or less in size"),
        "under_one_point_pct": (NUMBER, "share of vehicles whose error is under 1 point in size"),
        "weighted_error_min": (NUMBER, "the lowest error in the overall rating; null with no known weight"),
        "weighted_error_max": (NUMBER, "the highest error in the overall rating; null with no known weight"),
        "score_error_mean": (NUMBER, "the mean error of a vehicle"),
    }
    | _interval("score_error_mean")
    | {"abs_error_mean": (NUMBER, "the mean size of a vehicle's score error")}
    | _interval("abs_error_mean")
    | _run_range("runs_current", "now")
    | _run_range("runs_strategy", "under the strategy")
    | {
        "order_error_min": (NUMBER, "the lowest error of a vehicle in any order of its runs"),
        "order_error_max": (NUMBER, "the highest error of a vehicle in any order of its runs"),
        "order_error_mean": (NUMBER, "the mean score error over vehicles and orders"),
        "order_bias": (NUMBER, "the part of `order_error_mean` that early stopping accounts for"),
        "vehicles_within_in_any_order": (
            COUNT,
            "vehicles within the tolerated error in any order of their runs",
        ),
    }
    | SUMMARY_LABELS
    | {
        "corrected_error_min": (NUMBER, "the lowest `corrected_error` of a vehicle; null if none is known"),
        "corrected_error_max": (NUMBER, "the highest `corrected_error` of a vehicle; null if none is known"),
    }
    | _JUDGED_RANGE
    | {
        "tolerance_inclusive": (
            FLAG,
            "an error of exactly `tolerated_points` is tolerated; null where editions differ",
        ),
        "tolerance_on_total": (FLAG, "the tolerance of some vehicle is on both systems together"),
        "score_error_rms": (NUMBER, "the root mean square of the score errors, to set beside `retest_noise`"),
    },
)

STUDY_SWEEP = Table(
    "study_sweep",
    "protocol, system, strategy with retests, fiscal year and threshold",
    (*_GROUP, "threshold_kph"),
    _GROUP
    | THRESHOLD
    | {"in_rules": (FLAG, "an edition of the protocol sets this threshold")}
    | _VEHICLES
    | RUNS_CURRENT
    | RUNS_STRATEGY
    | _REDUCTION
    | _ERROR_RANGE
    | SUMMARY_LABELS
    | _JUDGED_RANGE,
)

STUDY_PREDATA = Table(
    "study_predata",
    "protocol, system, fiscal year, kind of first run and 1 km/h bin of first run less pre-data",
    ("protocol", "system", "fiscal_year", "first_run", "gap_from_kph"),
    PROTOCOL
    | SYSTEM
    | YEAR_OR_ALL
    | {
        "first_run": (TEXT, "`avoided`, or `contact` (type C)"),
        "gap_from_kph": (NUMBER, "the bin's lower edge; a value on an edge is in the bin further from 0"),
        "gap_to_kph": (NUMBER, "the bin's upper edge"),
        "cases": (COUNT, "driven cases with pre-data"),
        "cases_first_differs": (COUNT, "cases in the bin whose first rate is not the case's rate"),
    }
    | ANY_SIMULATED,
)

STUDY_EFFECT_SUMMARY = Table(
    "study_effect_summary",
    "protocol, strategy and fiscal year: the effect on the whole score, both systems together",
    ("protocol", "strategy", "fiscal_year"),
    PROTOCOL
    | STRATEGY
    | YEAR_OR_ALL
    | _VEHICLES
    | {
        "score_error_min": (NUMBER, "the lowest error of a vehicle's driven cases alone"),
        "score_error_max": (NUMBER, "the highest error of a vehicle's driven cases alone"),
        "full_error_min": (NUMBER, "the lowest `full_error` of a vehicle"),
        "full_error_max": (NUMBER, "the highest `full_error` of a vehicle"),
        "full_error_low_min": (NUMBER, "the lowest that the results never driven could make a `full_error`"),
        "full_error_high_max": (
            NUMBER,
            "the highest that the results never driven could make a `full_error`",
        ),
        "cases_spared": STUDY_EFFECTS.columns["cases_spared"],
        "cases_missing": STUDY_EFFECTS.columns["cases_missing"],
        "vehicles_missing_cases": (COUNT, "vehicles that need a case which history never drove"),
    }
    | SUMMARY_LABELS,
)

STUDY_COMPARISON = Table(
    "study_comparison",
    "protocol, system, strategy, fiscal year and pre-data, over the vehicles whose base ladders are finished",
    (*_GROUP, "predata"),
    _GROUP
    | {"predata": (TEXT, "the vehicles `with` or `without` pre-data; null for both together")}
    | STUDY_SUMMARY.columns
    | {
        name: column
        for name, column in STUDY_EFFECT_SUMMARY.columns.items()
        if name not in STUDY_SUMMARY.columns
    }
    | {
        "full_worst_error": (NUMBER, "the largest `full_error` seen, without sign"),
        "full_error_bound": (
            NUMBER,
            "the largest size that the results never driven could give a `full_error`",
        ),
        "acceptable": (
            FLAG,
            "it saves runs and keeps every vehicle within tolerance; null in a pre-data split",
        ),
        "recommended": (FLAG, "it is the recommended strategy; null in a pre-data split"),
    },
)

STUDY_VERDICTS = Table(
    "study_verdicts",
    "protocol, system and fiscal year",
    ("protocol", "system", "fiscal_year"),
    PROTOCOL
    | SYSTEM
    | YEAR_OR_ALL
    | {
        "verdict": (
            TEXT,
            "`cheapest` where a strategy is acceptable, else `none_within` or `too_few_vehicles`",
        ),
        "recommended": (TEXT, "the strategy to adopt"),
        "reason": (TEXT, "why: `only_acceptable`, `saves_most` or `smallest_error`"),
        "acceptable": (TEXT, "every acceptable strategy, joined by `;`"),
        "cheapest": (TEXT, "the acceptable strategy with the fewest runs"),
        "nearest": (TEXT, "where none is acceptable, the one that keeps most vehicles within tolerance"),
        "outside_limit_pct": (NUMBER, "the 95% limit on further vehicles outside, under the recommended one"),
        "vehicles": (COUNT, "vehicles whose base ladders are finished; the verdict rests on them"),
        "vehicles_left_out": (COUNT, "vehicles that the verdict leaves out, as they are unfinished"),
        "min_vehicles": (COUNT, "the fewest finished vehicles that give a verdict"),
        "message": (TEXT, "the verdict in sentences"),
    }
    | SUMMARY_LABELS
    | {
        "retest_noise": (
            NUMBER,
            "the root mean square change of a score on a retest by the median of three, in points; "
            "of the finished vehicles, or of what has been driven if there are none",
        )
    }
    | _interval("retest_noise")
    | {
        "test_days": (COUNT, "days on which a vehicle of the protocol's study had a logged run"),
        "runs_per_day": (NUMBER, "a vehicle's logged runs on a test day, fouls included; null with none"),
        "foul_rate_pct": (NUMBER, "the share of logged runs that were fouls or unverified; null with none"),
    }
    | message_parts("message"),
)

STUDY_OUTLIERS = Table(
    "study_outliers",
    "changed case of a finished vehicle that is outside the tolerance, and strategy",
    (*CASE, "strategy"),
    CASE
    | STRATEGY
    | WHEN
    | {"vehicle_error": (NUMBER, "the vehicle's score error in this system")}
    | TOLERATED
    | HAS_PREDATA
    | {
        "score_error": (NUMBER, "the part of `vehicle_error` that this case caused"),
        "cause": (
            TEXT,
            "where the rate comes from: `first_run`, `other_run`, or neighbours: `speed_dropped`",
        ),
    }
    | {
        name: STUDY_CASES.columns[name]
        for name in ("case_type", "predata_gap_kph", "rate_current", "rate_strategy")
    }
    | {
        "run_ids": (TEXT, "the runs that the case used, in order, joined by `; `"),
        "run_rates": (TEXT, "the rates of the runs that the case used, in order, joined by `; `"),
    }
    | LABELS
    | JUDGED,
)

STUDY_FIRST_RUNS = Table(
    "study_first_runs",
    "protocol, system and fiscal year: how far first runs with contact lay from the median run",
    STUDY_VERDICTS.key,
    PROTOCOL
    | SYSTEM
    | YEAR_OR_ALL
    | {
        "cases": (COUNT, "driven cases whose first run had contact"),
        "cases_off_median": (COUNT, "cases with a first contact whose first rate is not the case's rate"),
        "gap_mean_kph": (NUMBER, "the mean size of `median_gap_kph` over all these cases"),
        "gap_off_mean_kph": (NUMBER, "the mean size of `median_gap_kph` off the median; null with none"),
        "gap_max_kph": (NUMBER, "the largest size of `median_gap_kph`"),
    }
    | ANY_SIMULATED,
)

VEHICLE_TABLES = (STUDY_CASES, STUDY_VEHICLES, STUDY_THRESHOLDS, STUDY_EFFECTS, STUDY_MISSING)
PROGRAMME_TABLES = (
    *(STUDY_SUMMARY, STUDY_SWEEP, STUDY_PREDATA, STUDY_EFFECT_SUMMARY),
    *(STUDY_COMPARISON, STUDY_VERDICTS, STUDY_OUTLIERS, STUDY_FIRST_RUNS),
    *HEALTH_TABLES,
)
