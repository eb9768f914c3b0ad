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
        "what is judged: the system's `score`, its `corrected` points, or the `total`",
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
    "cases_unchanged": (COUNT, "driven cases that keep their rate"),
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
        "first_outcome": (TEXT, "the outcome of the first valid run"),
        "rate_first": (NUMBER, "the first valid run's rate"),
        "predata_gap_kph": (
            NUMBER,
            "the first run's speed reduction less the pre-data; null without pre-data",
        ),
        "median_gap_kph": (NUMBER, "the first run's speed reduction less that of the median run"),
    }
    | _FINISHED
    | {"rate_current": (NUMBER, "the case's rate")}
    | RUNS_CURRENT
    | {"rate_strategy": (NUMBER, "the case's rate under the strategy")}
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
    | {"runs_for_passed": (COUNT, "the strategy's runs at speeds that had been passed; not in `study_cases`")}
    | _ERROR
    | {"weighted_error": (NUMBER, "the error in the overall rating; null where no weight is known")}
    | TOLERATED
    | _INCLUSIVE
    | _WITHIN
    | _FINISHED
    | HAS_PREDATA
    | {
        "order_error_min": (NUMBER, "the score error had each case's runs come in the worst order"),
        "order_error_max": (NUMBER, "the score error had each case's runs come in the best order"),
        "order_error_mean": (NUMBER, "the mean error over all orders of the runs"),
        "order_error_sd": (NUMBER, "the standard deviation of the score error over all orders"),
        "order_bias": (NUMBER, "`order_error_mean` less the mean over each case's first two runs only"),
    }
    | TYPE_COUNTS
    | LABELS
    | {"corrected_error": (NUMBER, "as `score_error`, for `corrected_points`; null where those are")}
    | JUDGED
    | {
        "order_judged_error": (
            NUMBER,
            "the largest size of `judged_error` as driven, in the worst order and the best",
        )
    },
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
        "score_error": (NUMBER, "the error of the driven cases alone, as in `study_vehicles`"),
        "full_error_aebs": (NUMBER, "the error of all AEBS cases, with passes decided anew"),
        "full_error_fcws": (NUMBER, "the error of all FCWS cases, with passes and substitution decided anew"),
        "full_error": (
            NUMBER,
            "the error of both systems together; results that history cannot give add nothing",
        ),
        "full_error_low": (NUMBER, "`full_error` if each result that history cannot give were a rate of 0"),
        "full_error_high": (NUMBER, "`full_error` if each result that history cannot give were an avoidance"),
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
