"""The published tables of the study. Those of programme health are in `health`."""

from brakeline.model.case import CASE_TYPES
from brakeline.model.tables.health import HEALTH_TABLES
from brakeline.model.tables.schema import (
    ANY_SIMULATED,
    ASSESSMENT,
    CASE,
    COUNT,
    EDITION,
    FLAG,
    NUMBER,
    PROTOCOL,
    SIMULATED,
    STRATEGY,
    SUMMARY_LABELS,
    SYSTEM,
    TEXT,
    YEAR_OR_ALL,
    Columns,
    Table,
)
from brakeline.model.tables.scores import CASES

_WHEN: Columns = {
    "fiscal_year": EDITION["fiscal_year"],
    "track": (TEXT, "where most of the assessment's runs were driven, or `(unknown)`"),
}
_LABELS: Columns = {"points_basis": CASES.columns["points_basis"]} | SIMULATED
_SIDE = ASSESSMENT | SYSTEM | STRATEGY
_GROUP = PROTOCOL | SYSTEM | STRATEGY | YEAR_OR_ALL
_VEHICLES: Columns = {"vehicles": (COUNT, "vehicles replayed")}
_THRESHOLD: Columns = {"threshold_kph": (NUMBER, "the gap from pre-data that calls for a retest")}
_TOLERATED: Columns = {"tolerated_points": (NUMBER, "the score error tolerated, either way")}
_WITHIN: Columns = {"within_tolerance": (FLAG, "the score error is tolerated")}
_INCLUSIVE: Columns = {"tolerance_inclusive": (FLAG, "an error of exactly that size is tolerated too")}
_FINISHED: Columns = {
    "ladders_finished": (FLAG, "no base case of the system is open, so the vehicle counts toward a verdict")
}
_HAS_PREDATA: Columns = {
    "has_predata": (FLAG, "the maker gave pre-data for at least one of its driven cases")
}
_RUNS_CURRENT: Columns = {"runs_current": (COUNT, "valid runs used")}
_RUNS_STRATEGY: Columns = {"runs_strategy": (COUNT, "runs that the strategy takes")}
_ERROR: Columns = {"score_error": (NUMBER, "points under the strategy less current points")}
_REDUCTION: Columns = {"run_reduction_pct": (NUMBER, "runs saved; positive is a saving")}
_CASE_COUNTS: Columns = {
    "cases": (COUNT, "driven cases"),
    "cases_unchanged": (COUNT, "those that keep their rate"),
}
_ERROR_RANGE: Columns = {
    "score_error_min": (NUMBER, "the lowest score error of a vehicle"),
    "score_error_max": (NUMBER, "the highest"),
    "worst_error": (NUMBER, "the larger of the two in size, without sign"),
    "vehicles_within_tolerance": (COUNT, "vehicles whose error is tolerated"),
}
TYPE_COUNTS: Columns = {f"type_{kind.lower()}": (COUNT, f"cases of type {kind}") for kind in CASE_TYPES}


def _interval(name: str) -> Columns:
    return {
        f"{name}_low": (NUMBER, "its 95% interval over finished vehicles, from; null with under 10"),
        f"{name}_high": (NUMBER, "and to"),
    }


def _run_range(name: str, words: str) -> Columns:
    return {
        f"{name}_min": (COUNT, f"the fewest runs of a vehicle {words}"),
        f"{name}_min_vehicles": (COUNT, "vehicles with that many"),
        f"{name}_mean": (NUMBER, f"mean runs per vehicle {words}"),
        f"{name}_max": (COUNT, f"the most runs of a vehicle {words}"),
        f"{name}_max_vehicles": (COUNT, "vehicles with that many"),
    }


STUDY_CASES = Table(
    "study_cases",
    "driven case of a median-of-three edition, and strategy",
    (*CASE, "strategy"),
    CASE
    | STRATEGY
    | _WHEN
    | {
        "case_type": (TEXT, "`A` to `H`, by the first run"),
        "first_outcome": (TEXT, "of the first valid run"),
        "rate_first": (NUMBER, "the first valid run's rate"),
        "predata_gap_kph": (NUMBER, "its speed reduction less the maker's pre-data; null without pre-data"),
        "median_gap_kph": (NUMBER, "its speed reduction less that of the median run"),
    }
    | _FINISHED
    | {"rate_current": (NUMBER, "the case's rate")}
    | _RUNS_CURRENT
    | {"rate_strategy": (NUMBER, "its rate under the strategy")}
    | _RUNS_STRATEGY
    | _ERROR
    | {
        "unchanged": (FLAG, "it keeps its rate; a changed case that is worth no points has no error either"),
        "inferred": (FLAG, "the strategy takes its rate from the neighbouring speeds"),
    }
    | _LABELS,
)

