"""Make a batch fit to measure: mend wild samples, bridge dropouts, remember the long ones, and filter."""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.clock import Clock, Gaps, is_too_long, restore_rows
from brakeline.measure.contact import COURSES, KPH_PER_MPS, TRAVEL
from brakeline.measure.filtering import low_pass
from brakeline.measure.held import BODY_CHANNELS, Held, find_blanks, find_held, find_held_speed
from brakeline.measure.wild import WildSamples, without_wild
from brakeline.model.batch import Batch, Floats, Indices, Mask, Window, first_true
from brakeline.model.channels import FLAGS
from brakeline.model.rules.model import Measuring
from brakeline.model.sampling import LEAST_STEPS, LONGEST_HOLD_S, mean_step_s

FILTERED = ("vut_accel_mps2", "vut_yaw_rate_dps")
_LOCATING = ("vut_x_m", "vut_speed_kph", "target_x_m", "target_speed_kph")
_CREEPING_KPH = 2.0  # a standing target may really roll back this fast
_RARE_UPDATES_S = 0.03  # between updates this far apart, a line would lead a target ahead into its knock


@dataclass(frozen=True)
class Signals:
    """A batch that is ready to be measured, and what was lacking in its log."""

    batch: Batch  # with NaN only where a run lacks a channel altogether; FILTERED channels are filtered
    step_s: Floats
    missing_rows: Gaps
    gaps: dict[str, Gaps]
    max_gap_s: float
    first_located: Indices  # the first sample at which every position and speed has been logged
    updates_s: list[dict[int, Floats]]  # by run: the times of uneven rows, and of each slow body's updates
    held_speeds: list[Gaps]  # from one update to the next, where only a speed was held
    update_step_s: Floats  # of the slowest moving channel
    has_uneven_rows: bool
    wild: list[WildSamples]
    unfiltered_accel_mps2: Floats

    def gap_at_s(self, channel: str, from_s: Floats, to_s: Floats) -> Floats:
        """Return where the channel's first long gap within those times begins; NaN for a run without one."""
        if channel not in self.batch.channels:
            return from_s
        begins_s = np.full(len(self.batch), np.nan)
        for gaps in (self.missing_rows, self.gaps.get(channel)):
            if gaps is not None and len(gaps.run):
                # What a gap lacks before those times does not count toward its length.
                lacks_s = gaps.to_s - self.step_s[gaps.run] / 2 - from_s[gaps.run]
                inside = (gaps.from_s < to_s[gaps.run]) & (lacks_s > self.max_gap_s)
                np.fmin.at(begins_s, gaps.run[inside], gaps.from_s[inside])
        return begins_s

    def rate_hz(self, from_s: Floats, to_s: Floats) -> Floats:
        """Return the lowest rate between those times: that of the rows, or of a body's own updates."""
        step_s = self.step_s.copy()
        for number, by_run in enumerate(self.updates_s):
            for run, times_s in by_run.items():
                inside_s = times_s[(times_s >= from_s[run]) & (times_s <= to_s[run])]
                if len(inside_s) > LEAST_STEPS:
                    step_s[run] = max(mean_step_s(inside_s), step_s[run] if number else 0)
        rate_hz = 1 / step_s
        for holds in self.held_speeds:
            inside = (holds.from_s >= from_s[holds.run]) & (holds.from_s <= to_s[holds.run])
            runs, held_s = holds.run[inside], (holds.to_s - holds.from_s)[inside]
            count, total_s = np.bincount(runs, minlength=len(step_s)), np.bincount(runs, held_s, len(step_s))
            speed_hz = count / np.where(count > 0, total_s, np.nan)
            # A short braking shows few updates, so their rate is known only roughly.
            rate_hz = np.fmin(rate_hz, np.where(speed_hz > 50, speed_hz.round(-1), speed_hz))
        if "target_rate_hz" in self.batch.runs.columns:
            return np.fmin(rate_hz, self.batch.number("target_rate_hz"))
        return rate_hz

    def samples(self, duration_s: float | Floats) -> Indices:
        """Return how many of each run's samples last this long."""
        return np.round(np.nan_to_num(duration_s / self.step_s, posinf=0).clip(0, 1e6)).astype(np.intp)


