"""Measure how far a run's sensors disagree, and say which channel did, when and by how much.

Each residual is searched for the shapes that faults give it. Each finding is counted as a share of what
sound sensors may show, and the check `sensor_agreement` takes the largest share.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from brakeline.measure.geometry.interface import CollisionGeometry
from brakeline.measure.sensors.residuals import SLIDE_S, Residual, level, target_travel, vehicle_travel
from brakeline.measure.signals import Signals
from brakeline.measure.span import Span
from brakeline.messages import joined, message
from brakeline.model.batch import KPH_PER_MPS, FactValues, Floats, Indices, Mask, Window
from brakeline.model.rules.model import Measuring, Scenario

STEP_S = 0.3  # a residual that changes within this time has stepped
_LEAP_S = 0.05  # a vehicle really may swerve, but not within this time
_KNOCK_S, _TARGET_BRAKES_KPH = 0.1, 2.5  # a target may lose this much within this time by its own brakes
_NOISES_ALLOWED = 6  # standard deviations of white noise, which is no lasting disagreement
_LAG_EXPLAINS = 0.7  # of a residual's variance, if the cause is a lag
_LAG_SHOWS_M = 0.05  # a lag that parts the channels by less is lost in the position's own error
_FAILS_FROM = 1.005  # a share is judged in whole percent


class Disagreement(NamedTuple):
    """One way in which channels may disagree. The arrays have an entry for each run."""

    share: Floats  # of what sound sensors may show
    at_s: Floats
    describe: Callable[[int, float], str]  # takes the run's number, and the time from its start


def position_agreement(
    signals: Signals,
    geometry: CollisionGeometry,
    span: Span,
    checked_until: Indices,
    scenario: Scenario,
    measuring: Measuring,
) -> tuple[list[Disagreement], list[Disagreement]]:
    """Search the vehicle's position, and the target's. Each list has the most telling cause first."""
    # While a tolerance applies to a position across the course, that judges it.
    swerve = level(signals, span, "vut_y_m", checked_until, span.end.next_index)
    vehicle = _along_course(signals, vehicle_travel(signals, span), measuring)
    vehicle.append(_sideways(swerve, signals.samples(_LEAP_S), measuring))
    off_course = geometry.off_course(signals, span, checked_until, scenario)
    target = [_sideways(off_course, signals.samples(SLIDE_S), measuring)]
    if geometry.is_pushed_along:
        target.append(_flies_away(signals, span, checked_until, measuring))
    target += _along_course(signals, target_travel(signals, span, geometry.travel, measuring), measuring)
    target.append(_leap_for_knock(signals, span, measuring))
    return vehicle, target


def disagrees(found: Sequence[Disagreement]) -> Mask:
    """Tell in which runs any of these is more than sound sensors show."""
    return np.fmax.reduce([one.share for one in found]) >= _FAILS_FROM


def agreement_facts(groups: Sequence[Sequence[Disagreement]], start_s: Floats) -> FactValues:
    """Return the value of `sensor_agreement`, its time, and a sentence for each group that disagrees."""
    every = [one for found in groups for one in found]
    shares = np.nan_to_num([one.share for one in every])
    worst, runs = shares.argmax(axis=0), np.arange(len(start_s))
    details = np.full(len(start_s), None)
    at_s = np.array([one.at_s for one in every])[worst, runs]
    for run in np.flatnonzero(disagrees(every)).tolist():
        told = _first_causes(groups, run)
        details[run] = joined([one.describe(run, one.at_s[run] - start_s[run]) for one in told], " ")
        at_s[run] = told[0].at_s[run]
    return {
        "sensor_agreement": 100 * shares[worst, runs],
        "sensor_agreement_at_s": at_s,
        "sensor_agreement_detail": details,
    }


def _first_causes(groups: Sequence[Sequence[Disagreement]], run: int) -> list[Disagreement]:
    """Return, of each group that disagrees in a run, its most telling cause."""
    causes = []
    for group in groups:
        failed = [one for one in group if one.share[run] >= _FAILS_FROM]
        causes += failed[:1]
    return causes


def _along_course(signals: Signals, residual: Residual, measuring: Measuring) -> list[Disagreement]:
    """Search a position less its integrated speed for a lag, a step, a slide and a steady drift."""
    names = {"position": residual.channel, "speed": residual.against}
    sudden_m, step_at_s = residual.largest(residual.change(residual.detrended, signals.samples(STEP_S)))
    step_m = sudden_m + residual.trend * STEP_S
    slide_m, apart_m = residual.spread(residual.detrended), residual.spread(residual.values)
    # A satellite fix wanders further in a longer run.
    slide_m /= np.maximum(residual.spread(residual.time_s) / measuring.start_ttc_s, 1)
    lag_s = _lag_s(residual, apart_m > _LAG_SHOWS_M / 2)
    drift_kph = residual.trend * KPH_PER_MPS
    _, furthest_at_s = residual.largest(residual.values)

    def describe_lag(run: int, after_s: float) -> str:
        values = names | {"lag": abs(lag_s[run]), "size": apart_m[run], "after": after_s}
        if lag_s[run] > 0:
            return message(
                "{speed} is {lag:.2f} s late or smoothed against {position}. They are {size:.2f} m apart "
                "{after:.2f} s after the start.",
                **values,
            )
        return message(
            "{position} is {lag:.2f} s late or smoothed against {speed}. They are {size:.2f} m apart "
            "{after:.2f} s after the start.",
            **values,
        )

    def describe_step(run: int, after_s: float) -> str:
        return message(
            "{position} moves by {size:+.2f} m that {speed} does not show, {after:.2f} s after the start.",
            size=step_m[run],
            after=after_s,
            **names,
        )

    def describe_slide(run: int, after_s: float) -> str:
        return message(
            "{position} slides away from what {speed} shows, by {size:.2f} m at {after:.2f} s "
            "after the start.",
            size=apart_m[run],
            after=after_s,
            **names,
        )

    return [
        Disagreement(np.abs(lag_s) / measuring.speed_lag_s, furthest_at_s, describe_lag),
        Disagreement(share_of(sudden_m, residual, measuring.position_step_m), step_at_s, describe_step),
        Disagreement(share_of(slide_m, residual, measuring.position_slide_m), furthest_at_s, describe_slide),
        Disagreement(np.abs(drift_kph) / measuring.position_drift_kph, furthest_at_s, describe_slide),
    ]


def _lag_s(residual: Residual, are_apart: Mask) -> Floats:
    """Return how late the speed is against the position, or zero where that is not what parts them.

    A speed that is late by some time leaves a residual of that time multiplied by the speed's change.
    """
    if not are_apart.any():
        return np.zeros(len(are_apart))
    time_s = residual.centred_time_s
    trend = residual.window.each(residual.slope(residual.rate, time_s))
    rate = residual.centred(residual.rate) - trend * time_s
    lag_s = residual.slope(residual.detrended, rate)
    lasting = residual.mean(residual.detrended**2) - residual.noise**2
    explains = lag_s**2 * residual.mean(rate**2) > _LAG_EXPLAINS * lasting
    shows = share_of(lag_s * residual.spread(residual.rate), residual, _LAG_SHOWS_M) > 1
    return np.where(are_apart & explains & shows, lag_s, 0.0)


def _sideways(residual: Residual, samples: Indices, measuring: Measuring) -> Disagreement:
    """Search a position across its body's course for a move that is too quick."""
    moved_m, at_s = residual.largest(residual.change(residual.values, samples))

    def describe(run: int, after_s: float) -> str:
        if residual.channel == "target_x_m" and moved_m[run] > 0:
            return message(
                "target_x_m leaves its course by {size:.2f} m, {after:.2f} s after the start, as if the "
                "target were hit while the bumper line is clear of its box. See the video.",
                size=moved_m[run],
                after=after_s,
            )
        return message(
            "{position} leaps across its course by {size:+.2f} m, {after:.2f} s after the start.",
            position=residual.channel,
            size=moved_m[run],
            after=after_s,
        )

    return Disagreement(np.abs(moved_m) / measuring.sideways_step_m, at_s, describe)