STUDY_VEHICLES = Table(
    "study_vehicles",
    "vehicle, protocol, system with a driven case, and strategy",
    tuple(_SIDE),
    _SIDE
    | _WHEN
    | {"threshold_kph": (NUMBER, "the retest threshold; null for a strategy without retests")}
    | _CASE_COUNTS
    | _RUNS_CURRENT
    | _RUNS_STRATEGY
    | {"runs_for_passed": (COUNT, "of those, runs at speeds that had been passed; not in `study_cases`")}
    | _ERROR
    | {"weighted_error": (NUMBER, "the error in the overall rating; null where no weight is known")}
    | _TOLERATED
    | _INCLUSIVE
    | _WITHIN
    | _FINISHED
    | _HAS_PREDATA
    | {
        "order_error_min": (NUMBER, "the score error had each case's least favourable run come first"),
        "order_error_max": (NUMBER, "and its most favourable"),
        "order_error_mean": (NUMBER, "the mean error over all choices of first runs"),
        "order_error_sd": (NUMBER, "its standard deviation over them"),
        "order_bias": (NUMBER, "that mean less the mean over each case's first two runs only"),
    }
    | TYPE_COUNTS
    | _LABELS,
)

STUDY_THRESHOLDS = Table(
    "study_thresholds",
    "vehicle, protocol, system, strategy with retests, and threshold",
    (*_SIDE, "threshold_kph"),
    _SIDE | _WHEN | _THRESHOLD | _RUNS_STRATEGY | _ERROR | _RUNS_CURRENT | _TOLERATED | _WITHIN | _LABELS,
)

STUDY_EFFECTS = Table(
    "study_effects",
    "vehicle, protocol and strategy: the effect on the whole score, both systems together",
    (*ASSESSMENT, "strategy"),
    ASSESSMENT
    | STRATEGY
    | _WHEN
    | {
        "score_error": (NUMBER, "of the driven cases alone, as in `study_vehicles`"),
        "full_error_aebs": (NUMBER, "of all AEBS cases, with passes decided anew"),
        "full_error_fcws": (NUMBER, "of all FCWS cases, with passes and substitution decided anew"),
        "full_error": (NUMBER, "their sum; results that history cannot give add nothing to it"),
        "full_error_low": (NUMBER, "the same if each of those results were a rate of 0"),
        "full_error_high": (NUMBER, "and if each were an avoidance"),
        "cases_spared": (COUNT, "driven cases that would have been passed or taken from AEBS"),
        "cases_missing": (COUNT, "cases that the strategy needs and history never drove"),
    }
    | _LABELS,
)

STUDY_MISSING = Table(
    "study_missing",
    "case that a strategy needs and history never drove",
    (*CASE, "strategy"),
    CASE
    | STRATEGY
    | _WHEN
    | {
        "reason": (TEXT, "`pass_lost`, `fcws_needed` or `scenario_not_ended`"),
        "max_points": CASES.columns["max_points"],
    }
    | _LABELS,
)

STUDY_SUMMARY = Table(
    "study_summary",
    "protocol, system, strategy and fiscal year, with unfinished vehicles as far as they have gone",
    tuple(_GROUP),
    _GROUP
    | _VEHICLES
    | _CASE_COUNTS
    | {"vehicles_unchanged": (COUNT, "vehicles whose error is 0")}
    | _ERROR_RANGE
    | _RUNS_CURRENT
    | _RUNS_STRATEGY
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
        "weighted_error_max": (NUMBER, "the highest"),
        "score_error_mean": (NUMBER, "the mean error of a vehicle"),
    }
    | _interval("score_error_mean")
    | {"abs_error_mean": (NUMBER, "the mean size of that error")}
    | _interval("abs_error_mean")
    | _run_range("runs_current", "now")
    | _run_range("runs_strategy", "under the strategy")
    | {
        "order_error_min": (NUMBER, "the lowest error of a vehicle in any order of its runs"),
        "order_error_max": (NUMBER, "the highest"),
        "order_error_mean": (NUMBER, "the mean over vehicles and orders"),
        "order_bias": (NUMBER, "the part of that mean that early stopping accounts for"),
        "vehicles_within_in_any_order": (
            COUNT,
            "vehicles within the tolerated error whichever run came first",
        ),
    }
    | SUMMARY_LABELS,
)

