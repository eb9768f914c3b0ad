"""ISO-MME 1.6 test folders, with the channel codes of Euro NCAP's bulletin CA 004."""

import re
from collections.abc import Callable, Collection, Mapping
from pathlib import PurePosixPath

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.formats.raw import (
    RawLog,
    Wanted,
    check_samples,
    check_size,
    head_lines,
    unreadable,
    with_newlines,
)
from brakeline.io.formats.signals import Signal, on_one_clock
from brakeline.io.text import decode, fold, shown
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.profile import Channel
from brakeline.model.batch import Floats

_TARGET = "20(?:VEHC|PEDA|PEDC|CYCL)000000"
# For each channel, the codes in order of preference.
_CODES = {
    "vut_x_m": ("10VEHC000000DSXP",),
    "vut_y_m": ("10VEHC000000DSYP",),
    "vut_speed_kph": ("10VEHC000000VEXP",),
    "vut_accel_mps2": ("10VEHC000000ACXP", "10VEHC000000ACXS"),  # unfiltered first: we filter it
    "vut_yaw_rate_dps": ("10VEHC000000AVZP", "10VEHC000000AVZS"),
    "vut_heading_deg": ("10VEHC000000ANZP",),
    "steering_rate_dps": ("10STWL000000AV1P",),
    "fcw_active": ("10TFCW000000EV00",),
    "brake_pedal_mm": ("10PEBR000000DS0P",),
    "brake_force_n": ("10PEBR000000FO0P",),
    "target_x_m": (f"{_TARGET}DSXP",),
    "target_y_m": (f"{_TARGET}DSYP",),
    "target_speed_kph": (f"{_TARGET}VEXP",),
    "target_heading_deg": (f"{_TARGET}ANZP",),
}
_THROTTLE, _TARGET_SPEED_Y = "10PEAC000000DS0P", f"{_TARGET}VEYP"
_SI_UNITS = {"DS": "m", "VE": "m/s", "AC": "m/s²", "AV": "rad/s", "AN": "rad", "FO": "N"}

Read = Callable[[str], bytes]


def read_isomme(
    mme: str, names: Collection[str], read: Read, wanted: Wanted, mapped: Mapping[str, Channel]
) -> RawLog:
    """`names` are the paths beside and below the .mme file, and `read` gives the content of one."""
    header = _entries(_text(read, mme))[0]
    files = _channel_files(mme, names)
    _check_complete(files, names, read)
    check_size(0, 0, len(files))
    signals: list[Signal] = []
    explicit: dict[int, str] = {}
    for name in files:
        entries, body = _entries(_text(read, name))
        about = {fold(key): value for key, value in entries.items()}
        code = about.get("channelcode", "")
        if not code:
            raise unreadable(f"{name} has no Channel code. Export the test again.")
        if wanted(code) or _is_standard(code) or code[12:14] == "TI":
            if fold(about.get("referencechannel", "")) == "explicit":
                explicit[len(signals)] = about.get("referencechannelname", "")
            signals.append(_signal(name, code, about, body, len(signals) in explicit))
            check_size(sum(len(signal.values) for signal in signals), 1, 1)
    for index, reference in explicit.items():
        signals[index] = _timed_by(signals[index], reference, signals)
    signals = [signal for signal in signals if signal.name[12:14] != "TI"]
    standard = _standard_channels(signals, mapped)
    table = on_one_clock(signals, standard | dict(mapped))
    table, standard = _with_target_speed(table, standard)
    return RawLog("ISO-MME", table, header, standard)


def _text(read: Read, name: str) -> str:
    return with_newlines(decode(read(name), name))


def _entries(text: str) -> tuple[dict[str, str], str]:
    """The `name :value` lines, and the text after them."""
    entries, start = {}, 0
    for line, end in head_lines(text, 2 * limits.MAX_COLUMNS):
        name, colon, value = line.partition(":")
        if not colon and re.match(r"\s*(?:[+\-.\d]|NOVALUE|nan)", line, re.IGNORECASE):
            break
        if colon and value.strip() not in ("", "NOVALUE"):
            entries[name.strip().lstrip(".")] = value.strip()
        start = end
    return entries, text[start:]


def _channel_files(mme: str, names: Collection[str]) -> list[str]:
    """Found by listing, never by a name from inside a file, so that nothing outside the folder is read."""
    test = PurePosixPath(mme.lower())
    paths = {name: PurePosixPath(name.lower()) for name in sorted(names)}
    numbered = {
        n: p for n, p in paths.items() if p.parent == test.parent / "channel" and p.suffix[1:].isdigit()
    }
    files = [name for name, path in numbered.items() if path.stem == test.stem]
    alone = sum(path.suffix == ".mme" for path in paths.values()) == 1
    if not files and alone and len({path.stem for path in numbered.values()}) == 1:
        files = list(numbered)  # the .mme file was renamed
    if not files:
        raise unreadable(
            f"There is no Channel/{PurePosixPath(mme).stem}.001 beside it. Copy the whole test folder."
        )
    return files


