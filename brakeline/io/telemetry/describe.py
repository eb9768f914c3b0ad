"""Settle each run's descriptors: from its columns, else its folders, else a run log."""

import hashlib
import math
from collections.abc import Collection, Sequence
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from typing import Any, NamedTuple

from brakeline.errors import Reject
from brakeline.io.settings import Settings
from brakeline.io.sheets.cases import find_vehicle
from brakeline.io.sheets.runlogs import TO_THE_MINUTE, Row, RunLog
from brakeline.io.sheets.values import is_blank, is_no_reason, parse_moment, parse_number, parse_word
from brakeline.io.source import Source
from brakeline.io.telemetry.read import Log
from brakeline.io.tracks.apply import LOGGED_AT, went_through
from brakeline.messages import joined, message
from brakeline.model.case import FALSE_REACTION, FCWS, SYSTEMS
from brakeline.model.channels import DESCRIPTORS, NUMBER_DESCRIPTORS, TEXT_DESCRIPTORS
from brakeline.model.rules.book import JAPAN
from brakeline.model.user_columns import is_user_fact

Described = dict[str, Any]

_YEARS = range(1990, 2200)
_SAME_IN_A_COPY = tuple(
    name for name in DESCRIPTORS if name not in ("run_id", "track", "started_at", "weather", "video")
)
_POSITIVE = ("test_speed_kph", "target_length_m", "target_width_m")
_TEXT = frozenset(TEXT_DESCRIPTORS)


class Description(NamedTuple):
    """What is known of one run. After a fault it has what was settled before, so the reject can name it."""

    run: Described
    fault: Reject | None
    own: Described  # what the log's columns and folders say
    to_the_minute: bool = False  # its run-log row gives a time without seconds


class RecordingHeader(NamedTuple):
    """What a recording says of itself."""

    log: Log
    sources: Sequence[Source]  # the log's own, and those of the files that continue it
    columns: Described
    lacking: Sequence[str]  # needed channels
    has_warning: bool


def describe(
    recorded: RecordingHeader, settings: Settings, timed: tuple[Source, list[Row]] | None = None
) -> Description:
    """Describe a recording's one run, or with `timed` the run of those run-log rows of that file."""
    log = recorded.log
    run: Described = {"run_id": _stem((timed[0] if timed else log.source).name)}
    own: Described = {}
    fault = None
    try:
        try:
            _take(own, log.from_folders, recorded.columns | dict(log.source.given))
        finally:
            run |= own
        is_named = "run_id" in own
        if settings.runlog:
            is_named |= _take_logged(run, own, recorded.sources, settings.runlog, timed[1] if timed else None)
        run["named_by_file"] = not is_named
        _settle(run, recorded, settings)
    except Reject as reject:
        fault = reject
        if moment := timed[1][0]["started_at"] if timed else run.get("started_at"):
            zone = moment.tzinfo or zone_of(run.get("track", log.track), settings)
            run["started_at"] = moment.replace(tzinfo=zone)
    return Description(run, fault, own, bool(timed and timed[1][0][TO_THE_MINUTE]))


def _take_logged(
    run: Described, own: Described, sources: Sequence[Source], runlog: RunLog, timed: list[Row] | None
) -> bool:
    """Add what the run log says and the log does not, and tell whether that includes the run's id."""
    used: list[str] = []
    run["runlog_rows"] = used
    if timed:
        # The start and the id of the whole recording give way to the row's.
        run["started_at"] = timed[0]["started_at"]
        known = own | {"started_at": run["started_at"]}
        known.pop("run_id", None)
        found = [runlog.combine(timed, run["run_id"], known, used)]
    else:
        known = own
        names = [source.name for source in reversed(sources)]  # so that the first file has the last word
        found = [runlog.for_run(name, own.get("run_id") or _stem(name), own, used) for name in names]
    for logged in found:
        _take(run, {name: value for name, value in logged.items() if name not in known})
    return any("run_id" in logged for logged in found)


def zone_of(track: str | None, settings: Settings) -> tzinfo:
    """Give the time zone of a track's times."""
    profile = settings.profile(track)
    return profile.time_zone if profile else JAPAN


def _settle(run: Described, recorded: RecordingHeader, settings: Settings) -> None:
    log = recorded.log
    if log.track:
        run.setdefault("track", log.track)
    profile = settings.profile(run.get("track"))
    if profile and not went_through(log.table, profile):
        raise Reject(
            "bad_value",
            message(
                "Its track was known too late to apply {source}. Put the file in a folder track={track}.",
                source=profile.source,
                track=run["track"],
            ),
        )
    if moment := run.pop("started_at", None) or recorded.columns.get(LOGGED_AT):
        run["started_at"] = _in_utc(moment, profile.time_zone if profile else JAPAN)
    problems = [*_settle_case(run, settings), *_settle_vehicle(run, settings)]
    if problems := [*_missing(run, recorded, settings), *problems]:
        raise Reject(problems[0].reason, joined((problem.message for problem in problems), " "))
    stated = settings.rules.scenarios(run["protocol"])[run["scenario"]].defaults | run
    told = repr(list(map(stated.get, _SAME_IN_A_COPY)))
    run["digest"] = int.from_bytes(hashlib.blake2b(told.encode(), digest_size=8).digest())


@lru_cache(maxsize=64)
def _stem(source: str) -> str:
    name = source.rpartition("/")[2]
    return name.rpartition(".")[0] or name


