"""Decide what to look for in a recording: one described run, or a run for each timed row of a run log."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from brakeline.io.settings import Settings
from brakeline.io.sheets.runlogs import TO_THE_MINUTE
from brakeline.io.telemetry.describe import Described, Description, RecordingHeader, describe, zone_of
from brakeline.io.tracks.apply import LOGGED_AT
from brakeline.measure.geometry.interface import Course
from brakeline.measure.geometry.kinds import geometry_of, guessed_courses
from brakeline.measure.recordings.rigs import Antenna, antenna_of

WITHIN_S = 90.0  # from a row's time to its approach
START_TTC_S = 4.0  # where no scenario is known
_HALF_MINUTE_S = 30.0
_ONE_RUN_S = 60.0  # a shorter recording that names itself is no session


class Search(NamedTuple):
    """One way to search a recording."""

    course: Course
    antenna: Antenna | None = None


# For approaches that nobody has described.
ANY_SCENARIO = tuple(Search(course) for course in guessed_courses(START_TTC_S))


class ExpectedRun(NamedTuple):
    """A described run, and how to find it."""

    description: Description
    search: Search | None  # None where the description has a fault
    speed_kph: float
    due_s: float | None = None  # its row's time, on the recording's clock


@dataclass(frozen=True, slots=True)
class Plan:
    """The runs that a recording should hold."""

    whole: Description  # of the recording as one run. In a session it has only what all its runs share
    wanted: list[ExpectedRun]
    zero_s: float | None  # when time_s is 0, in seconds since 1970; None if the time is not absolute

    @property
    def is_session(self) -> bool:
        """Whether its runs are found by the times in a run log."""
        return self.wanted[0].due_s is not None

    @property
    def searches(self) -> list[Search]:
        """All the ways in which to search it."""
        own = [wanted.search for wanted in self.wanted if wanted.search]
        return list(dict.fromkeys([*own, *ANY_SCENARIO])) if self.is_session else own


def make_plan(recorded: RecordingHeader, from_s: float, to_s: float, settings: Settings) -> Plan:
    """Describe the runs of a recording that lasts from one time_s to another."""
    whole = describe(recorded, settings)
    zero_s = None
    if logged_at := recorded.columns.get(LOGGED_AT):
        track = whole.run.get("track", recorded.log.track)
        zero_s = round(_epoch_s(logged_at, track, settings) - from_s, 5)
    if zero_s is not None and settings.runlog.by_file:
        timed = _timed(recorded, whole.own, (from_s, to_s), zero_s, settings)
        if len(timed) > 1:
            return Plan(_shared(timed, whole), timed, zero_s)
    return Plan(whole, [_wanted(whole, recorded, settings)], zero_s)


def _timed(
    recorded: RecordingHeader, own: Described, span_s: tuple[float, float], zero_s: float, settings: Settings
) -> list[ExpectedRun]:
    # In a file of many runs that name themselves, the other rows belong to the other runs.
    names_itself = "started_at" in own or "run_id" in own
    if names_itself and span_s[1] - span_s[0] < _ONE_RUN_S:
        return []
    timed: dict[object, ExpectedRun] = {}
    for source in recorded.sources:
        for place, rows in enumerate(settings.runlog.timed_runs(source.name, own)):
            track = own.get("track") or rows[0].get("track", recorded.log.track)
            due_s = (
                _epoch_s(rows[0]["started_at"], track, settings)
                - zero_s
                + _HALF_MINUTE_S * rows[0][TO_THE_MINUTE]
            )
            if names_itself and not span_s[0] - _HALF_MINUTE_S <= due_s <= span_s[1] + _HALF_MINUTE_S:
                continue
            description = describe(recorded, settings, (source, rows))
            wanted = _wanted(description, recorded, settings)._replace(due_s=due_s)
            # A run that goes on in the next file may have a row for each file.
            key = (due_s, rows[0].get("run_id"), description.run.get("digest", (source, place)))
            first = timed.setdefault(key, wanted)
            if first is not wanted:
                first.description.run["runlog_rows"] += description.run["runlog_rows"]
    return list(timed.values())


def _shared(timed: list[ExpectedRun], whole: Description) -> Description:
    runs = [wanted.description.run for wanted in timed]
    run = {"runlog_rows": [key for one in runs for key in one.get("runlog_rows", ())]}
    for name in ("vehicle_id", "track"):
        if len(values := {one[name] for one in runs if name in one}) == 1:
            run[name] = values.pop()
    return Description(run, None, whole.own)


def _wanted(description: Description, recorded: RecordingHeader, settings: Settings) -> ExpectedRun:
    run = description.run
    if description.fault:
        return ExpectedRun(description, None, 0.0)
    scenario = settings.rules.scenarios(run["protocol"])[run["scenario"]]
    ttc_s = max(
        edition.measuring.start_ttc_s for edition in settings.rules.editions[run["protocol"]].values()
    )
    course = geometry_of(scenario).course(run, scenario, ttc_s)
    speed_kph = run.get("test_speed_kph") or max(scenario.speeds_kph.get("all", (0.0,)))
    return ExpectedRun(description, Search(course, antenna_of(run, recorded.log, settings)), speed_kph)


def _epoch_s(moment: datetime, track: str | None, settings: Settings) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone_of(track, settings))).timestamp()
