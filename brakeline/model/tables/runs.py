"""The published tables of runs and other input. `catalogue` lists these with all the others."""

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

RUN: Columns = {
    "run_id": (TEXT, "the lab's name for the run"),
    "track": (TEXT, "where it was driven"),
    "started_at": (MOMENT, "when; for a sheet row, midnight of its date"),
}
SOURCE: Columns = {"source": (TEXT, "the file, relative to DATA")}
_RUN_KEY = ("vehicle_id", "started_at", "run_id")

RUNS = Table(
    "runs",
    "measured run or sheet row",
    (*_RUN_KEY, "source", "place"),
    RUN
    | CASE
    | EDITION
    | SOURCE
    | {
        "place": (TEXT, "the row of a result sheet; null for telemetry"),
        "attempt": (COUNT, "the attempt number on a result sheet"),
        "status": (TEXT, "`valid`, `foul` or `unverified`, after any review"),
        "failed_checks": (TEXT, "failed or unverifiable checks, sorted, joined by `;`"),
        "warnings": (TEXT, "checks that only warn, sorted, joined by `;`"),
        "used_as": (COUNT, "1, 2 or 3: its place among the runs that decided its case; else null"),
        "outcome": (TEXT, "`avoided`, `mitigated` or `not_activated`"),
        "start_time_s": (NUMBER, "TTC reaches 4.0 s, on the run's own clock"),
        "fcw_time_s": (NUMBER, "the warning"),
        "aebs_time_s": (NUMBER, "AEBS activation"),
        "impact_time_s": (NUMBER, "contact"),
        "end_time_s": (NUMBER, "the end of measuring"),
        "end_reason": (
            TEXT,
            "`contact`, `standstill`, `target_cleared`, `following`, `target_passed`, `log_ended`",
        ),
        "initial_speed_kph": (NUMBER, "a closing speed where the target is ahead"),
        "impact_speed_kph": (NUMBER, "at contact; a closing speed where the target is ahead"),
        "speed_reduction_kph": (NUMBER, "initial less impact speed"),
        "reduction_rate": (NUMBER, "reduction over initial speed"),
        "warning_known": (FLAG, "the log or sheet tells whether and when the system warned"),
        "warning_lead_s": (NUMBER, "from warning to contact"),
        "ttc_at_warning_s": (NUMBER, "time to collision at the warning"),
        "ttc_at_activation_s": (NUMBER, "time to collision at activation"),
        "peak_decel_mps2": (NUMBER, "highest filtered deceleration from start to end"),
        "closest_gap_m": (NUMBER, "least distance from bumper line to target box; 0 with contact"),
        "review": (TEXT, "the last decision about it: `void`, `accept` or `correct`"),
        "review_reason": (TEXT, "why that decision was made"),
        "reviewer": (TEXT, "who made it"),
        "reviewed_on": (DAY, "when"),
        "video": (TEXT, "a link to its video: the last that a review gave, or else the run's own"),
        "measured_status": (TEXT, "the status before any review"),
        "measured_outcome": (TEXT, "the outcome before any review"),
        "measured_initial_speed_kph": (NUMBER, "the initial speed before any review"),
        "measured_impact_speed_kph": (NUMBER, "the impact speed before any review"),
        "measured_reduction_rate": (NUMBER, "the rate before any review"),
        "log_digest": (TEXT, "a digest of its samples, or of the values of its sheet row"),
        "weather": (TEXT, "as the crew gave it"),
        "air_temp_c": (NUMBER, "as the crew gave it"),
        "wind_speed_mps": (NUMBER, "as the crew gave it"),
        "recording_offset_s": (NUMBER, "from the first sample of its recording to the start"),
        "recording_length_s": (NUMBER, "length of the recording, with the files that continue it"),
        "approach_number": (COUNT, "its place among the recording's approaches, from 1"),
        "joined_sources": (TEXT, "other files that it was read with, such as a target's log, joined by `;`"),
    }
    | SIMULATED,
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
