"""What a log's motion says of its profile: the units that its channels prove, and where the runway lies."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.raw import RawLog
from brakeline.io.tracks.apply import mapped_channels
from brakeline.io.tracks.clock import read_time
from brakeline.io.tracks.fit import profile_for
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.profile import CHANNEL_UNITS, Frame, TrackProfile
from brakeline.model.batch import KPH_PER_MPS, Floats
from brakeline.model.channels import FLAGS

_AXES = ("latitude", "longitude")
_BASELINE_S = 0.5  # long enough for a position's noise not to matter
_MOVING_MPS = 1.0
_FASTEST_MPS = 50.0  # anything faster is a jump of the position
_FEWEST_SAMPLES = 20
_SECTOR_DEG = 4
_MOST_RUNWAYS = 3
_LEAST_CORRELATION = 0.8


class Runway(NamedTuple):
    """A line along which the vehicle drove, in the logger's frame."""

    frame: Frame  # its origin is where the vehicle slowed most, which is near the target
    is_x_axis: bool


class LoggedMotion:
    """The channels of a log as a trial profile reads them, before any frame is applied."""

    def __init__(self, raw: RawLog, wide: pa.Table, trial: TrackProfile) -> None:
        self._channels = _read_channels(LoggerTable(wide), raw, trial)
        time_s = self._channels.get("time_s", np.empty(0))
        steps_s = np.diff(time_s)
        steps_s = steps_s[steps_s > 0]
        self._lag = max(round(_BASELINE_S / np.median(steps_s)), 1) if len(steps_s) else 1
        spans_s = self._change(time_s)
        # Rows that lie on two sides of a gap, or belong to two runs, say nothing.
        self._spans_s = np.where((spans_s > 0) & (spans_s < 4 * _BASELINE_S), spans_s, np.nan)

    def speed_ratio(self, body: str) -> float | None:
        """Give a body's speed channel over the speed of its position, if it moves."""
        speed_kph, velocity = self._channels.get(f"{body}_speed_kph"), self._velocity_mps(body)
        if speed_kph is None or velocity is None:
            return None
        implied_mps = np.abs(velocity)
        logged_mps = np.abs(self._midway(speed_kph)) / KPH_PER_MPS
        moving = (implied_mps > _MOVING_MPS) & np.isfinite(logged_mps)
        if moving.sum() < _FEWEST_SAMPLES:
            return None
        return float(np.median(logged_mps[moving] / implied_mps[moving]))

    def acceleration_ratio(self) -> float | None:
        """Give the acceleration channel over the change of the speed channel, if they go together."""
        speed_kph, accel_mps2 = (self._channels.get(name) for name in ("vut_speed_kph", "vut_accel_mps2"))
        if speed_kph is None or accel_mps2 is None or not len(self._spans_s):
            return None
        implied = self._change(speed_kph) / KPH_PER_MPS / self._spans_s
        logged = self._change(np.nancumsum(accel_mps2)) / self._lag
        known = np.isfinite(implied) & np.isfinite(logged)
        implied, logged = implied[known], logged[known]
        if len(implied) < _FEWEST_SAMPLES or not implied.std() or not logged.std():
            return None
        if abs(np.corrcoef(implied, logged)[0, 1]) < _LEAST_CORRELATION:
            return None
        return float(np.polyfit(implied, logged, 1)[0])

    def runways(self) -> list[Runway]:
        """Give the lines that the vehicle drove most and fastest. The way back is one of them."""
        position, velocity = self._position_m("vut"), self._velocity_mps("vut")
        if position is None or velocity is None:
            return []
        unused = (np.abs(velocity) > 2 * _MOVING_MPS) & (np.abs(velocity) < _FASTEST_MPS)
        runways: list[Runway] = []
        while unused.sum() >= _FEWEST_SAMPLES and len(runways) < _MOST_RUNWAYS:
            direction = _main_direction(velocity[unused])
            turn_deg = np.abs(np.angle(velocity / direction, deg=True))
            runways.append(self._runway(self._midway(position), velocity, unused & (turn_deg <= _SECTOR_DEG)))
            unused &= turn_deg > 5 * _SECTOR_DEG
        return runways

    def _runway(self, position: np.ndarray, velocity: np.ndarray, on_it: np.ndarray) -> Runway:
        direction = velocity[on_it].sum() / abs(velocity[on_it].sum())
        along_and_left = position / direction
        slowing = np.nan_to_num(np.abs(velocity) - np.abs(np.roll(velocity, -self._lag)))
        along_m = along_and_left.real[on_it][slowing[on_it].argmax()]
        left_m = float(np.median(along_and_left.imag[on_it]))
        origin, heading_deg = complex(along_m, left_m) * direction, float(np.angle(direction, deg=True))
        if "vut_x_m" in self._channels:
            frame = Frame(origin_x_m=origin.real, origin_y_m=origin.imag, heading_deg=heading_deg)
            return Runway(frame, abs(heading_deg) < _SECTOR_DEG and abs(origin.imag) < 2)
        latitude_deg, longitude_deg = self._first_fix()
        east_m, north_m = _metres_a_degree(latitude_deg)
        frame = Frame(
            origin_latitude_deg=latitude_deg + origin.imag / north_m,
            origin_longitude_deg=longitude_deg + origin.real / east_m,
            bearing_deg=(90 - heading_deg) % 360,
        )
        return Runway(frame, is_x_axis=False)

    def _position_m(self, body: str) -> np.ndarray | None:
        """Give a body's position as x + iy, or as east + i north."""
        channels = self._channels
        if not len(self._spans_s):
            return None
        if {f"{body}_x_m", f"{body}_y_m"} <= channels.keys():
            return np.asarray(channels[f"{body}_x_m"] + 1j * channels[f"{body}_y_m"])
        if not {f"{part}_{axis}_deg" for part in ("vut", body) for axis in _AXES} <= channels.keys():
            return None
        latitude_deg, longitude_deg = self._first_fix()
        east_m, north_m = _metres_a_degree(latitude_deg)
        east = (channels[f"{body}_longitude_deg"] - longitude_deg) * east_m
        north = (channels[f"{body}_latitude_deg"] - latitude_deg) * north_m
        return np.asarray(east + 1j * north)

    def _first_fix(self) -> tuple[float, float]:
        latitude_deg, longitude_deg = (self._channels[f"vut_{axis}_deg"] for axis in _AXES)
        first = (np.nan_to_num(latitude_deg * longitude_deg) != 0).argmax()
        return float(latitude_deg[first]), float(longitude_deg[first])

    def _velocity_mps(self, body: str) -> np.ndarray | None:
        position = self._position_m(body)
        return None if position is None else np.nan_to_num(self._change(position) / self._spans_s)

    def _change(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(values[self._lag :] - values[: -self._lag])

    def _midway(self, values: np.ndarray) -> np.ndarray:
        return np.asarray((values[self._lag :] + values[: -self._lag]) / 2)


def _read_channels(source: LoggerTable, raw: RawLog, trial: TrackProfile) -> dict[str, Floats]:
    channels = {}
    for name, channel in mapped_channels(source, profile_for(source, trial, raw.standard)).items():
        if channel.column is None or name in FLAGS:
            continue
        try:
            if name == "time_s":
                channels[name] = read_time(source, channel, trial.time_zone).time_s
            else:
                scale = source.scale(channel.column, channel.unit, CHANNEL_UNITS[name])
                channels[name] = source.numbers(channel.column) * scale * channel.sign
        except Reject:
            continue  # `check` says why, once the profile is in use
    return channels


def _main_direction(velocity: np.ndarray) -> complex:
    """Give the direction of the sector with most travel. Fast travel weighs more, as runs are fast."""
    degrees = np.round(np.angle(velocity, deg=True)).astype(int) % 360
    travel = np.bincount(degrees, np.abs(velocity) ** 2, 360)
    in_sector = travel + np.roll(travel, 1) + np.roll(travel, -1)
    return complex(np.exp(1j * np.radians(in_sector.argmax())))


def _metres_a_degree(latitude_deg: float) -> tuple[float, float]:
    """Give the length of a degree of longitude and of latitude, near enough to find a runway."""
    angle = np.radians(latitude_deg)
    return float(111_413 * np.cos(angle) - 94 * np.cos(3 * angle)), float(111_133 - 560 * np.cos(2 * angle))
