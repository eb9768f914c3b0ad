"""Place the vehicle and the target as a run's rig requires: by the vehicle's own antenna, or by a range."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brakeline.io.settings import Settings
from brakeline.io.telemetry.describe import Described
from brakeline.io.telemetry.read import Log
from brakeline.io.tracks.fit import is_converted
from brakeline.io.tracks.frame import ANTENNA, turned
from brakeline.measure.recordings.approaches import Cut, as_batch_of_one
from brakeline.model.batch import Batch, Channels, Floats
from brakeline.model.channels import TARGET_POSITION, TARGET_RANGE
from brakeline.model.sampling import between_updates


class Antenna(NamedTuple):
    """From the logged point to the nose, forward and to the left, in metres."""

    own: tuple[float | None, float | None]  # the vehicle's; None leaves the track's
    applied: tuple[float, float]  # the track's, where the log has been moved by it and does not say so


def antenna_of(run: Described, log: Log, settings: Settings) -> Antenna | None:
    """Give the antenna of a run's vehicle, or None if the track's holds for it."""
    vehicle = settings.vehicles.get(run.get("vehicle_id", ""))
    if vehicle is None or (vehicle.antenna_forward_m is None and vehicle.antenna_left_m is None):
        return None
    profile = settings.profile(run.get("track"))
    side = -1 if profile and profile.frame.mirror else 1
    applied = (0.0, 0.0)
    if profile and is_converted(log.table):
        offset = profile.antenna_to_nose
        # An offset that was summed from columns cannot be undone, as those columns are gone.
        forward_m, left_m = (np.nan if isinstance(m, dict) else m for m in (offset.forward_m, offset.left_m))
        applied = (forward_m, side * left_m)
    own_left_m = None if vehicle.antenna_left_m is None else side * vehicle.antenna_left_m
    return Antenna((vehicle.antenna_forward_m, own_left_m), applied)


def placed(batch: Batch, antenna: Antenna | None) -> Batch:
    """Move the vehicle's position to its nose, and turn a range from there into the target's position."""
    by_range = TARGET_RANGE[0] in batch.channels and TARGET_POSITION[0] not in batch.channels
    if TARGET_RANGE[0] in batch.channels and not by_range:
        batch = replace(batch, channels={n: v for n, v in batch.channels.items() if n not in TARGET_RANGE})
    if antenna is None and not by_range:
        return batch
    channels: Channels = {}
    with np.errstate(all="ignore"):
        heading_deg = _heading_or_zero(batch)
        x_m, y_m = batch["vut_x_m"], batch["vut_y_m"]
        if antenna:
            forward_m, left_m = (
                0.0 if own_m is None else own_m - batch.channels.get(name, applied_m)
                for own_m, applied_m, name in zip(antenna.own, antenna.applied, ANTENNA, strict=True)
            )
            along_m, across_m = turned(forward_m, left_m, heading_deg)
            channels["vut_x_m"], channels["vut_y_m"] = x_m, y_m = x_m + along_m, y_m + across_m
        if by_range:
            along_m, across_m = turned(batch[TARGET_RANGE[0]], batch[TARGET_RANGE[1]], heading_deg)
            channels["target_x_m"], channels["target_y_m"] = x_m + along_m, y_m + across_m
    return batch.with_channels(**channels)


def between_range_updates(cut: Cut) -> tuple[Cut, float | None]:
    """Interpolate a range that the logger held between updates, and give the rate of those updates.

    A held range would make the target jump, since the vehicle moves on meanwhile.
    """
    inside = cut["time_s"] <= cut.over_s
    if np.isnan(rate_hz := between_updates(cut["time_s"][inside], cut[TARGET_RANGE[0]][inside])[1]):
        return cut, None
    channels = {name: cut[name] for name in cut.channels if name not in TARGET_POSITION}
    channels |= {name: between_updates(cut["time_s"], cut[name])[0] for name in TARGET_RANGE}
    channels = placed(as_batch_of_one(channels), None).channels
    return replace(cut, channels=channels, begin=0, start=cut.start - cut.begin, stop=len(inside)), rate_hz


def _heading_or_zero(batch: Batch) -> Floats | float:
    """Give the vehicle's heading. Where none is logged, the vehicle points along the runway."""
    heading_deg = batch.channels.get("vut_heading_deg")
    if heading_deg is None:
        return 0.0
    absent = np.isnan(heading_deg)
    return np.where(batch.each(np.logical_and.reduceat(absent, batch.first)), 0.0, heading_deg)
