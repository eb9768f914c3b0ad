"""Give a vehicle's log the target that a platform logged by itself, and check that their clocks agree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brakeline.io.source import Source
from brakeline.io.telemetry.describe import Described
from brakeline.io.telemetry.ordering import Flaw, Flaws, add_flaws
from brakeline.measure.cut import Cut
from brakeline.measure.geometry.interface import Course
from brakeline.measure.recordings.recording import TARGET_CHANNELS, Row
from brakeline.messages import message
from brakeline.model.batch import KPH_PER_MPS, Channels, Floats
from brakeline.model.channels import TARGET_POSITION
from brakeline.model.rules.book import RuleBook
from brakeline.model.sampling import between_updates, mean_step_s

TARGET_RATE = "_target_rate_hz"  # a channel: the rate of the log that gave each sample its target
_HEADING = "target_heading_deg"
_LONGEST_GAP_S = 0.05
_HELD_SHARE = 0.9  # fewer updates than this for each sample are no accident
_SAME_TARGET_M = 0.1
_STANDING_KPH = 1.0
# A knock moves the target further than this, within this time, from where its own motion would take it.
_KNOCK_M, _KNOCK_S = 0.15, 0.2
_OUT_OF_REACH_M = 0.5  # more than the bumper's curve and the positions' errors explain


class TargetSamples(NamedTuple):
    """The samples of a target's own log. Its times are seconds since 1970."""

    source: Source
    channels: Channels
    flaws: Sequence[Flaw]
    step_s: float


def target_log(source: Source, channels: Channels, flaws: Sequence[Flaw], zero_s: float) -> TargetSamples:
    """Prepare a target's samples to be joined."""
    channels = {name: channels[name] for name in ("time_s", *TARGET_CHANNELS, _HEADING) if name in channels}
    step_s = mean_step_s(channels["time_s"])
    for name in TARGET_POSITION:
        # Once it is on the vehicle's clock, nothing would show that a position had been held.
        smooth_m, rate_hz = between_updates(channels["time_s"], channels[name])
        if rate_hz * step_s < _HELD_SHARE:
            channels[name], step_s = smooth_m, 1 / rate_hz
        if 1 < len(updates_s := channels["time_s"][np.isfinite(channels[name])]) < len(channels[name]):
            step_s = max(step_s, mean_step_s(updates_s))  # it is blank between its updates
    channels["time_s"] = channels["time_s"] + zero_s
    if _HEADING in channels:
        heading_deg = channels[_HEADING] = channels[_HEADING].copy()
        known = np.isfinite(heading_deg)
        heading_deg[known] = np.unwrap(heading_deg[known], period=360)
    moved = [flaw._replace(from_s=flaw.from_s + zero_s, to_s=flaw.to_s + zero_s) for flaw in flaws]
    return TargetSamples(source, channels, moved, step_s)


def with_target(
    channels: Channels, zero_s: float, logs: Sequence[TargetSamples]
) -> tuple[Channels, list[Flaw]]:
    """Interpolate the target at the vehicle's times. Two logs that give different targets are a flaw."""
    time_s = channels["time_s"]
    at_s = time_s + zero_s
    names = dict.fromkeys([*TARGET_CHANNELS, *(_HEADING for log in logs if _HEADING in log.channels)])
    target = {name: np.full(len(at_s), np.nan) for name in (*names, TARGET_RATE)}
    given_by = np.full(len(at_s), -1)
    flaws: Flaws = {0: []}
    for number, log in enumerate(logs):
        log_s = log.channels["time_s"]
        if not len(at_s) or log_s[0] > at_s[-1] or log_s[-1] < at_s[0]:
            continue
        own = {name: _at(at_s, log, name) for name in names if name in log.channels}
        apart_m = np.hypot(own["target_x_m"] - target["target_x_m"], own["target_y_m"] - target["target_y_m"])

        def disagreement(row: int, name: str = log.source.name) -> str:
            return message(
                "{one} and {other} give different targets at the same time. Remove the log of the "
                "target that was not used, or give it another track.",
                one=logs[given_by[row]].source.name,
                other=name,
            )

        add_flaws(
            flaws, np.flatnonzero(apart_m > _SAME_TARGET_M), time_s, np.zeros_like(given_by), disagreement
        )
        fills = np.isnan(target["target_x_m"]) & ~np.isnan(own["target_x_m"])
        for name, values in own.items():
            target[name][fills] = values[fills]
        target[TARGET_RATE][fills], given_by[fills] = 1 / log.step_s, number
    return channels | target, [flaw._replace(reason="ambiguous") for flaw in flaws[0]]