STUDY_SWEEP = Table(
    "study_sweep",
    "protocol, system, strategy with retests, fiscal year and threshold",
    (*_GROUP, "threshold_kph"),
    _GROUP
    | _THRESHOLD
    | {"in_rules": (FLAG, "an edition of the protocol sets this threshold")}
    | _VEHICLES
    | _RUNS_CURRENT
    | _RUNS_STRATEGY
    | _REDUCTION
    | _ERROR_RANGE
    | SUMMARY_LABELS,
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
        "gap_to_kph": (NUMBER, "its upper edge"),
        "cases": (COUNT, "driven cases with pre-data"),
        "cases_first_differs": (COUNT, "those whose first rate is not the case's rate"),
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
        "score_error_max": (NUMBER, "the highest"),
        "full_error_min": (NUMBER, "the lowest `full_error` of a vehicle"),
        "full_error_max": (NUMBER, "the highest"),
        "full_error_low_min": (NUMBER, "the lowest that the results never driven could make it"),
        "full_error_high_max": (NUMBER, "the highest"),
        "cases_spared": STUDY_EFFECTS.columns["cases_spared"],
        "cases_missing": STUDY_EFFECTS.columns["cases_missing"],
        "vehicles_missing_cases": (COUNT, "vehicles with such a case"),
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
        "tolerance_inclusive": (
            FLAG,
            "an error of exactly `tolerated_points` is tolerated; null where editions differ",
        )
    }
    | {
        name: column
        for name, column in STUDY_EFFECT_SUMMARY.columns.items()
        if name not in STUDY_SUMMARY.columns
    }
    | {
        "full_worst_error": (NUMBER, "the largest `full_error` seen, without sign"),
        "full_error_bound": (NUMBER, "the largest that the results never driven could make it"),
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
        "vehicles_left_out": (COUNT, "further vehicles, which are unfinished"),
        "min_vehicles": (COUNT, "fewer are too few to tell"),
        "message": (TEXT, "the verdict in sentences"),
    }
    | SUMMARY_LABELS,
)

STUDY_OUTLIERS = Table(
    "study_outliers",
    "case that moved the score of a finished vehicle outside the tolerance, and strategy",
    (*CASE, "strategy"),
    CASE
    | STRATEGY
    | _WHEN
    | {"vehicle_error": (NUMBER, "the vehicle's score error in this system")}
    | _TOLERATED
    | _HAS_PREDATA
    | {
        "score_error": (NUMBER, "the part of it that this case caused"),
        "cause": (TEXT, "`first_run`, or `speed_dropped` where the rate comes from the neighbouring speeds"),
    }
    | {
        name: STUDY_CASES.columns[name]
        for name in ("case_type", "predata_gap_kph", "rate_current", "rate_strategy")
    }
    | {
        "run_ids": (TEXT, "the runs that the case used, in order, joined by `; `"),
        "run_rates": (TEXT, "their rates, likewise"),
    }
    | _LABELS,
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
        "cases_off_median": (COUNT, "those whose first rate is not the case's rate"),
        "gap_mean_kph": (NUMBER, "the mean size of `median_gap_kph` over all these cases"),
        "gap_off_mean_kph": (NUMBER, "the same over those off the median; null with none"),
        "gap_max_kph": (NUMBER, "its largest size"),
    }
    | ANY_SIMULATED,
)

VEHICLE_TABLES = (STUDY_CASES, STUDY_VEHICLES, STUDY_THRESHOLDS, STUDY_EFFECTS, STUDY_MISSING)
PROGRAMME_TABLES = (
    *(STUDY_SUMMARY, STUDY_SWEEP, STUDY_PREDATA, STUDY_EFFECT_SUMMARY),
    *(STUDY_COMPARISON, STUDY_VERDICTS, STUDY_OUTLIERS, STUDY_FIRST_RUNS),
    *HEALTH_TABLES,
)
