"""Search the vehicle's speed less its integrated acceleration for the faults of either sensor."""

import numpy as np

from brakeline.measure.sensors.agreement import STEP_S, Disagreement, share_of
from brakeline.measure.sensors.residuals import Residual, vehicle_slowing
from brakeline.measure.signals import Signals
from brakeline.measure.span import Span
from brakeline.messages import message
from brakeline.model.batch import KPH_PER_MPS, Instant
from brakeline.model.rules.model import Measuring

_BRAKING_KPH = 1.0  # lost within STEP_S
_FIRM_MPS2 = 2.5  # gentler braking is too slight to be timed
_NOISES = 5  # standard deviations of the speed's noise, in a difference of two samples
_UNFELT_KPH = 0.3
_ONSET_S = 0.4  # on each side of activation
_STEADY_MPS2 = 2.0  # deceleration that changes by less within STEP_S has built up
_TIGHTER = 0.6


def accelerometer_agreement(
    signals: Signals, span: Span, activation: Instant, measuring: Measuring
) -> list[Disagreement]:
    """Search for an offset, a lag and a sudden change. The most telling cause comes first."""
    residual = vehicle_slowing(signals, span)
    return [
        _lag(signals, residual, activation, measuring),
        _sudden_change(signals, residual, measuring),
        _offset(signals, span, residual, measuring),
        _unfelt_braking(signals, residual, activation),
    ]


def _offset(signals: Signals, span: Span, residual: Residual, measuring: Measuring) -> Disagreement:
    offset_mps2 = -residual.trend / KPH_PER_MPS

    def describe(run: int, _: float) -> str:
        return message(
            "vut_accel_mps2 is {offset:+.1f} m/s² off what vut_speed_kph shows, over the whole run. "
            "Level the accelerometer, or set its zero again.",
            offset=offset_mps2[run],
        )

    start_s = span.start.of(signals.batch["time_s"])
    return Disagreement(np.abs(offset_mps2) / measuring.accel_offset_mps2, start_s, describe)


def _lag(signals: Signals, residual: Residual, activation: Instant, measuring: Measuring) -> Disagreement:
    """As braking builds up, a late accelerometer misses what the full deceleration takes off in its lag."""
    batch, window, around = signals.batch, residual.window, signals.samples(_ONSET_S)
    before = np.maximum(activation.index - around, window.begin)
    after = np.minimum(activation.index + around, window.end)
    decel_mps2 = batch["vut_accel_mps2"][before] - batch["vut_accel_mps2"][after]
    runs = np.flatnonzero(activation.found & (window.lengths > 0) & (decel_mps2 >= _FIRM_MPS2))
    place = (window.offsets - window.begin)[runs]
    before_kph, after_kph = residual.values[place + before[runs]], residual.values[place + after[runs]]
    # The trend until then is the accelerometer's offset, which is no lag.
    until_s = residual.time_s[place + before[runs]] - residual.time_s[window.offsets[runs]]
    offset_kph = before_kph / np.maximum(until_s, 1.0)
    lasts_s = batch["time_s"][after[runs]] - batch["time_s"][before[runs]]
    missed_kph = before_kph - after_kph + offset_kph * lasts_s
    lag_s = np.zeros(len(batch))
    lag_s[runs] = missed_kph / KPH_PER_MPS / decel_mps2[runs]

    def describe(run: int, after_s: float) -> str:
        return message(
            "vut_accel_mps2 is {lag:.2f} s late or smoothed against vut_speed_kph as braking begins, "
            "{after:.2f} s after the start.",
            lag=lag_s[run],
            after=after_s,
        )

    noise_s = _NOISES * residual.noise / KPH_PER_MPS / np.maximum(decel_mps2, _FIRM_MPS2)
    return Disagreement(lag_s / (measuring.accel_lag_s + noise_s), activation.of(batch["time_s"]), describe)


def _unfelt_braking(signals: Signals, residual: Residual, activation: Instant) -> Disagreement:
    """Search for an activation after which the speed never falls, such as an impact's jolt that is early."""
    batch, window = signals.batch, residual.window
    lost_kph = batch["vut_speed_kph"][activation.index] - batch["vut_speed_kph"][window.end]
    runs = np.flatnonzero(activation.found & (window.lengths > 0) & (lost_kph < _UNFELT_KPH / 2))
    place = (window.offsets - window.begin)[runs]
    claimed_kph = np.zeros(len(batch))
    claimed_kph[runs] = (
        residual.detrended[place + window.end[runs]] - residual.detrended[place + activation.index[runs]]
    )

    def describe(run: int, after_s: float) -> str:
        return message(
            "vut_accel_mps2 shows braking by {size:.1f} km/h from {after:.2f} s after the start, "
            "but vut_speed_kph does not fall.",
            size=claimed_kph[run],
            after=after_s,
        )

    share = share_of(claimed_kph.clip(0), residual, _UNFELT_KPH)
    return Disagreement(share, activation.of(batch["time_s"]), describe)


def _sudden_change(signals: Signals, residual: Residual, measuring: Measuring) -> Disagreement:
    batch, window, samples = signals.batch, residual.window, signals.samples(STEP_S)
    change_kph = residual.change(residual.detrended, samples)
    # A bump shakes the accelerometer alone. It does no harm unless the car is braking, or the run is ending.
    is_braking = residual.change(batch["vut_speed_kph"][window.index], samples) < -_BRAKING_KPH
    braking_kph, braking_at_s = residual.largest(change_kph * is_braking)
    last_kph = np.zeros(len(batch))
    last_kph[window.lengths > 0] = change_kph[(window.offsets + window.lengths - 1)[window.lengths > 0]]

    # The speed at the end is the impact speed, so it has a tighter limit. Only while braking builds up may
    # the accelerometer's own slight lag make the speed seem low.
    earlier = batch["vut_accel_mps2"][np.maximum(window.end - samples, window.begin)]
    calm = batch["vut_accel_mps2"][np.maximum(window.end - samples // 4, window.begin)]
    is_tight = (calm < -_FIRM_MPS2 / 2) & ((np.abs(calm - earlier) < _STEADY_MPS2) | (last_kph > 0))
    last_share = share_of(last_kph, residual, measuring.speed_step_kph * np.where(is_tight, _TIGHTER, 1))
    braking_share = share_of(braking_kph, residual, measuring.speed_step_kph)
    at_end = last_share > braking_share
    size_kph = np.abs(np.where(at_end, last_kph, braking_kph))
    at_s = np.where(at_end, batch["time_s"][window.end], braking_at_s)

    def describe(run: int, after_s: float) -> str:
        return message(
            "vut_accel_mps2 and vut_speed_kph part by {size:.1f} km/h within {within:g} s, {after:.2f} s "
            "after the start. One of these two sensors is late, smoothed or faulty.",
            size=size_kph[run],
            within=STEP_S,
            after=after_s,
        )

    return Disagreement(np.maximum(last_share, braking_share), at_s, describe)
