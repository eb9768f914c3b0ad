"""Draft a track profile from a log. Names are guessed. A unit is filled in only where the log proves it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np
import pyarrow as pa

from brakeline.errors import BrakelineError, Reject
from brakeline.io.formats.raw import RawLog
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.long_table import as_wide
from brakeline.io.tracks.profile import CHANNEL_UNITS, Frame, LongTable, TrackProfile, read_profile
from brakeline.io.units import factor
from brakeline.model.channels import TARGET_RANGE
from brakeline.prepare.drafts.channels import draft_channels, line_to_fill
from brakeline.prepare.drafts.clock import draft_clock
from brakeline.prepare.drafts.lines import Blank, ChannelLine, column_setting, toml_value, with_remark
from brakeline.prepare.drafts.long_table import find_long_table
from brakeline.prepare.drafts.motion import LoggedMotion, Runway
from brakeline.prepare.logs import CHANNEL_OF_CHECK, found_channels

_BLANK = toml_value(Blank())
_USE_OF = {
    **{
        name: f"runs are unverified without it, unless {check} is waived"
        for check, name in CHANNEL_OF_CHECK.items()
    },
    "fcw_active": "an FCWS run needs it",
    "brake_pedal_mm": "it shows whether the driver braked",
    "throttle_pct": "it shows whether the throttle was steady",
}
_SPEED_UNITS, _ACCELERATION_UNITS = ("km/h", "m/s"), ("m/s2", "g")
_SPEED_TOLERANCE, _ACCELERATION_TOLERANCE = 0.05, 0.25


@dataclass(frozen=True)
class ProfileDraft:
    """A profile with blanks. A job refuses it until each is filled in."""

    found: frozenset[str]  # the channels that need no line
    lines: dict[str, ChannelLine]
    long: LongTable | None
    has_our_frame: bool  # by the names of its columns
    runways: tuple[Runway, ...] = ()

    @property
    def knows_the_time(self) -> bool:
        """Whether the unit of the time is certain."""
        return "time_s" not in self.lines or not self.lines["time_s"].is_blank("unit")

    @property
    def locates_the_vehicle(self) -> bool:
        """Whether the log shows a runway by the columns that were found."""
        return bool(self.runways)

    def text(self) -> str:
        """Write the draft as TOML."""
        absent = [name for name in _USE_OF if name not in self.found and name not in self.lines]
        lines = [
            f"# Drafted from the log. Check every line, and replace each {_BLANK}.",
            'time_zone = "Asia/Tokyo"  # of times that give no zone',
        ]
        if waivable := [check for check, name in CHANNEL_OF_CHECK.items() if name in absent]:
            lines.append(f"# waived_checks = {toml_value(waivable)}  # if the track cannot log these")
        lines += [*self._long_table(), "", "[channels]"]
        lines += [line.as_toml(name) for name, line in self.lines.items()]
        if absent:
            lines.append(
                "# These were not found. For each that the log has, fill in the line and remove the #."
            )
            lines += [f"# {line_to_fill(name, _USE_OF[name]).as_toml(name)}" for name in absent]
        return "\n".join([*lines, "", *self._frame(), "", *self._offsets()]) + "\n"

    def trials(self) -> list[TrackProfile]:
        """Give profiles that are good enough to find approaches by: one for each possible runway."""
        frames = [Frame()] if self._is_in_our_frame else [runway.frame for runway in self.runways]
        return [trial for frame in frames if (trial := self.trial(frame))]

    def trial(self, frame: Frame) -> TrackProfile | None:
        """Give the profile with each blank at its likely value, or None if that is no profile."""
        channels = {
            name: settings for name, line in self.lines.items() if (settings := line.likely_settings())
        }
        if not self._places_the_target:
            channels = {name: line for name, line in channels.items() if not name.startswith("target_")}
        if "vut_accel_mps2" in self.lines:
            channels.setdefault("vut_accel_mps2", {"value": 0})  # an approach does not depend on it
        placed = {name: value for name, value in asdict(frame).items() if value is not None}
        text = "\n".join([f"channels = {toml_value(channels)}", f"frame = {toml_value(placed)}"])
        try:
            return replace(read_profile(text.encode(), "draft"), long=self.long)
        except BrakelineError:
            return None

    @property
    def _in_degrees(self) -> bool:
        """Whether the vehicle is located by latitude and longitude."""
        return "vut_x_m" not in self.found and "vut_x_m" not in self.lines

    @property
    def _places_the_target(self) -> bool:
        """Whether the target is known in the vehicle's frame, even while the frame's origin is not."""
        if any(name.startswith("target_") and not line.is_found for name, line in self.lines.items()):
            return False
        return not (self._in_degrees and "target_x_m" in self.lines)

    @property
    def _is_in_our_frame(self) -> bool:
        return self.has_our_frame and (not self.runways or any(way.is_x_axis for way in self.runways))

    def _long_table(self) -> Iterator[str]:
        if self.long:
            yield from ("", "[long]  # the log has a row for each value")
            for setting, column in asdict(self.long).items():
                if column:
                    yield f"{setting} = {toml_value(column_setting(column))}"

    def _frame(self) -> Iterator[str]:
        if self._in_degrees:
            remarks = {
                "origin_latitude_deg": "",
                "origin_longitude_deg": "",
                "bearing_deg": "clockwise from north",
            }
        else:
            remarks = {"origin_x_m": "", "origin_y_m": "", "heading_deg": "anticlockwise from x"}
        yield "[frame]  # a point on the runway, and the runway's direction"
        for name, remark in remarks.items():
            if self._is_in_our_frame:
                yield with_remark(f"{name} = 0", remark)
                continue
            if remark and self.runways:
                directions = (str(round(getattr(way.frame, name))) for way in self.runways[:2])
                remark += f"; the car drove mostly toward {' and '.join(directions)}"
            yield with_remark(f"{name} = {_BLANK}", remark)

    def _offsets(self) -> Iterator[str]:
        forward = "0" if self.has_our_frame else _BLANK
        yield "[antenna_to_nose]  # from the logged point to the centre of the nose"
        yield from (f"forward_m = {forward}", "left_m = 0")
        if not any(name in self.found or name in self.lines for name in TARGET_RANGE):
            yield from ("", "[target_to_centre]  # from the logged point to the centre of the target's box")
            yield from (f"forward_m = {forward}  # other than 0, it needs target_heading_deg", "left_m = 0")


def draft_profile(raw: RawLog) -> ProfileDraft:
    """Draft the profile by which a log would be read. `raw` has all of the log's columns."""
    clock = None if "time_s" in raw.standard else draft_clock(raw.table)
    timed = ProfileDraft(frozenset(), {"time_s": clock} if clock else {}, find_long_table(raw.table), False)
    wide = _wide(raw.table, timed)
    found = found_channels(replace(raw, table=wide), TrackProfile())
    source = LoggerTable(wide)
    draft = replace(
        timed,
        found=frozenset(found),
        lines=timed.lines | draft_channels(wide.schema, found),
        has_our_frame=source.has("vut_x_m"),
    )
    with np.errstate(all="ignore"):
        _prove_speeds(draft, _motion(raw, wide, draft))
        motion = _motion(raw, wide, draft)
        _prove_acceleration(draft, motion)
        return replace(draft, runways=tuple(motion.runways()))