def joined_target_facts(cut: Cut, course: Course, run: Described, rules: RuleBook) -> tuple[Row, str | None]:
    """Give the facts of a run whose target was joined to it, and any reason to doubt the clocks."""
    time_s = cut["time_s"]
    inside = (time_s >= cut.start_s) & (time_s <= cut.over_s)
    rates_hz, speeds_kph = cut[TARGET_RATE][inside], np.abs(cut["target_speed_kph"][inside])
    if np.isnan(rates_hz).all():
        return {}, None
    set_kph = run.get(
        "target_set_speed_kph", rules.scenarios(run["protocol"])[run["scenario"]].target_speed_kph
    )
    facts: Row = {"target_rate_hz": float(np.nanmin(rates_hz)) if set_kph else None}
    if set_kph and not np.any(speeds_kph > _STANDING_KPH):
        return facts, (
            message(
                "In the run {run_id}, the target's own log has it standing still. If it did move, the two "
                "clocks disagree: GPS time, for one, is 18 s ahead of UTC. Set both loggers to one clock.",
                run_id=run["run_id"],
            )
        )
    offset_s = _knock_offset_s(cut, course) if course.is_straight else None
    if offset_s is None:
        return facts, None
    return facts | {"clock_offset_s": offset_s}, (
        message(
            "In the run {run_id}, the target's own log has it knocked {offset_s:+.2f} s from when the "
            "vehicle reaches it. The two clocks or origins disagree, so the result may be wrong. See the "
            "video, and set both loggers to one clock.",
            run_id=run["run_id"],
            offset_s=offset_s,
        )
    )


def _at(at_s: Floats, log: TargetSamples, name: str) -> Floats:
    """Interpolate a channel, but not across a dropout or beyond the log."""
    begin, stop = np.searchsorted(log.channels["time_s"], (at_s[0] - 1, at_s[-1] + 1))
    time_s, values = log.channels["time_s"][begin:stop], log.channels[name][begin:stop]
    time_s, values = time_s[known := np.isfinite(values)], values[known]
    if len(time_s) < 2:
        return np.full(len(at_s), np.nan)
    after = np.searchsorted(time_s, at_s).clip(1, len(time_s) - 1)
    in_gap = time_s[after] - time_s[after - 1] - log.step_s > _LONGEST_GAP_S + 1e-5
    return np.where(in_gap, np.nan, np.interp(at_s, time_s, values, left=np.nan, right=np.nan))


def _knock_offset_s(cut: Cut, course: Course) -> float | None:
    """Give the time from the vehicle's arrival to the target's knock, if it is knocked while out of reach."""
    time_s = cut["time_s"]

    def target_m(at_s: Floats | float) -> Floats:
        return np.asarray(np.interp(at_s, time_s, cut["target_x_m"]))

    pushed_m = cut["target_x_m"] - 2 * target_m(time_s - _KNOCK_S) + target_m(time_s - 2 * _KNOCK_S)
    knocked = np.flatnonzero((pushed_m > _KNOCK_M) & (time_s >= cut.start_s + 2 * _KNOCK_S))
    if not len(knocked):
        return None
    seen_s = float(time_s[knocked[0]])
    before_s = seen_s - _KNOCK_S
    own_mps = (target_m(before_s) - target_m(before_s - 1.0)) / 1.0
    unknocked_m = target_m(before_s) + own_mps * (time_s - before_s)
    # The knock began where the target's departure from its own motion, carried back, is nothing.
    off_m, later_m = np.interp((seen_s, seen_s + 0.05), time_s, cut["target_x_m"] - unknocked_m)
    knock_s = seen_s - (min(0.05 * off_m / (later_m - off_m), _KNOCK_S) if later_m > off_m else 0.0)
    gaps_m = unknocked_m - course.setback_m - cut["vut_x_m"]
    gap_m = float(np.interp(knock_s, time_s, gaps_m))
    if not abs(gap_m) > _OUT_OF_REACH_M:
        return None
    if len(reached := np.flatnonzero((gaps_m <= 0) & (time_s >= cut.start_s))):
        return round(knock_s - float(time_s[reached[0]]), 2)
    closing_mps = np.interp(knock_s, time_s, cut["vut_speed_kph"]) / KPH_PER_MPS - own_mps
    # A target that drives off after the vehicle has stopped is no sign of anything.
    return round(float(-gap_m / closing_mps), 2) if closing_mps > 1 else None
