"""Make a batch fit to measure: mend wild samples, bridge dropouts, remember the long ones, and filter."""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.filtering import low_pass
from brakeline.measure.geometry.interface import Geometry
from brakeline.measure.geometry.kinds import TURNING
from brakeline.measure.sensors.clock import Clock, Gaps, is_too_long, restore_rows
from brakeline.measure.sensors.held import BODY_CHANNELS, Held, find_blanks, find_held, find_held_speed
from brakeline.measure.sensors.wild import without_wild
from brakeline.measure.signals import Signals
from brakeline.model.batch import (
    KPH_PER_MPS,
    Batch,
    Channels,
    Floats,
    Indices,
    Mask,
    Window,
    first_true,
)
from brakeline.model.channels import FLAGS
from brakeline.model.rules.model import Measuring
from brakeline.model.sampling import LONGEST_HOLD_S

FILTERED = ("vut_accel_mps2", "vut_yaw_rate_dps")
_LOCATING = ("vut_x_m", "vut_speed_kph", "target_x_m", "target_speed_kph")
_RARE_UPDATES_S = 0.03  # between updates this far apart, a line would lead a target ahead into its knock


def repair(batch: Batch, measuring: Measuring, geometry: Geometry = TURNING) -> Signals:
    """Repair and filter the channels. Without a geometry, either body may head anywhere."""
    if "target_speed_kph" in batch.channels:
        batch = batch.with_channels(target_speed_kph=geometry.unsigned_target_kph(batch["target_speed_kph"]))
    clock = Clock.of(batch)
    uneven_rows_s = {run: batch["time_s"][batch.first[run] : batch.last[run] + 1] for run in clock.uneven}
    batch, slow, held_speeds = _without_held(batch, geometry)
    update_step_s = _update_steps_s(slow, clock)
    batch, wild = without_wild(batch, measuring)
    batch, missing_rows = restore_rows(batch, clock, measuring.max_gap_s)
    channels, gaps, first_located = _bridged(batch, clock, update_step_s, geometry, measuring.max_gap_s)

    unfiltered_accel_mps2 = channels["vut_accel_mps2"]
    for name in FILTERED:
        if name in channels:
            channels[name] = low_pass(batch, channels[name], clock.step_s, measuring)
    slowest_s = np.max([clock.step_s, *update_step_s.values()], axis=0)
    if "target_rate_hz" in batch.runs.columns:
        slowest_s = np.fmax(slowest_s, 1 / batch.number("target_rate_hz"))
    return Signals(
        batch=batch.with_channels(**channels),
        step_s=clock.step_s,
        missing_rows=missing_rows,
        gaps=gaps,
        max_gap_s=measuring.max_gap_s,
        first_located=first_located,
        updates_s=[uneven_rows_s, *(held.updates_s for held in slow)],
        held_speeds=held_speeds,
        update_step_s=np.where(slowest_s > LONGEST_HOLD_S, clock.step_s, slowest_s),
        has_uneven_rows=len(clock.uneven) > 0,
        wild=wild,
        unfiltered_accel_mps2=unfiltered_accel_mps2,
    )


def _bridged(
    batch: Batch, clock: Clock, update_step_s: dict[str, Floats], geometry: Geometry, max_gap_s: float
) -> tuple[Channels, dict[str, Gaps], Indices]:
    """Fill every hole. Return the channels, the holes that were too long, and `first_located`."""
    channels, gaps, first_located = dict(batch.channels), {}, batch.first
    # The target's speed comes first, because its position is carried on at that speed.
    for name in sorted(channels.keys() - {"time_s"}, key=lambda name: name != "target_speed_kph"):
        if name.endswith("_heading_deg"):
            channels[name] = _unwrapped_deg(batch, channels[name])
        known = np.isfinite(channels[name])
        if known.all():
            continue
        holes = _Holes.of(batch, known, update_step_s.get(name, clock.step_s), max_gap_s)
        filled = holes.interpolated(channels[name], stepwise=name in FLAGS)
        if name in BODY_CHANNELS["target"]:
            holes.carry_target_on(name, filled, channels["target_speed_kph"], geometry)
        if name in _LOCATING:
            first_located = np.maximum(first_located, first_true(known, batch.first, batch.last))
        channels[name], gaps[name] = filled, holes.gaps
    return channels, gaps, first_located


def _without_held(batch: Batch, geometry: Geometry) -> tuple[Batch, list[Held], list[Gaps]]:
    """Blank what was only repeated. Return the batch, its slow channels, and the holds of its speeds."""
    slow, held_speeds = [], []
    for body, axes in geometry.axes.items():
        speed = f"{body}_speed_kph"
        if speed not in batch.channels:
            continue
        slow.append(find_blanks(batch, body, f"{body}_{axes[0]}_m", BODY_CHANNELS[body]))
        slow.append(find_blanks(batch, body, speed, (speed,)))
        held_body = find_held(batch, body, axes)
        batch = batch.with_channels(**held_body.channels)
        held_speed, holds = find_held_speed(batch, speed)
        batch = batch.with_channels(**held_speed.channels)
        slow += [held_body, held_speed]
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

    def carry_target_on(self, name: str, filled: Floats, speed_kph: Floats, geometry: Geometry) -> None:
        """Continue the target's motion into each hole: the value after it may show a target already hit."""
        if geometry.travel is None:
            return
        is_rare = geometry.is_pushed_along & (self.to_s - self.from_s > _RARE_UPDATES_S)
        chosen = ~self.leads & (self.too_long | self.trails | is_rare | (name == "target_x_m"))
        before, each = self.samples.begin - 1, self.samples.each
        onward_mps = np.zeros(len(before))
        if name == f"target_{geometry.travel.axis}_m":
            onward_mps = geometry.travel.sign * speed_kph[before] / KPH_PER_MPS
        onward = each(filled[before]) + each(onward_mps) * self.elapsed_s
        carried = each(chosen) & (self.elapsed_s <= each(self.carried_s))
        filled[self.samples.index[carried]] = onward[carried]
