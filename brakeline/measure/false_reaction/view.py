"""The target as the vehicle sees it: how far ahead along its heading, and how far to the side."""

from dataclasses import dataclass

import numpy as np

from brakeline.model.batch import KPH_PER_MPS, Batch, Floats, Indices, Instant, Mask, first_true

# The first part of the path gives the direction of the approach.
_BASELINE_M = 15.0


@dataclass(frozen=True)
class TargetView:
    """The target's place relative to the vehicle, at every sample."""

    gap_m: Floats  # from the nose to the box's nearest corner, or to the centre of any other target
    in_path_m: Floats  # positive while overlap is above 0%, or offset within ±100%
    closing_kph: Floats
    heading_deg: Floats
    target_heading_deg: Floats

    @staticmethod
    def of(batch: Batch, heading_deg: Floats, target_heading_deg: Floats, is_box: Mask) -> "TargetView":
        """Work out the view. `is_box` marks the runs whose target is a vehicle; any other is a point."""
        heading = np.radians(heading_deg)
        turned = np.radians(target_heading_deg) - heading
        x_m, y_m = batch["target_x_m"] - batch["vut_x_m"], batch["target_y_m"] - batch["vut_y_m"]
        ahead_m = x_m * np.cos(heading) + y_m * np.sin(heading)
        left_m = y_m * np.cos(heading) - x_m * np.sin(heading)
        half_length_m = batch.each(np.where(is_box, batch.number("target_length_m") / 2, 0.0))
        half_width_m = batch.each(np.where(is_box, batch.number("target_width_m") / 2, 0.0))
        along, across = np.abs(np.cos(turned)), np.abs(np.sin(turned))
        half_vehicle_m = batch.each(batch.number("vehicle_width_m") / 2)
        reach_m = half_vehicle_m + half_length_m * across + half_width_m * along
        return TargetView(
            gap_m=ahead_m - half_length_m * along - half_width_m * across,
            in_path_m=reach_m - np.abs(left_m),
            closing_kph=batch["vut_speed_kph"] - batch["target_speed_kph"] * np.cos(turned),
            heading_deg=heading_deg,
            target_heading_deg=target_heading_deg,
        )

    def ttc_s(self, instant: Instant) -> Floats:
        """Return the time to collision at an instant; infinity where the gap is not closing."""
        closing_kph = instant.of(self.closing_kph)
        ttc_s = instant.of(self.gap_m) * KPH_PER_MPS / np.where(closing_kph > 0, closing_kph, np.nan)
        return np.where(closing_kph <= 0, np.inf, ttc_s)

    def finite_ttc_s(self, instant: Instant) -> Floats:
        """Return the time to collision at an instant; NaN where the gap is not closing."""
        return np.nan_to_num(self.ttc_s(instant), nan=np.nan, posinf=np.nan)


def logged(batch: Batch, channel: str) -> Mask:
    """Tell which runs have the channel. After `repair`, a run has it throughout or not at all."""
    return ~np.isnan(batch[channel][batch.first]) if channel in batch.channels else np.zeros(len(batch), bool)


def logged_or(batch: Batch, channel: str, fallback: Floats) -> Floats:
    """Return the channel for the runs that have it, and `fallback` for the others."""
    return np.where(batch.each(logged(batch, channel)), batch.channels.get(channel, np.nan), fallback)


def vehicle_heading_deg(batch: Batch, under_way: Indices) -> Floats:
    """Return the logged heading, or else sum the yaw rate. In a turn, the nose's path does not show it."""
    yaw_dps = batch.channels.get("vut_yaw_rate_dps", np.full(len(batch["time_s"]), np.nan))
    steps_deg = (yaw_dps + np.roll(yaw_dps, 1)) / 2 * np.diff(batch["time_s"], prepend=0.0)
    steps_deg[batch.first] = 0
    # Summed run by run, so that no run's result depends on its neighbours.
    turned_deg = np.concatenate([np.cumsum(steps) for steps in np.split(steps_deg, batch.first[1:])])
    x_m = batch["vut_x_m"] - batch.each(batch["vut_x_m"][under_way])
    y_m = batch["vut_y_m"] - batch.each(batch["vut_y_m"][under_way])
    beyond = first_true(np.hypot(x_m, y_m) >= _BASELINE_M, under_way, batch.last)
    beyond = np.where(beyond >= 0, beyond, batch.last)
    course_deg = np.degrees(np.arctan2(y_m[beyond], x_m[beyond]))
    summed_deg = turned_deg + batch.each(course_deg - turned_deg[(under_way + beyond) // 2])
    return logged_or(batch, "vut_heading_deg", summed_deg)