def _wide(table: pa.Table, draft: ProfileDraft) -> pa.Table:
    trial = draft.trial(Frame()) if draft.long else None
    try:
        return as_wide(table, trial, lambda name: True) if trial else table
    except Reject:
        return table


def _motion(raw: RawLog, wide: pa.Table, draft: ProfileDraft) -> LoggedMotion:
    anywhere = Frame(origin_latitude_deg=0, origin_longitude_deg=0, bearing_deg=0)
    return LoggedMotion(raw, wide, draft.trial(anywhere) or TrackProfile())


def _prove_speeds(draft: ProfileDraft, motion: LoggedMotion) -> None:
    """Fill in the units under which a body's speed agrees with its position."""
    if not draft.knows_the_time:
        return
    for body in ("vut", "target"):
        ratio = motion.speed_ratio(body)
        speed = draft.lines.get(f"{body}_speed_kph")
        unit = _unit_for(ratio, "km/h", _SPEED_UNITS, _SPEED_TOLERANCE)
        if speed and speed.is_blank("unit") and unit:
            _fill_unit(speed, unit, "the unit is the one that agrees with the position")
        elif not (ratio and abs(ratio - 1) < _SPEED_TOLERANCE):
            continue
        for name in ("x_m", "y_m", "latitude_deg", "longitude_deg"):
            position = draft.lines.get(f"{body}_{name}")
            if position and position.is_found and position.is_blank("unit"):
                unit = CHANNEL_UNITS[f"{body}_{name}"].replace("°", "deg")
                _fill_unit(position, unit, "the unit is the one that agrees with the speed")


def _prove_acceleration(draft: ProfileDraft, motion: LoggedMotion) -> None:
    """Fill in the unit and the sign under which the acceleration agrees with the speed."""
    line, speed = draft.lines.get("vut_accel_mps2"), draft.lines.get("vut_speed_kph")
    ratio = motion.acceleration_ratio()
    if not line or not ratio or not draft.knows_the_time or (speed and speed.is_blank("unit")):
        return
    unit = _unit_for(abs(ratio), "m/s2", _ACCELERATION_UNITS, _ACCELERATION_TOLERANCE)
    if line.is_blank("unit") and unit:
        _fill_unit(line, unit, "the unit is the one that agrees with the speed")
    if ratio < 0:
        line.settings["sign"] = -1
        line.remarks.append("the log gives braking as positive")


def _unit_for(ratio: float | None, read_as: str, units: tuple[str, ...], tolerance: float) -> str | None:
    """Give the unit in which a channel is right, if it was `ratio` times too large when `read_as` another."""
    for unit in units:
        if ratio and abs(ratio * (factor(unit, read_as) or 0) - 1) < tolerance:
            return unit
    return None


def _fill_unit(line: ChannelLine, unit: str, remark: str) -> None:
    line.settings["unit"] = unit
    line.remarks.insert(0, remark)