def _flies_away(signals: Signals, span: Span, begin: Indices, measuring: Measuring) -> Disagreement:
    """Search the speed of a target ahead for a knock that came before any contact."""
    residual = level(signals, span, "target_speed_kph", begin)
    gain_kph, at_s = residual.largest(residual.change(residual.values, signals.samples(_KNOCK_S)))

    def describe(run: int, after_s: float) -> str:
        return message(
            "target_speed_kph changes by {size:+.1f} km/h within {within:g} s, {after:.2f} s after the "
            "start, while the bumper line is clear of the box. If the target was hit, a position or a clock "
            "is wrong.",
            size=gain_kph[run],
            within=_KNOCK_S,
            after=after_s,
        )

    limit_kph = np.where(gain_kph > 0, measuring.knocked_kph, _TARGET_BRAKES_KPH)
    return Disagreement(share_of(gain_kph, residual, limit_kph), at_s, describe)


def _leap_for_knock(signals: Signals, span: Span, measuring: Measuring) -> Disagreement:
    """Search a knock that made the contact for a leap. No hit gives a target over twice the car's speed."""
    batch, contact = signals.batch, span.contact
    last = np.minimum(contact.index + signals.samples(_LEAP_S), batch.last - 1)
    knock = Window(contact.index, np.where(span.knocked, last, -1))
    leap_m = knock.reduce(np.maximum, batch["target_x_m"][knock.index + 1] - batch["target_x_m"][knock.index])
    thrown_m = 2 * batch["vut_speed_kph"][contact.index] / KPH_PER_MPS * signals.update_step_s

    def describe(run: int, after_s: float) -> str:
        return message(
            "target_x_m leaps by {size:.2f} m in one sample, {after:.2f} s after the start. That was taken "
            "for a hit, but is too quick for one. See the video.",
            size=leap_m[run],
            after=after_s,
        )

    return Disagreement(
        leap_m / (thrown_m + measuring.sideways_step_m), contact.of(batch["time_s"]), describe
    )


def share_of(size: Floats, residual: Residual, limit: float | Floats) -> Floats:
    """Return a size as a share of its limit. White noise widens the limit, by three times at most."""
    return np.abs(size) / (limit + np.minimum(_NOISES_ALLOWED * residual.noise, 3 * limit))
