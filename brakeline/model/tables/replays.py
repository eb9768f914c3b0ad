"""The study's vehicle-level tables: each assessment, replayed under each strategy."""

from brakeline.model.case import CASE_TYPES
from brakeline.model.tables.schema import (
    ASSESSMENT,
    CASE,
    COUNT,
    EDITION,
    FLAG,
    NUMBER,
    SIMULATED,
    STRATEGY,
    SYSTEM,
    TEXT,
    Columns,
    Table,
)
from brakeline.model.tables.scores import CASES

WHEN: Columns = {
    "fiscal_year": EDITION["fiscal_year"],
    "track": (TEXT, "where most of the assessment's runs were driven, or `(unknown)`"),
}
LABELS: Columns = {"points_basis": CASES.columns["points_basis"]} | SIMULATED
_SIDE = ASSESSMENT | SYSTEM | STRATEGY
THRESHOLD: Columns = {"threshold_kph": (NUMBER, "the gap from pre-data that calls for a retest")}
TOLERATED: Columns = {"tolerated_points": (NUMBER, "the score error tolerated, either way")}
JUDGED: Columns = {
    "judged_error": (NUMBER, "the vehicle's error that is held against the tolerance"),
    "judged_on": (
        TEXT,
        "which that is: of the system's `score`, of its `corrected` points, or of the `total`",
    ),
}
_WITHIN: Columns = {"within_tolerance": (FLAG, "the judged error is tolerated")}
_INCLUSIVE: Columns = {"tolerance_inclusive": (FLAG, "an error of exactly that size is tolerated too")}
_FINISHED: Columns = {
    "ladders_finished": (FLAG, "no base case of the system is open, so the vehicle counts toward a verdict")
}
HAS_PREDATA: Columns = {"has_predata": (FLAG, "the maker gave pre-data for at least one of its driven cases")}
RUNS_CURRENT: Columns = {"runs_current": (COUNT, "valid runs used")}
RUNS_STRATEGY: Columns = {"runs_strategy": (COUNT, "runs that the strategy takes")}
_ERROR: Columns = {"score_error": (NUMBER, "points under the strategy less current points")}
CASE_COUNTS: Columns = {
    "cases": (COUNT, "driven cases"),
    "cases_unchanged": (COUNT, "those that keep their rate"),
}
TYPE_COUNTS: Columns = {f"type_{kind.lower()}": (COUNT, f"cases of type {kind}") for kind in CASE_TYPES}


STUDY_CASES = Table(
    "study_cases",
    "driven case of a median-of-three edition, and strategy",
    (*CASE, "strategy"),
    CASE
    | STRATEGY
    | WHEN
    | {
        "case_type": (TEXT, "`A` to `H`, by the first run"),
        "first_outcome": (TEXT, "of the first valid run"),
        "rate_first": (NUMBER, "the first valid run's rate"),
        "predata_gap_kph": (NUMBER, "its speed reduction less the maker's pre-data; null without pre-data"),
        "median_gap_kph": (NUMBER, "its speed reduction less that of the median run"),
    }
    | _FINISHED
    | {"rate_current": (NUMBER, "the case's rate")}
    | RUNS_CURRENT
    | {"rate_strategy": (NUMBER, "its rate under the strategy")}
    | RUNS_STRATEGY
    | _ERROR
    | {
        "unchanged": (FLAG, "it keeps its rate; a changed case that is worth no points has no error either"),
        "inferred": (FLAG, "the strategy takes its rate from the neighbouring speeds"),
    }
    | LABELS
    | {
        "rate_second": (NUMBER, "the second valid run's rate"),
        "max_points": CASES.columns["max_points"],
    },
)

STUDY_VEHICLES = Table(
    "study_vehicles",
    "vehicle, protocol, system with a driven case, and strategy",
    tuple(_SIDE),
    _SIDE
    | WHEN
    | {"threshold_kph": (NUMBER, "the retest threshold; null for a strategy without retests")}
    | CASE_COUNTS
    | RUNS_CURRENT
    | RUNS_STRATEGY
    | {"runs_for_passed": (COUNT, "of those, runs at speeds that had been passed; not in `study_cases`")}
    | _ERROR
    | {"weighted_error": (NUMBER, "the error in the overall rating; null where no weight is known")}
    | TOLERATED
    | _INCLUSIVE
    | _WITHIN
    | _FINISHED
    | HAS_PREDATA
    | {
        "order_error_min": (NUMBER, "the score error had each case's least favourable run come first"),
        "order_error_max": (NUMBER, "and its most favourable"),
        "order_error_mean": (NUMBER, "the mean error over all choices of first runs"),
        "order_error_sd": (NUMBER, "its standard deviation over them"),
        "order_bias": (NUMBER, "that mean less the mean over each case's first two runs only"),
    }
    | TYPE_COUNTS
    | LABELS
    | {"corrected_error": (NUMBER, "as `score_error`, for `corrected_points`; null where those are")}
    | JUDGED
    | {"order_judged_error": (NUMBER, "its largest size as driven, in the worst order and in the best")},
)

STUDY_THRESHOLDS = Table(
    "study_thresholds",
    "vehicle, protocol, system, strategy with retests, and threshold",
    (*_SIDE, "threshold_kph"),
    _SIDE | WHEN | THRESHOLD | RUNS_STRATEGY | _ERROR | RUNS_CURRENT | TOLERATED | _WITHIN | LABELS | JUDGED,
)

STUDY_EFFECTS = Table(
    "study_effects",
    "vehicle, protocol and strategy: the effect on the whole score, both systems together",
    (*ASSESSMENT, "strategy"),
    ASSESSMENT
    | STRATEGY
    | WHEN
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
    | LABELS
    | {"full_corrected_error": (NUMBER, "as `full_error`, for `corrected_points`; null where those are")},
)

STUDY_MISSING = Table(
    "study_missing",
    "case that a strategy needs and history never drove",
    (*CASE, "strategy"),
    CASE
    | STRATEGY
    | WHEN
    | {
        "reason": (TEXT, "`pass_lost`, `fcws_needed` or `scenario_not_ended`"),
        "max_points": CASES.columns["max_points"],
    }
    | LABELS,
)
