"""The published tables of assessments: cases, scores, flags and the runs to drive next."""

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
    Table,
)

_SCORE_KEY = ("vehicle_id", "protocol", "lighting", "system")

CASES = Table(
    "cases",
    "case of each assessment and lighting that has a run",
    tuple(CASE),
    CASE
    | EDITION
    | {
        "basis": (TEXT, "`regulation`, `driven`, `incomplete`, `passed`, `from_aebs` or `not_tested`"),
        "runs_used": (COUNT, "valid runs that decided it, or that an incomplete case has so far"),
        "outcome": (TEXT, "of its deciding run; `avoided` for a credit"),
        "speed_reduction_kph": (NUMBER, "of its deciding run; the closing test speed for a credit"),
        "reduction_rate": (NUMBER, "null while incomplete"),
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
        "max_points": (NUMBER, "the most it could be"),
        "points_basis": CASES.columns["points_basis"],
        "complete": (FLAG, "no case is `incomplete`"),
        "finished": (FLAG, "the procedure asks for no further run"),
        "flags": (COUNT, "its rows in `flags`"),
    }
    | SIMULATED
    | {
        "signed_at": (MOMENT, "when the assessment was last signed off; null if it never was"),
        "changed_since_signed": (FLAG, "its result differs from the signed one; null if it is unsigned"),
    },
)

FLAGS = Table(
    "flags",
    "departure from the procedure, or doubt about a case",
    (*CASE, "flag", "message"),
    CASE | EDITION | {"flag": (TEXT, "the kind"), "message": (TEXT, "what happened")} | SIMULATED,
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
        "reason": (TEXT, "why"),
    }
    | SIMULATED,
)

VEHICLE_TABLES = (CASES, SCORES, FLAGS, NEXT_RUNS)