def _take(run: Described, *origins: Described) -> None:
    """Add descriptors in their proper types. A later origin wins, unless it says that there is nothing."""
    for found in origins:
        _take_texts(run, found)
    for name, value in (origins[0] if len(origins) == 1 else origins[0] | origins[1]).items():
        try:
            if name in NUMBER_DESCRIPTORS:
                if type(value) in (float, int) and 0 < value < math.inf:  # the usual case, and quick
                    run[name] = float(value)
                elif not (isinstance(value, str) and is_blank(value)):
                    run[name] = _number(name, value)
            elif name == "started_at":
                run[name] = _moment(value)
        except ValueError as error:
            raise Reject("bad_value", message("{column}: {cause}", column=name, cause=error)) from None


def _take_texts(run: Described, found: Described) -> None:
    for name, value in found.items():
        if name in _TEXT:
            if text := _text(name, value):
                run[name] = text
        elif is_user_fact(name):
            run[name] = value


@lru_cache(maxsize=1024, typed=True)
def _text(name: str, value: Any) -> str | None:
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    return None if (is_no_reason if name == "foul_reason" else is_blank)(text) else text


def _number(name: str, value: Any) -> float:
    number = parse_number(value, NUMBER_DESCRIPTORS[name]) if isinstance(value, str) else value
    if (
        not isinstance(number, int | float)
        or not math.isfinite(number)
        or (number <= 0 and name in _POSITIVE)
    ):
        raise ValueError(message("{value} is not a possible value. Correct it.", value=value))
    return float(number)


def _moment(value: Any) -> datetime:
    moment = parse_moment(value) if isinstance(value, str) else value
    if not isinstance(moment, datetime):
        raise ValueError(
            message("{value} is a bare number, whose unit is unknown. Store it as a timestamp.", value=value)
        )
    if moment.year not in _YEARS:
        raise ValueError(
            message(
                "it is in the year {year}. Check the logger's clock and the column's unit.", year=moment.year
            )
        )
    return moment


def _in_utc(moment: datetime, zone: tzinfo) -> datetime:
    if moment.year not in _YEARS:
        raise Reject(
            "bad_value",
            message(
                "started_at is in the year {year}. Check the logger's clock and the column's unit.",
                year=moment.year,
            ),
        )
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def _missing(run: Described, recorded: RecordingHeader, settings: Settings) -> list[Reject]:
    """Name all that is missing at once, so that one round of corrections is enough."""
    messages = []
    if recorded.lacking:
        messages.append(
            message(
                "It has no {lacking}. Export it with the channel, or map its name in the track's profile "
                "(`brakeline inspect` drafts one).",
                lacking=", ".join(recorded.lacking),
            )
        )
    needed = ["vehicle_id", "started_at", "protocol", "scenario"]
    if run.get("protocol") != FALSE_REACTION:
        needed += ["system", "test_speed_kph"]
    if run.get("protocol") in settings.rules.editions and settings.rules.lightings(run["protocol"]):
        needed.append("lighting")
    if absent := [name for name in needed if name not in run]:
        messages.append(
            message(
                "Nothing gives the run's {absent}. Add a column, a folder such as {first}=..., or a row "
                "in a run log.",
                absent=", ".join(absent),
                first=absent[0],
            )
        )
    if run.get("system") == FCWS and not recorded.has_warning:
        messages.append(
            message("An FCWS run needs fcw_active. Export it, or map its name in the track's profile.")
        )
    return [Reject("missing_column", text) for text in messages]


def _settle_case(run: Described, settings: Settings) -> list[Reject]:
    """Put the words of the case into their proper spelling, and give what is wrong with them."""
    rules, problems = settings.rules, []

    def settle(name: str, known: Collection[str]) -> bool:
        if name in run and run[name] not in known:
            try:
                run[name] = parse_word(name, run[name], known)
            except ValueError as error:
                problems.append(Reject("bad_value", message("{column}: {cause}", column=name, cause=error)))
        return run.get(name) in known

    if settle("protocol", rules.editions):
        settle("scenario", rules.scenarios(run["protocol"]))
        if lightings := rules.lightings(run["protocol"]):
            settle("lighting", lightings)
        else:
            run.pop("lighting", None)
    if run.get("protocol") == FALSE_REACTION:
        run.pop("system", None)
    settle("system", SYSTEMS)
    return problems


def _settle_vehicle(run: Described, settings: Settings) -> list[Reject]:
    if "vehicle_id" not in run:
        return []
    if run["vehicle_id"] not in settings.vehicles:
        run["vehicle_id"] = find_vehicle(run["vehicle_id"], settings.vehicles) or run["vehicle_id"]
    vehicle, sheet = settings.vehicles.get(run["vehicle_id"]), settings.vehicles_sheet[0]
    if vehicle is None:
        text = message(
            "The vehicle {vehicle_id!r} is not in {sheet}. Add it there, or correct the id.",
            vehicle_id=run["vehicle_id"],
            sheet=sheet,
        )
        return [Reject("unknown_vehicle", text)]
    if vehicle.width_mm is None:
        text = message(
            "{sheet} gives no width_mm for {vehicle_id}, which telemetry needs. Add it.",
            sheet=sheet,
            vehicle_id=vehicle.vehicle_id,
        )
        return [Reject("bad_value", text)]
    return []