def unsigned_target_kph(speed_kph: Floats, approach: str) -> Floats:
    """Return the target's speed along its course, whichever sign its logger gives to that direction."""
    if approach in TRAVEL:
        return np.abs(speed_kph)
    backward = speed_kph < -_CREEPING_KPH
    return np.where(backward, -speed_kph, speed_kph) if backward.any() else speed_kph


def prepare(batch: Batch, measuring: Measuring, approach: str = "turning") -> Signals:
    """Repair and filter the channels. `approach` is the scenario's, and gives the target's course."""
    if "target_speed_kph" in batch.channels:
        batch = batch.with_channels(target_speed_kph=unsigned_target_kph(batch["target_speed_kph"], approach))
    clock = Clock.of(batch)
    updates_s = [{run: batch["time_s"][batch.first[run] : batch.last[run] + 1] for run in clock.uneven}]
    batch, slow, held_speeds = _without_held(batch, approach)
    updates_s += [held.updates_s for held in slow]
    update_step_s = _update_steps_s(slow, clock)
    batch, wild = without_wild(batch, measuring)
    batch, missing_rows = restore_rows(batch, clock, measuring.max_gap_s)

    channels, gaps, first_located = dict(batch.channels), {}, batch.first
    # The target's speed comes first, because its position is carried on at that speed.
    for name in sorted(channels.keys() - {"time_s"}, key=lambda name: name != "target_speed_kph"):
        values = channels[name]
        if name.endswith("_heading_deg"):
            values = _unwrapped_deg(batch, values)
        if not (known := np.isfinite(values)).all():
            holes = _Holes.of(batch, known, update_step_s.get(name, clock.step_s), measuring.max_gap_s)
            values, gaps[name] = holes.interpolated(values, stepwise=name in FLAGS), holes.gaps
            if name in BODY_CHANNELS["target"] and approach in COURSES:
                holes.carry_target_on(name, values, channels["target_speed_kph"], COURSES[approach])
            if name in _LOCATING:
                first_located = np.maximum(first_located, first_true(known, batch.first, batch.last))
        channels[name] = values
    filtered = {
        name: low_pass(batch, channels[name], clock.step_s, measuring)
        for name in FILTERED
        if name in channels
    }
    slowest_s = np.max([clock.step_s, *update_step_s.values()], axis=0)
    if "target_rate_hz" in batch.runs.columns:
        slowest_s = np.fmax(slowest_s, 1 / batch.number("target_rate_hz"))
    return Signals(
        batch=batch.with_channels(**channels | filtered),
        step_s=clock.step_s,
        missing_rows=missing_rows,
        gaps=gaps,
        max_gap_s=measuring.max_gap_s,
        first_located=first_located,
        updates_s=updates_s,
        held_speeds=held_speeds,
        update_step_s=np.where(slowest_s > LONGEST_HOLD_S, clock.step_s, slowest_s),
        has_uneven_rows=len(clock.uneven) > 0,
        wild=wild,
        unfiltered_accel_mps2=channels["vut_accel_mps2"],
    )


def _without_held(batch: Batch, approach: str) -> tuple[Batch, list[Held], list[Gaps]]:
    """Blank what was only repeated. Return the batch, its slow channels, and the holds of its speeds."""
    slow, held_speeds = [], []
    for body, axes in _axes_of_travel(approach).items():
        speed = f"{body}_speed_kph"
        if speed not in batch.channels:
            continue
        slow.append(find_blanks(batch, body, f"{body}_{axes[0]}_m", BODY_CHANNELS[body]))
        slow.append(find_blanks(batch, body, speed, (speed,)))
        slow.append(find_held(batch, body, axes))
        batch = batch.with_channels(**slow[-1].channels)
        held, holds = find_held_speed(batch, speed)
        batch = batch.with_channels(**held.channels)
        slow.append(held)
        held_speeds.append(holds)
    return batch, slow, held_speeds


def _update_steps_s(slow: list[Held], clock: Clock) -> dict[str, Floats]:
    """Return each run's time between updates, for the channels that are slower than the rows in some run."""
    steps_s: dict[str, Floats] = {}
    for held in slow:
        runs = list(held.step_s)
        for name in held.channels:
            own_s = steps_s.setdefault(name, clock.step_s.copy())
            own_s[runs] = np.maximum(own_s[runs], list(held.step_s.values()))
    return steps_s


