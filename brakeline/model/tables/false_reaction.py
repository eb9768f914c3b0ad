"""The published tables of false reaction."""

from brakeline.model.tables.runs import RUN, RUNS, SOURCE
from brakeline.model.tables.schema import (
    ASSESSMENT,
    COUNT,
    EDITION,
    FLAG,
    NUMBER,
    SIMULATED,
    TEXT,
    Columns,
    Table,
)

MOMENTS = {"steering": "when the turn begins", "clearing": "when the target leaves the vehicle's path"}
QUARTILES = {"min": 0.0, "p25": 0.25, "median": 0.5, "p75": 0.75, "max": 1.0}

_VEHICLE: Columns = {"vehicle_id": ASSESSMENT["vehicle_id"]}
_SCENE: Columns = {
    "scenario": (TEXT, "`A` to `D`"),
    "target_kind": (TEXT, "`vehicle`, `pedestrian` or `signboard`"),
}


def _at(moment: str) -> Columns:
    return {
        f"{moment}_time_s": (NUMBER, f"{MOMENTS[moment]}; null if the system reacted before"),
        f"{moment}_speed_kph": (NUMBER, "the vehicle's speed then"),
        f"{moment}_ttc_s": (NUMBER, "TTC then; null if the gap is not closing"),
        f"{moment}_on_brake": (FLAG, "the driver is braking then; null without a pedal channel"),
    }


FALSE_REACTION_RUNS = Table(
    "false_reaction_runs",
    "measured false-reaction run",
    ("vehicle_id", "started_at", "run_id"),
    RUN
    | _VEHICLE
    | _SCENE
    | EDITION
    | SOURCE
    | {
        "ordinary_driver": (TEXT, "who drove, in a study of ordinary drivers; null for a test run"),
        "status": RUNS.columns["status"],
        "failed_checks": RUNS.columns["failed_checks"],
        "warnings": RUNS.columns["warnings"],
        "result": (TEXT, "`pass`, `fail` or `unknown` for a valid test run; else null"),
        "warned": (FLAG, "the system warned; null if the log cannot tell"),
        "braked": (FLAG, "the system braked; likewise"),
        "fcw_time_s": RUNS.columns["fcw_time_s"],
        "aebs_time_s": (NUMBER, "the system's braking"),
        "ttc_at_reaction_s": (NUMBER, "TTC at the earlier of the two"),
        "approach_speed_kph": (NUMBER, "the highest speed on the approach"),
    }
    | _at("steering")
    | _at("clearing")
    | SIMULATED,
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
