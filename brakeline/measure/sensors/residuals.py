"""What is left of one channel when another that shows the same motion is taken from it.

Position, speed and acceleration are one motion. So a position less its integrated speed stays level, and so
does a speed less its integrated acceleration. One mechanism serves the vehicle and the target.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from brakeline.measure.signals import Signals
from brakeline.measure.span import Span
from brakeline.model.batch import KPH_PER_MPS, Floats, Indices, Instant, Window, first_true
from brakeline.model.rules.approaches import Travel
from brakeline.model.rules.model import Measuring

SLIDE_S = 0.5  # the time within which a target may not leave its course
_MILLIONTHS = 1e6  # sums of whole numbers are exact, so that no run's residual depends on its batch
_HARDEST_BRAKING_MPS2 = 12.0
_JOLT_S = 0.05  # with positions a few centimetres out, an impact may show this long before contact


@dataclass(frozen=True)
class Residual:
    """A channel over each run's window, less what another channel says of it. It begins at zero."""

    channel: str
    against: str | None  # None where the channel by itself should stay level
    window: Window
    time_s: Floats  # like `values` and `rate`, it has an entry for each sample of the window
    values: Floats  # in the channel's unit
    rate: Floats  # of the channel, per second, as the other channel gives it

    @property
    def unit(self) -> str:
        """The unit of the values."""
        return "km/h" if self.channel.endswith("_kph") else "m"

    @cached_property
    def noise(self) -> Floats:
        """The standard deviation of each run's white noise."""
        steps = np.abs(_steps(self.window, self.values))
        return np.sqrt(np.pi) / 2 * self.mean(steps)

    @cached_property
    def trend(self) -> Floats:
        """The slope of each run's straight-line fit, per second."""
        return self.slope(self.values, self.centred_time_s)

    @cached_property
    def detrended(self) -> Floats:
        """The values less that line."""
        return self.centred(self.values) - self.window.each(self.trend) * self.centred_time_s

    @cached_property
    def centred_time_s(self) -> Floats:
        """The time from the middle of each run's window."""
        return self.centred(self.time_s)

    def mean(self, inside: Floats) -> Floats:
        """Return each run's mean."""
        return self.window.reduce(np.add, inside) / self.window.lengths

    def centred(self, inside: Floats) -> Floats:
        """Take each run's mean from its values."""
        return inside - self.window.each(self.mean(inside))

    def slope(self, inside: Floats, centred: Floats) -> Floats:
        """Return each run's least-squares slope of `inside` against a series whose mean is zero."""
        return self.mean(inside * centred) / (self.mean(centred * centred) + 1e-12)

    def spread(self, inside: Floats) -> Floats:
        """Return each run's highest value less its lowest."""
        return self.window.reduce(np.maximum, inside) - self.window.reduce(np.minimum, inside)

    def change(self, inside: Floats, samples: Indices) -> Floats:
        """Return at each sample the change over that many samples, or since the window began."""
        window = self.window
        earlier = np.maximum(np.arange(len(inside)) - window.each(samples), window.each(window.offsets))
        return inside - inside[earlier]

    def largest(self, inside: Floats) -> tuple[Floats, Floats]:
        """Return each run's value of the largest magnitude, and its time."""
        window, size = self.window, np.abs(inside)
        if not len(inside):
            return (np.full(len(window.begin), np.nan),) * 2
        at_peak = size == window.each(window.reduce(np.maximum, size))
        place = Instant.on(first_true(at_peak, window.offsets, window.offsets + window.lengths - 1))
        return place.of(inside), place.of(self.time_s)


def vehicle_travel(signals: Signals, span: Span) -> Residual:
    """Compare the vehicle's position with its speed. A leap that makes the contact is included."""
    window = _measured(span, span.end.next_index)
    speed_mps = signals.batch["vut_speed_kph"][window.index] / KPH_PER_MPS
    if "vut_heading_deg" in signals.batch.channels:
        speed_mps *= np.cos(np.radians(np.nan_to_num(signals.batch["vut_heading_deg"][window.index])))
    return _integrated(signals, "vut_x_m", "vut_speed_kph", window, speed_mps)


def vehicle_slowing(signals: Signals, span: Span) -> Residual:
    """Compare the vehicle's speed with its accelerometer. Integrating needs no filter."""
    window = _until_impact(span)
    accel_mps2 = signals.unfiltered_accel_mps2[window.index]
    jolted, _ = _in_jolt(signals, span, window)
    accel_mps2[jolted] = accel_mps2[jolted].clip(-_HARDEST_BRAKING_MPS2, _HARDEST_BRAKING_MPS2)
    return _integrated(signals, "vut_speed_kph", "vut_accel_mps2", window, accel_mps2 * KPH_PER_MPS)