def _check_complete(files: list[str], names: Collection[str], read: Read) -> None:
    """A folder that is still being copied lacks channels, and its run would pass for one without them."""
    listing = str(PurePosixPath(files[0]).with_suffix(".chn")).lower()
    for name in (name for name in names if name.lower() == listing):
        about = {fold(key): value for key, value in _entries(_text(read, name))[0].items()}
        if "numberofchannels" in about and (count := _setting(name, about, "Number of channels")) > len(
            files
        ):
            raise Reject(
                "truncated", f"{name} lists {count:g} channels, but {len(files)} are there. Copy them all."
            )


def _is_standard(code: str) -> bool:
    patterns = (_THROTTLE, _TARGET_SPEED_Y, *(pattern for codes in _CODES.values() for pattern in codes))
    return any(re.fullmatch(pattern, code) for pattern in patterns)


def _signal(name: str, code: str, about: Mapping[str, str], body: str, explicit: bool) -> Signal:
    check_samples(body.count("\n") - 1)
    values = _numbers(name, body.strip().split("\n") if body.strip() else [])
    if "numberofsamples" in about and (count := _setting(name, about, "Number of samples")) != len(values):
        message = f"{name} announces {count:g} samples but has {len(values)}. Copy or export the test again."
        raise Reject("truncated", message)
    time_s = values
    if not explicit and code[12:14] != "TI":
        step_s, first_s = (
            _setting(name, about, key) for key in ("Sampling interval", "Time of first sample")
        )
        if not 1e-7 < step_s < 1e3 or abs(first_s) > 1e10:
            raise unreadable(
                f"{name} has an impossible Sampling interval or Time of first sample. Correct it."
            )
        time_s = np.round(first_s + step_s * np.arange(len(values), dtype=np.float64), 9)
    return Signal(code, about.get("unit") or _SI_UNITS.get(code[12:14], ""), time_s, values)


def _numbers(name: str, lines: list[str]) -> Floats:
    source = LoggerTable(pa.table({name: pa.array([line.replace(",", ".") for line in lines], pa.string())}))
    values = source.numbers(name)
    if source.faults is not None:
        raise Reject("bad_value", next(filter(None, source.faults)))
    return values


def _setting(name: str, about: Mapping[str, str], key: str) -> float:
    value = _numbers(f"{name}: {key}", [about.get(fold(key), "")])[0]
    if not np.isfinite(value):
        raise unreadable(f"{name} gives no {key}. Export the test again.")
    return float(value)


def _timed_by(signal: Signal, reference: str, signals: list[Signal]) -> Signal:
    clocks = [
        s
        for s in signals
        if s.name == reference and len(s.values) == len(signal.values) and s.unit in ("", "s")
    ]
    if len(clocks) != 1 or reference[12:14] != "TI":
        raise unreadable(
            f"{signal.name} is timed by {shown(reference)}, which is not its time in s. Export it again."
        )
    return Signal(signal.name, signal.unit, clocks[0].values, signal.values)


def _standard_channels(signals: list[Signal], mapped: Mapping[str, Channel]) -> dict[str, Channel]:
    standard = {"time_s": Channel("time_s")}
    for ours, patterns in _CODES.items():
        matches = ({s.name for s in signals if re.fullmatch(pattern, s.name)} for pattern in patterns)
        codes = sorted(next(filter(None, matches), ()))
        if len(codes) == 1:
            standard[ours] = Channel(codes[0], above=0 if ours == "fcw_active" else None)
        elif codes and ours not in mapped and ours != "target_heading_deg":
            raise Reject(
                "bad_value", f"It has two targets, {' and '.join(codes)}. Map {ours} in the track profile."
            )
    # The pedal's travel in metres says nothing about its share of full travel.
    if any(signal.name == _THROTTLE and signal.unit == "%" for signal in signals):
        standard["throttle_pct"] = Channel(_THROTTLE)
    return standard


def _with_target_speed(table: pa.Table, standard: dict[str, Channel]) -> tuple[pa.Table, dict[str, Channel]]:
    """Where a crossing target's velocity is given along both axes, its speed is their magnitude."""
    source = LoggerTable(table)
    along_x = standard.get("target_speed_kph", Channel()).column
    if along_x and source.has(along_y := along_x.replace("VEXP", "VEYP")):
        parts = [source.numbers(code) * source.scale(code, None, "km/h") for code in (along_x, along_y)]
        table = table.append_column("target_speed_kph", pa.array(np.hypot(*parts)))
        standard = standard | {"target_speed_kph": Channel("target_speed_kph")}
    return table, standard