def _axes_of_travel(approach: str) -> dict[str, str]:
    if approach not in COURSES:
        return {"vut": "xy", "target": "xy"}
    return {"vut": "x", "target": "y" if approach in TRAVEL else "x"}


def _unwrapped_deg(batch: Batch, heading_deg: Floats) -> Floats:
    """Return headings that start within ±180° and never jump by a turn, so that they can be interpolated."""
    known = np.flatnonzero(np.isfinite(heading_deg))
    wrapped_deg = (heading_deg[known] + 180) % 360 - 180
    turns = np.cumsum(np.round(np.diff(wrapped_deg, prepend=0.0) / 360))
    first_known = np.searchsorted(known, batch.first[batch.run_of(known)])
    unwrapped_deg = np.full(len(heading_deg), np.nan)
    unwrapped_deg[known] = wrapped_deg - 360 * (turns - turns[first_known])
    return unwrapped_deg


@dataclass(frozen=True)
class _Holes:
    """The stretches in which one channel has no value. Each array has an entry per stretch."""

    samples: Window
    run: Indices
    leads: Mask  # it begins its run
    trails: Mask  # it ends its run
    from_s: Floats  # the times of the good samples around it
    to_s: Floats
    too_long: Mask
    elapsed_s: Floats  # since `from_s`, at each of the samples
    carried_s: Floats  # for how long a lost target is carried on

    @staticmethod
    def of(batch: Batch, known: Mask, step_s: Floats, max_gap_s: float) -> "_Holes":
        time_s, samples = batch["time_s"], Window(*batch.stretches(~known))
        run = batch.run_of(samples.begin)
        leads, trails = samples.begin == batch.first[run], samples.end == batch.last[run]
        row_s = ((time_s[batch.last] - time_s[batch.first]) / (batch.lengths - 1))[run]
        from_s = time_s[samples.begin - 1 + leads] - leads * row_s
        to_s = time_s[samples.end + 1 - trails] + trails * row_s
        # Rows are counted, as a jittering clock may stretch the time between the two good samples.
        missing_s = (samples.lengths + 1) * np.minimum(row_s, step_s[run]) - step_s[run]
        too_long = is_too_long(missing_s, step_s[run], max_gap_s) | (leads & trails)
        elapsed_s = time_s[samples.index] - samples.each(from_s)
        carried_s = max_gap_s + 2.5 * step_s[run]
        return _Holes(samples, run, leads, trails, from_s, to_s, too_long, elapsed_s, carried_s)

    @property
    def gaps(self) -> Gaps:
        return Gaps(self.run[self.too_long], self.from_s[self.too_long], self.to_s[self.too_long])

    def interpolated(self, values: Floats, stepwise: bool) -> Floats:
        before, after = self.samples.begin - 1 + self.leads, self.samples.end + 1 - self.trails
        left = np.where(self.leads & self.trails, np.nan, values[np.where(self.leads, after, before)])
        right = left if stepwise else np.where(self.trails, left, values[after])
        slope = (right - left) / (self.to_s - self.from_s)
        filled = values.copy()
        filled[self.samples.index] = self.samples.each(left) + self.samples.each(slope) * self.elapsed_s
        return filled

    def carry_target_on(
        self, name: str, filled: Floats, speed_kph: Floats, course: tuple[float, float]
    ) -> None:
        """Continue the target's motion into each hole: the value after it may show a target already hit."""
        rare = self.to_s - self.from_s > _RARE_UPDATES_S if course == COURSES["ahead"] else False
        chosen = ~self.leads & (self.too_long | self.trails | rare | (name == "target_x_m"))
        before, each = self.samples.begin - 1, self.samples.each
        share = dict(zip(("target_x_m", "target_y_m"), course, strict=True)).get(name)
        onward_mps = share * speed_kph[before] / KPH_PER_MPS if share else np.zeros(len(before))
        carried = each(chosen) & (self.elapsed_s <= each(self.carried_s))
        filled[self.samples.index[carried]] = (each(filled[before]) + each(onward_mps) * self.elapsed_s)[
            carried
        ]
