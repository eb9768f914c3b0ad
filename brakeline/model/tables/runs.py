"""The published tables of runs and other input. `catalogue` lists these with all the others."""

from brakeline.model.facts.registry import FACTS, STORED_FACTS
from brakeline.model.tables.schema import (
    ASSESSMENT,
    CASE,
    COUNT,
    EDITION,
    FLAG,
    NUMBER,
    SIMULATED,
    TEXT,
    Table,
    message_parts,
)

RUN = FACTS.select("run_id", "track", "started_at").columns
SOURCE = FACTS.select("source").columns
_RUN_KEY = ("vehicle_id", "started_at", "run_id")

RUN_FACTS = FACTS.select(
    *(*RUN, *CASE, *EDITION, "source", "place", "attempt"),
    *("status", "failed_checks", "warnings", "used_as", "outcome"),
    *("start_time_s", "fcw_time_s", "aebs_time_s", "impact_time_s", "end_time_s", "end_reason"),
    *("initial_speed_kph", "impact_speed_kph", "speed_reduction_kph", "reduction_rate"),
    *("warning_known", "warning_lead_s", "ttc_at_warning_s", "ttc_at_activation_s"),
    *("peak_decel_mps2", "closest_gap_m"),
    *("review", "review_reason", "reviewer", "reviewed_on", "video"),
    *("measured_status", "measured_outcome", "measured_initial_speed_kph", "measured_impact_speed_kph"),
    *("measured_reduction_rate", "log_digest"),
    *("weather", "air_temp_c", "wind_speed_mps"),
    *("recording_offset_s", "recording_length_s", "approach_number", "joined_sources"),
    "simulated",
)
RUNS = Table(
    "runs",
    "measured run or sheet row",
    (*_RUN_KEY, "source", "place"),
    RUN_FACTS.columns,
    RUN_FACTS.units,
    optional=frozenset({*STORED_FACTS, "used_as"}),
)

CHECKS = Table(
    "checks",
    "failed, unverifiable or warning check",
    (*_RUN_KEY, "source", "place", "check"),
    RUN
    | CASE
    | EDITION
    | SOURCE
    | {
        "place": RUNS.columns["place"],
        "check": (TEXT, "the check's name"),
        "severity": (TEXT, "`foul`, `unverified` or `warning`"),
        "measured": (NUMBER, "the worst value, rounded as it was judged; null if unverifiable"),
        "low_limit": (NUMBER, "the least value allowed"),
        "high_limit": (NUMBER, "the greatest value allowed"),
        "unit": (TEXT, "of value and limits"),
        "time_s": (NUMBER, "when the worst value occurred, on the run's own clock"),
        "clause": (TEXT, "where the limit comes from"),
        "detail": (TEXT, "the crew's foul reason, or what went wrong in words"),
    }
    | SIMULATED
    | {"attempt": RUNS.columns["attempt"]}
    | message_parts("detail"),
    optional=frozenset({"unit", "time_s"}),  # a user's expectation has neither
)

REJECTS = Table(
    "rejects",
    "file, run or sheet row that could not be used",
    ("source", "place", "vehicle_id", "started_at", "run_id", "reason", "message"),
    SOURCE
    | {"place": RUNS.columns["place"]}
    | RUN
    | {
        "vehicle_id": (TEXT, "where it could be read"),
        "reason": (TEXT, "the kind of fault"),
        "message": (TEXT, "cause and remedy"),
    }
    | message_parts("message"),
)

NOTICES = Table(
    "notices",
    "input that was left out or is in doubt, without being a rejected run",
    ("source", "kind", "message"),
    SOURCE
    | {
        "kind": (TEXT, "the kind of notice"),
        "message": (TEXT, "what was left out or is in doubt, and the remedy"),
    }
    | message_parts("message"),
)

VEHICLES = Table(
    "vehicles",
    "vehicle that has a run",
    ("vehicle_id",),
    {
        "vehicle_id": ASSESSMENT["vehicle_id"],
        "name": (TEXT, "from the vehicles sheet"),
        "width_mm": (NUMBER, "from the vehicles sheet"),
        "has_fcws": (FLAG, "from the vehicles sheet"),
        "fcws_same_as_aebs": (FLAG, "from the vehicles sheet"),
    }
    | SIMULATED,
)

EXPECTATIONS = Table(
    "expectations",
    "vehicle and expectation of the input and scenario suites",
    ("vehicle_id", "suite", "column", "low_limit", "high_limit"),
    {
        "vehicle_id": ASSESSMENT["vehicle_id"],
        "suite": (TEXT, "`input_quality`, or a protocol and scenario"),
        "column": (TEXT, "the check or fact that must lie between the limits"),
        "low_limit": (NUMBER, "counted from the set value, where there is one"),
        "high_limit": (NUMBER, "counted from the set value, where there is one"),
        "evaluated": (COUNT, "runs that it was applied to"),
        "unexpected": (COUNT, "runs that failed it, or lacked the value"),
    },
)