def target_travel(signals: Signals, span: Span, travel: Travel, measuring: Measuring) -> Residual:
    """Compare the target's position along its course with its speed."""
    window = _until_impact(span)
    speed_kph = signals.batch["target_speed_kph"][window.index]
    jolted, calm = _in_jolt(signals, span, window)
    speed_kph[jolted] = speed_kph[calm]
    speed_kph[np.abs(speed_kph) <= measuring.standstill_kph] = 0  # a speed's noise has no sign
    channel = f"target_{travel.axis}_m"
    speed_mps = speed_kph * (travel.sign / KPH_PER_MPS)
    return _without_knock(signals, span, _integrated(signals, channel, "target_speed_kph", window, speed_mps))


def level(
    signals: Signals, span: Span, channel: str, begin: Indices, last: Indices | None = None
) -> Residual:
    """Take a channel that should stay level, from sample `begin` to the end of the run or to `last`."""
    whole = _until_impact(span)
    end = whole.end if last is None else np.maximum(whole.end, last)
    window = Window(np.maximum(begin, whole.begin), np.where(whole.lengths > 0, end, -1))
    logged = signals.batch[channel]
    values = logged[window.index] - window.each(logged[window.begin])
    time_s = signals.batch["time_s"][window.index]
    return _without_knock(
        signals, span, Residual(channel, None, window, time_s, values, np.zeros(len(values)))
    )


def _measured(span: Span, last: Indices) -> Window:
    """Return the samples from the start to `last`, in the runs that have a start and an end."""
    return Window(span.start.index, np.where(span.start.found & span.end.found, last, -1))


def _until_impact(span: Span) -> Window:
    """Return the span. The sample that ends a run must be sound too, unless an impact has shaken it."""
    return _measured(span, np.where(span.contact.found, span.end.index, span.end.next_index))


def _in_jolt(signals: Signals, span: Span, window: Window) -> tuple[Indices, Indices]:
    """Return the places in the window at which the impact may show, and for each the last calm place."""
    # A slow sensor's last update before the impact is joined by a line to its first one after it.
    count = signals.samples(_JOLT_S + signals.update_step_s - signals.step_s)
    last = window.offsets + window.lengths - 1
    calm = np.maximum(last - count, window.offsets)
    jolt = Window(calm + 1, np.where(span.contact.found, last, -1))
    return jolt.index, jolt.each(calm)


def _without_knock(signals: Signals, span: Span, residual: Residual) -> Residual:
    """Leave out the first of the knock. It can only push the target on, so a step back still shows."""
    if residual.channel not in ("target_x_m", "target_speed_kph"):
        return residual
    jolted, calm = _in_jolt(signals, span, residual.window)
    values = residual.values.copy()
    values[jolted] = np.minimum(values[jolted], values[calm])
    return replace(residual, values=values)


def _integrated(signals: Signals, channel: str, against: str, window: Window, rate: Floats) -> Residual:
    """Take from a channel the integral of its `rate`, which comes from the channel `against`."""
    time_s = signals.batch["time_s"][window.index]
    moved = _steps(window, signals.batch[channel][window.index])
    mean_rate = rate - _steps(window, rate) / 2
    unexplained = moved - mean_rate * _steps(window, time_s)
    if signals.has_uneven_rows:
        # A clock that jitters by less than a step may have stamped samples that were taken evenly.
        even_s = (window.index - window.each(window.begin)) * window.each(signals.step_s)
        evenly = moved - mean_rate * _steps(window, even_s)
        jitter_s = window.reduce(np.maximum, time_s - even_s) - window.reduce(np.minimum, time_s - even_s)
        is_even = window.reduce(np.add, np.abs(evenly)) < window.reduce(np.add, np.abs(unexplained)) / 2
        unexplained = np.where(window.each(is_even & (jitter_s < signals.step_s)), evenly, unexplained)
    whole = np.rint(np.nan_to_num(unexplained * _MILLIONTHS, copy=False).clip(-1e12, 1e12)).astype(np.int64)
    total = np.cumsum(whole)
    filled = window.lengths > 0
    total -= np.repeat(total[window.offsets[filled]], window.lengths[filled])
    return Residual(channel, against, window, time_s, total / _MILLIONTHS, rate)


def _steps(window: Window, inside: Floats) -> Floats:
    """Return the change from the sample before, which is zero at the first of each run."""
    steps = np.empty_like(inside)
    np.subtract(inside[1:], inside[:-1], out=steps[1:])
    steps[window.offsets[window.lengths > 0]] = 0
    return steps
