"""Plane geometry of the bumper line and the target box."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brakeline.model.batch import KPH_PER_MPS, Batch, Floats, Indices, Instant, Window
from brakeline.model.rules.approaches import Travel

BUMPER_POINTS = tuple(f"bumper_{point}_m" for point in "abcdefg")


@dataclass(frozen=True)
class Shapes:
    """Per run: the bumper's points in the vehicle's frame, and half the box's extent along x and y."""

    batch: Batch
    bumper_x_m: Floats  # runs by 7
    bumper_y_m: Floats
    half_x_m: Floats
    half_y_m: Floats
    travel: Travel  # the target's

    @staticmethod
    def of(batch: Batch, half_box_m: tuple[Floats, Floats], travel: Travel, inset_m: float) -> "Shapes":
        """Take the bumper from the runs' descriptors. `inset_m` is left out of the width on each side."""
        bumper_x_m = np.column_stack([batch.number(point) for point in BUMPER_POINTS])
        half_width_m = batch.number("vehicle_width_m") / 2 - inset_m
        bumper_y_m = np.outer(half_width_m, np.linspace(1, -1, len(BUMPER_POINTS)))
        return Shapes(batch, bumper_x_m, bumper_y_m, *half_box_m, travel)

    @cached_property
    def heading_rad(self) -> Floats | None:
        """The vehicle's heading at every sample; None if it is not logged."""
        heading_deg = self.batch.channels.get("vut_heading_deg")
        return None if heading_deg is None else np.radians(np.nan_to_num(heading_deg))

    def nose(self, index: Indices) -> tuple[Floats, Floats]:
        """Return point D, measured from the centre of the box."""
        batch = self.batch
        x_m = batch["vut_x_m"][index] - batch["target_x_m"][index]
        y_m = batch["vut_y_m"][index] - batch["target_y_m"][index]
        return x_m, y_m

    def bumper(self, index: Indices, run: Indices) -> tuple[Floats, Floats]:
        """Return all seven points, measured from the centre of the box: 7 rows, a column per sample."""
        x, y = self.bumper_x_m.T[:, run], self.bumper_y_m.T[:, run]
        if self.heading_rad is not None:
            cos, sin = np.cos(self.heading_rad[index]), np.sin(self.heading_rad[index])
            x, y = x * cos - y * sin, x * sin + y * cos
        nose_x, nose_y = self.nose(index)
        return x + nose_x, y + nose_y

    def target_swerve_m(self, index: Indices) -> tuple[Floats, Floats]:
        """Return how far the next sample puts the target from where its course and speed lead."""
        batch = self.batch
        step_s = batch["time_s"][index + 1] - batch["time_s"][index]
        onward_m = batch["target_speed_kph"][index] / KPH_PER_MPS * step_s
        x_m, y_m = batch["target_x_m"], batch["target_y_m"]
        return (
            x_m[index + 1] - x_m[index] - onward_m * self.travel.x,
            y_m[index + 1] - y_m[index] - onward_m * self.travel.y,
        )

    def distance_m(self, index: Indices, run: Indices) -> Floats:
        """Return the distance between shapes that do not touch. It ends at a bumper point or a corner."""
        x, y = self.bumper(index, run)
        half_x, half_y = self.half_x_m[run], self.half_y_m[run]
        outside_x, outside_y = np.maximum(np.abs(x) - half_x, 0), np.maximum(np.abs(y) - half_y, 0)
        squares = (outside_x**2 + outside_y**2).min(axis=0)
        along_x, along_y = np.diff(x, axis=0), np.diff(y, axis=0)
        length_squared = along_x**2 + along_y**2
        for corner_x, corner_y in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
            to_x, to_y = corner_x * half_x - x[:-1], corner_y * half_y - y[:-1]
            share = np.clip((to_x * along_x + to_y * along_y) / length_squared, 0, 1)
            to_corner = (to_x - share * along_x) ** 2 + (to_y - share * along_y) ** 2
            squares = np.minimum(squares, to_corner.min(axis=0))
        return np.sqrt(squares)

    def end_y_m(self, point: int) -> Floats:
        """Return the y of one bumper point in the track's frame, at every sample."""
        x_m, y_m = self.bumper_x_m[:, point], self.bumper_y_m[:, point]
        if self.heading_rad is None:
            return self.batch["vut_y_m"] + self.batch.each(y_m)
        sin, cos = np.sin(self.heading_rad), np.cos(self.heading_rad)
        return self.batch["vut_y_m"] + self.batch.each(x_m) * sin + self.batch.each(y_m) * cos


