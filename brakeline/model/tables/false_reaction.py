"""The published tables of false reaction."""

from brakeline.model.facts.registry import FACTS, STORED_FACTS
from brakeline.model.tables.runs import RUN
from brakeline.model.tables.schema import (
    ASSESSMENT,
    COUNT,
    EDITION,
    NUMBER,
    SIMULATED,
    TEXT,
    Columns,
    Table,
)

MOMENTS = ("steering", "clearing")
QUARTILES = {"min": 0.0, "p25": 0.25, "median": 0.5, "p75": 0.75, "max": 1.0}

_VEHICLE: Columns = {"vehicle_id": ASSESSMENT["vehicle_id"]}
_SCENE: Columns = {
    "scenario": (TEXT, "`A` to `D`"),
    "target_kind": (TEXT, "`vehicle`, `pedestrian` or `signboard`"),
}


_RUN_FACTS = FACTS.select(
    *(*RUN, *_VEHICLE, *_SCENE, *EDITION, "source", "ordinary_driver"),
    *("status", "failed_checks", "warnings", "result", "warned", "braked"),
    *("fcw_time_s", "aebs_time_s", "ttc_at_reaction_s", "approach_speed_kph"),
    *("steering_time_s", "steering_speed_kph", "steering_ttc_s", "steering_on_brake"),
    *("clearing_time_s", "clearing_speed_kph", "clearing_ttc_s", "clearing_on_brake"),
    "simulated",
)
FALSE_REACTION_RUNS = Table(
    "false_reaction_runs",
    "measured false-reaction run",
    ("vehicle_id", "started_at", "run_id"),
    # Three facts mean something narrower here.
    _RUN_FACTS.columns | _SCENE | {"aebs_time_s": (NUMBER, "the system's braking")},
    _RUN_FACTS.units,
    optional=frozenset({*STORED_FACTS, "result"}),
)

FALSE_REACTION_VERDICTS = Table(
    "false_reaction_verdicts",
    "vehicle that has a false-reaction test run",
    ("vehicle_id",),
    _VEHICLE
    | EDITION
    | {
        "verdict": (TEXT, "`pass`, `fail` or `incomplete`"),
        "scenarios_passed": (TEXT, "those whose valid runs all passed, joined by `;`"),
        "scenarios_failed": (TEXT, "those with a valid run that failed, likewise"),
        "scenarios_open": (TEXT, "those with no valid run, or one of unknown result, likewise"),
        "runs": (COUNT, "test runs"),
        "valid_runs": (COUNT, "those that count"),
        "uncounted_reactions": (COUNT, "runs that do not count, in which the system warned or braked"),
    }
    | SIMULATED,
)

FALSE_REACTION_DRIVERS = Table(
    "false_reaction_drivers",
    "scenario, kind of target and moment in ordinary drivers' valid runs",
    ("scenario", "target_kind", "moment", "simulated"),
    _SCENE
    | {
        "moment": (TEXT, "`steering` (the first) or `clearing` (the second)"),
        "drivers": (COUNT, "different drivers"),
        "runs": (COUNT, "their runs"),
    }
    | {f"speed_{name}_kph": (NUMBER, f"speed: {name}") for name in QUARTILES}
    | {f"ttc_{name}_s": (NUMBER, f"TTC: {name}; null if the gap is not closing") for name in QUARTILES}
    | {
        "runs_with_pedal": (COUNT, "runs that logged the brake pedal"),
        "on_brake_pct": (NUMBER, "the share of those in which the driver was braking"),
        "speed_limit_kph": (NUMBER, "the minimum speed that follows: the 75th percentile, to 1 km/h"),
        "ttc_limit_s": (NUMBER, "the maximum TTC that follows: the 25th percentile, to 0.1 s"),
    }
    | SIMULATED,
)

VEHICLE_TABLES = (FALSE_REACTION_RUNS, FALSE_REACTION_VERDICTS)  # each row belongs to one vehicle_id
PROGRAMME_TABLES = (FALSE_REACTION_DRIVERS,)
