"""The published tables of assessments: cases, scores, totals, flags and the runs to drive next."""

from brakeline.model.tables.schema import (
    ASSESSMENT,
    CASE,
    COUNT,
    DAY,
    EDITION,
    FLAG,
    MOMENT,
    NUMBER,
    SIMULATED,
    TEXT,
    Columns,
    Table,
    message_parts,
)

_SCORE_KEY = ("vehicle_id", "protocol", "lighting", "system")
_CORRECTED: Columns = {
    "corrected_points": (
        NUMBER,
        "the points as the partial tests correct them, by a second-hand formula; null while one of them "
        "has no result, and for protocols without them",
    )
}
_OUTLOOK: Columns = {
    "ladders_finished": (FLAG, "no base case is open; partial tests may still be owed"),
    "runs_left_min": (COUNT, "the fewest valid runs that could finish it"),
    "runs_left_max": (COUNT, "the most valid runs that it could still take"),
    "reachable_points": (NUMBER, "the highest score that is still possible"),
}

CASES = Table(
    "cases",
    "case of each assessment and lighting that has a run",
    tuple(CASE),
    CASE
    | EDITION
    | {
        "basis": (TEXT, "`regulation`, `driven`, `incomplete`, `passed`, `from_aebs` or `not_tested`"),
        "runs_used": (COUNT, "valid runs that decided it, or that an incomplete case has so far"),
        "outcome": (TEXT, "the outcome of the deciding run; `avoided` for a credit"),
        "speed_reduction_kph": (
            NUMBER,
            "the reduction of the deciding run; the closing test speed for a credit",
        ),
        "reduction_rate": (NUMBER, "the case's rate, from 0 to 1; null while it is incomplete"),
        "predata_kph": (NUMBER, "the speed reduction that the maker declared"),
        "points": (NUMBER, "`max_points` times the rate"),
        "max_points": (NUMBER, "what an avoidance earns"),
        "points_basis": (TEXT, "`published`, `provisional` or `user`"),
        "flags": (TEXT, "its flags, sorted, joined by `;`"),
    }
    | SIMULATED,
)

SCORES = Table(
    "scores",
    "vehicle, protocol, lighting and system",
    _SCORE_KEY,
    {name: CASE[name] for name in _SCORE_KEY}
    | EDITION
    | {
        "first_run_on": (DAY, "the date, in Japan, that picked the edition and the fiscal year"),
        "points": (NUMBER, "the sum over its cases, unrounded"),
        "max_points": (NUMBER, "the most that the score could be"),
        "points_basis": CASES.columns["points_basis"],
        "complete": (FLAG, "no case is `incomplete`"),
        "finished": (FLAG, "the procedure asks for no further run"),
        "flags": (COUNT, "its rows in `flags`"),
    }
    | SIMULATED
    | _CORRECTED
    | _OUTLOOK
    | {
        "signed_at": (MOMENT, "when the assessment was last signed off; null if it never was"),
        "changed_since_signed": (FLAG, "its result differs from the signed one; null if it is unsigned"),
    },
)

TOTALS = Table(
    "totals",
    "vehicle and protocol: both systems and every lighting of the edition, driven or not",
    tuple(ASSESSMENT),
    ASSESSMENT
    | EDITION
    | {
        "first_run_on": SCORES.columns["first_run_on"],
        "last_run_on": (DAY, "the date, in Japan, of its latest run"),
        "points": SCORES.columns["points"],
    }
    | _CORRECTED
    | {"max_points": (NUMBER, "the points of the whole protocol")}
    | {name: SCORES.columns[name] for name in ("points_basis", "complete", "finished")}
    | _OUTLOOK
    | {"flags": SCORES.columns["flags"]}
    | SIMULATED,
)

FLAGS = Table(
    "flags",
    "departure from the procedure, or doubt about a case",
    (*CASE, "flag", "message"),
    CASE
    | EDITION
    | {"flag": (TEXT, "the kind of departure or doubt"), "message": (TEXT, "what happened")}
    | SIMULATED
    | message_parts("message"),
)

NEXT_RUNS = Table(
    "next_runs",
    "run that can be driven next in an unfinished assessment",
    (*ASSESSMENT, "priority"),
    CASE
    | EDITION
    | {
        "priority": (COUNT, "1 is the one to drive now; others open the remaining ladders"),
        "attempt": (COUNT, "which valid run of the case it would be"),
        "reason": (TEXT, "why this run is next"),
    }
    | SIMULATED
    | {
        "caution": (FLAG, "it is faster than a hard impact under a single-run edition; see `reason`"),
        "note": (
            TEXT,
            "for priority 1, the dates from which a pause allows the brakes to be bedded in again",
        ),
    }
    | message_parts("reason", "note"),
)

VEHICLE_TABLES = (CASES, SCORES, TOTALS, FLAGS, NEXT_RUNS)