def contact_and_gap(shapes: Shapes, start: Instant, until: Instant) -> tuple[Instant, Floats]:
    """Return when the bumper line first enters the box, between samples; and the closest gap in metres."""
    window = Window(start.index, np.where(start.found, until.next_index, -1))
    x, y = shapes.nose(window.index)
    least_m = _least_distance_m(shapes, window, x, y)
    # Only where the shapes are within one step's travel of each other is the exact test worth its cost.
    travel_m = np.abs(np.diff(x, prepend=0.0)) + np.abs(np.diff(y, prepend=0.0))
    near = window.index[least_m <= 2 * np.maximum(travel_m, np.roll(travel_m, -1)) + 0.01]
    run = shapes.batch.run_of(near)
    near, run = near[near < window.end[run]], run[near < window.end[run]]
    entry = _entry_fraction(shapes, near, run)
    hit = np.flatnonzero(entry <= 1)[::-1]  # reversed, so that each run's first hit is written last
    index, fraction = start.index.copy(), np.full(len(start.index), np.nan)
    index[run[hit]], fraction[run[hit]] = near[hit], entry[hit]
    contact = Instant(index, fraction)
    contact = contact.where(~contact.after(until))
    return contact, np.where(contact.found, 0.0, _closest_gap_m(shapes, window, least_m, until, contact))


def _least_distance_m(shapes: Shapes, window: Window, x: Floats, y: Floats) -> Floats:
    """Return a cheap lower bound of the distance: from the box to a rectangle around the bumper line."""
    depth_m, half_width_m = -shapes.bumper_x_m.min(axis=1), shapes.bumper_y_m[:, 0]
    turn = np.zeros(len(depth_m))
    if shapes.heading_rad is not None:
        turn = np.minimum(window.reduce(np.maximum, np.abs(shapes.heading_rad[window.index])), 1)
    reach_x_m = shapes.half_x_m + depth_m / 2 + half_width_m * turn
    reach_y_m = shapes.half_y_m + half_width_m + depth_m * turn
    apart_x_m = np.abs(x - window.each(depth_m / 2)) - window.each(reach_x_m)
    return np.maximum(apart_x_m, np.abs(y) - window.each(reach_y_m))


def _separations(shapes: Shapes, run: Indices, x: Floats, y: Floats) -> Floats:
    """Return six measures for each bumper segment. One of them is positive unless it touches the box."""
    half_x, half_y = shapes.half_x_m[run], shapes.half_y_m[run]
    normal_x, normal_y = y[1:] - y[:-1], x[:-1] - x[1:]
    along_normal = normal_x * x[1:] + normal_y * y[1:]
    box_along_normal = np.abs(normal_x) * half_x + np.abs(normal_y) * half_y
    return np.stack(
        [
            np.minimum(x[1:], x[:-1]) - half_x,
            -np.maximum(x[1:], x[:-1]) - half_x,
            np.minimum(y[1:], y[:-1]) - half_y,
            -np.maximum(y[1:], y[:-1]) - half_y,
            along_normal - box_along_normal,
            -along_normal - box_along_normal,
        ]
    )


def _entry_fraction(shapes: Shapes, index: Indices, run: Indices) -> Floats:
    """Return how far into each step the shapes first touch, else infinity. This finds a brief graze too."""
    # The sample after an impact may show the target already pushed aside, so it is carried on instead.
    (x, y), (swerve_x, swerve_y) = shapes.bumper(index + 1, run), shapes.target_swerve_m(index)
    before = _separations(shapes, run, *shapes.bumper(index, run))
    after = _separations(shapes, run, x + swerve_x, y + swerve_y)
    with np.errstate(divide="ignore", invalid="ignore"):
        zero_at = before / (before - after)
    enters = np.where(before > 0, np.where(after > 0, np.inf, zero_at), 0.0).max(axis=0)
    leaves = np.where((before <= 0) & (after > 0), zero_at, 1.0).min(axis=0)
    touches = (enters <= leaves) & ~np.isnan(before + after).any(axis=0)
    return np.where(touches, enters, np.inf).min(axis=0)


def _closest_gap_m(
    shapes: Shapes, window: Window, least_m: Floats, until: Instant, contact: Instant
) -> Floats:
    runs = np.arange(len(window.begin))
    likely = np.minimum(window.first(least_m == window.each(window.reduce(np.minimum, least_m))), until.index)
    gap_m = np.fmin(
        shapes.distance_m(np.maximum(likely, window.begin), runs), shapes.distance_m(until.index, runs)
    )
    rivals = window.index[least_m < window.each(np.where(contact.found, -np.inf, gap_m))]
    run = shapes.batch.run_of(rivals)
    in_time = rivals <= until.index[run]
    np.fmin.at(gap_m, run[in_time], shapes.distance_m(rivals[in_time], run[in_time]))
    return gap_m
