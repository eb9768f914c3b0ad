"""Settle each run's descriptors: from its columns, else its folders, else a run log."""

import hashlib
import math
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from pathlib import PurePosixPath
from typing import Any

from brakeline.errors import Reject
from brakeline.io.settings import Settings
from brakeline.io.sheets.cases import find_vehicle
from brakeline.io.sheets.values import parse_moment, parse_number, parse_word
from brakeline.io.telemetry.read import Log
from brakeline.io.tracks.apply import went_through
from brakeline.model.case import FALSE_REACTION, FCWS, SYSTEMS
from brakeline.model.channels import DESCRIPTORS, NUMBER_DESCRIPTORS, TEXT_DESCRIPTORS
from brakeline.model.rules.book import JAPAN

Described = dict[str, Any]

_YEARS = range(1990, 2200)
_SAME_IN_A_COPY = tuple(
    name for name in DESCRIPTORS if name not in ("run_id", "track", "started_at", "weather")
)
_NO_FOUL = {"-", "0", "false", "nan", "none", "null"}  # how scripts and forms write a blank
_POSITIVE = ("test_speed_kph", "target_length_m", "target_width_m")


def describe(run: Described, columns: Described, log: Log, settings: Settings, has_warning: bool) -> None:
    """Fill `run`. On a Reject it keeps what was settled before, so that the reject can name the run."""
    stem = _stem(log.source.name)
    run["run_id"] = stem
    _take(run, log.from_folders | columns)
    named = "run_id" in columns or "run_id" in log.from_folders
    if settings.runlog.by_file or settings.runlog.by_run_id:
        known = {name: run[name] for name in DESCRIPTORS if name in run and (named or name != "run_id")}
        logged = settings.runlog.lookup(log.source.name, run["run_id"], known)
        _take(run, {name: value for name, value in logged.items() if name not in known})
        named = named or "run_id" in logged
    run["named_by_file"] = not named
    if log.track:
        run.setdefault("track", log.track)
    profile = settings.profile(run.get("track"))
    if profile and not went_through(log.table, profile):
        raise Reject(
            "bad_value",
            f"Its track was known too late to apply {profile.source}. "
            f"Put the file in a folder track={run['track']}.",
        )
    if moment := run.pop("started_at", None) or columns.get("logged_at"):
        run["started_at"] = _in_utc(moment, profile.time_zone if profile else JAPAN)
    _require(run, "vehicle_id", "started_at", "protocol", "scenario")
    _settle_case(run, settings)
    _check_vehicle(run, settings)
    if run.get("system") == FCWS and not has_warning:
        raise Reject(
            "missing_column",
            "An FCWS run needs fcw_active. Export it, or map its name in the track's profile.",
        )
    if run.get("foul_reason", "").casefold() in _NO_FOUL:
        run.pop("foul_reason", None)
    stated = settings.rules.scenarios(run["protocol"])[run["scenario"]].defaults | run
    told = repr(list(map(stated.get, _SAME_IN_A_COPY)))
    run["digest"] = int.from_bytes(hashlib.blake2b(told.encode(), digest_size=8).digest())


@lru_cache(maxsize=64)
def _stem(source: str) -> str:
    return PurePosixPath(source).stem


def _take(run: Described, found: Described) -> None:
    for name, value in found.items():
        if name in TEXT_DESCRIPTORS:
            whole = isinstance(value, float) and value.is_integer()
            run[name] = str(int(value) if whole else value)
    for name, value in found.items():
        try:
            if name in NUMBER_DESCRIPTORS:
                run[name] = _number(name, value)
            elif name == "started_at":
                run[name] = _moment(value)
        except ValueError as error:
            raise Reject("bad_value", f"{name}: {error}") from None


def _number(name: str, value: Any) -> float:
    number = parse_number(value, NUMBER_DESCRIPTORS[name]) if isinstance(value, str) else value
    if (
        not isinstance(number, int | float)
        or not math.isfinite(number)
        or (number <= 0 and name in _POSITIVE)
    ):
        raise ValueError(f"{value} is not a possible value. Correct it.")
    return float(number)


def _moment(value: Any) -> datetime:
    moment = parse_moment(value) if isinstance(value, str) else value
    if not isinstance(moment, datetime):
        raise ValueError(f"{value} is a bare number, whose unit is unknown. Store it as a timestamp.")
    return moment


def _in_utc(moment: datetime, zone: tzinfo) -> datetime:
    if moment.year not in _YEARS:
        raise Reject(
            "bad_value",
            f"started_at is in the year {moment.year}. Check the logger's clock and the column's unit.",
        )
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def _require(run: Described, *names: str) -> None:
    if absent := [name for name in names if name not in run]:
        raise Reject(
            "missing_column",
            f"Nothing gives the run's {', '.join(absent)}. "
            f"Add a column, a folder such as {absent[0]}=..., or a row in a run log.",
        )


def _settle_case(run: Described, settings: Settings) -> None:
    rules = settings.rules

    def settle(name: str, known: Any) -> None:
        try:
            run[name] = run[name] if run[name] in known else parse_word(name, run[name], known)
        except ValueError as error:
            raise Reject("bad_value", f"{name}: {error}") from None

    settle("protocol", rules.editions)
    settle("scenario", rules.scenarios(run["protocol"]))
    if lightings := rules.lightings(run["protocol"]):
        _require(run, "lighting")
        settle("lighting", lightings)
    else:
        run.pop("lighting", None)
    if run["protocol"] == FALSE_REACTION:
        run.pop("system", None)
    else:
        _require(run, "system", "test_speed_kph")
        settle("system", SYSTEMS)


def _check_vehicle(run: Described, settings: Settings) -> None:
    if run["vehicle_id"] not in settings.vehicles:
        run["vehicle_id"] = find_vehicle(run["vehicle_id"], settings.vehicles) or run["vehicle_id"]
    vehicle, sheet = settings.vehicles.get(run["vehicle_id"]), settings.vehicles_sheet[0]
    if vehicle is None:
        raise Reject(
            "unknown_vehicle",
            f"The vehicle {run['vehicle_id']!r} is not in {sheet}. Add it there, or correct the id.",
        )
    if vehicle.width_mm is None:
        raise Reject(
            "bad_value", f"{sheet} gives no width_mm for {vehicle.vehicle_id}, which telemetry needs. Add it."
        )
