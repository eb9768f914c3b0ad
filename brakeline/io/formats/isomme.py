"""Read ISO-MME 1.6 test folders, with the channel codes of Euro NCAP's bulletin CA 004."""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import lru_cache
from posixpath import basename, dirname, splitext

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.formats.raw import (
    ColumnFilter,
    MappedChannels,
    RawLog,
    check_columns,
    check_samples,
    check_values,
    unreadable,
    with_newlines,
)
from brakeline.io.formats.signals import Signal, on_one_clock
from brakeline.io.notices import note
from brakeline.io.text import decode, fold, shown
from brakeline.io.tracks.channels import cast_to_floats
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.profile import Channel
from brakeline.messages import joined, message
from brakeline.model.batch import Floats

_TARGET = "20(?:VEHC|PEDA|PEDC|CYCL)000000"
# For each channel, the codes in order of preference.
_CODES = {
    "vut_x_m": ("10VEHC000000DSXP",),
    "vut_y_m": ("10VEHC000000DSYP",),
    "vut_speed_kph": ("10VEHC000000VEXP",),
    "vut_accel_mps2": ("10VEHC000000ACXP", "10VEHC000000ACXS"),  # unfiltered first: we filter it
    "vut_yaw_rate_dps": ("10VEHC000000AVZP", "10VEHC000000AVZS"),
    "vut_heading_deg": ("10VEHC000000ANZP", "10VEHC000000ANZS"),
    "steering_rate_dps": ("10STWL000000AV1P",),
    "fcw_active": ("10TFCW000000EV00",),
    "brake_pedal_mm": ("10PEBR000000DS0P",),
    "brake_force_n": ("10PEBR000000FO0P",),
    "target_x_m": (f"{_TARGET}DSXP",),
    "target_y_m": (f"{_TARGET}DSYP",),
    "target_speed_kph": (f"{_TARGET}VEXP",),
    "target_heading_deg": (f"{_TARGET}ANZP", f"{_TARGET}ANZS"),
}
_THROTTLE, _TARGET_SPEED_Y = "10PEAC000000DS0P", f"{_TARGET}VEYP"
_SI_UNITS = {"DS": "m", "VE": "m/s", "AC": "m/s²", "AV": "rad/s", "AN": "rad", "FO": "N"}
_STANDARD = re.compile(
    "|".join([_THROTTLE, _TARGET_SPEED_Y, *(c for codes in _CODES.values() for c in codes)])
)
_CODE = re.compile(
    rb"(?m)^Channel code[ \t]*:[ \t]*([0-9A-Za-z?]{16})[ \t]*\r?\n"
)  # as nearly all files write it
_FIRST_VALUE = re.compile(r"(?im)^[ \t]*(?:[+\-.\d]|NOVALUE|nan)[^:\r\n]*\r*$")
# The standard's values of `Data status`, folded. Any other leaves the channel in doubt.
_SOUND = ("", "ok", "scalingfactorapplied", "lineariseddata", "linearizeddata")
_WITHOUT_DATA = ("channelfailed", "systemfailed", "meaninglessdata", "nodata")
_folded = lru_cache(maxsize=1024)(fold)

FileReader = Callable[[str], bytes]


def read_isomme(
    mme: str, names: Collection[str], read: FileReader, wanted: ColumnFilter, mapped: MappedChannels
) -> RawLog:
    """Read one test. `names` are the paths beside and below its .mme file, and `read` reads one."""
    header = _entries(decode(read(mme), mme))
    files = _channel_files(mme, names)
    _check_complete(files, names, read)
    check_columns(len(files))

    def is_needed(code: str) -> bool:
        return bool(_STANDARD.fullmatch(code)) or code[12:14] == "TI" or wanted(code)

    signals: list[Signal] = []
    explicit: dict[int, str] = {}
    value_count = 0
    for name in files:
        content = read(name)
        if (stated := _CODE.search(content, 0, 4096)) and not is_needed(stated[1].decode()):
            continue
        about, body = _channel_file(name, content)
        code = about.get("channelcode", "")
        if not code:
            raise unreadable(message("{name} has no Channel code. Export the test again.", name=name))
        if is_needed(code):
            if not _has_data(code, about):
                signals.append(Signal(code, _unit(code, about), np.zeros(1), np.full(1, np.nan)))
                continue
            if _folded(about.get("referencechannel", "")) == "explicit":
                explicit[len(signals)] = about.get("referencechannelname", "")
            signals.append(_signal(name, code, about, body, len(signals) in explicit))
            check_values(value_count := value_count + len(signals[-1].values))
    for index, reference in explicit.items():
        signals[index] = _timed_by(signals[index], reference, signals)
    signals = [signal for signal in signals if signal.name[12:14] != "TI"]
    standard = _standard_channels(signals, mapped)
    table = on_one_clock(signals, standard | dict(mapped))
    table, standard = _with_target_speed(table, standard)
    return RawLog("ISO-MME", table, header, standard)


def _channel_file(name: str, content: bytes) -> tuple[dict[str, str], str]:
    """Give a file's entries by their folded names, and the text after them."""
    text = decode(content, name)
    text = text if "\n" in text else with_newlines(text)
    first_value = _FIRST_VALUE.search(text)
    start = first_value.start() if first_value else len(text)
    return {_folded(key): value for key, value in _entries(text[:start]).items()}, text[start:]


def _entries(text: str) -> dict[str, str]:
    """Read the `name :value` lines."""
    entries = {}
    for line in text.splitlines():
        name, _, value = line.partition(":")
        if (value := value.strip()) not in ("", "NOVALUE"):
            entries[name.strip().lstrip(".")] = value
    return entries


def _channel_files(mme: str, names: Collection[str]) -> list[str]:
    """Find the channel files by listing, never by a name inside a file, so that nothing outside is read."""
    folder = f"{dirname(mme)}/channel".lstrip("/").lower()
    test = splitext(basename(mme))[0]
    numbered = (name.lower().rpartition("/") for name in names)
    stems = {
        name: file.rpartition(".")[0]
        for name, (parent, _, file) in zip(names, numbered, strict=True)
        if parent.lstrip("/") == folder and file.rpartition(".")[2].isdigit()
    }
    files = [name for name, stem in stems.items() if stem == test.lower()]
    if (
        not files
        and sum(name.lower().endswith(".mme") for name in names) == 1
        and len(set(stems.values())) == 1
    ):
        files = list(stems)  # the .mme file was renamed
    if not files:
        raise unreadable(
            message("There is no Channel/{test}.001 beside it. Copy the whole test folder.", test=test)
        )
    return sorted(files)


def _check_complete(files: list[str], names: Collection[str], read: FileReader) -> None:
    """Refuse a folder that is still being copied. Its run would pass for one without the missing channels."""
    listing = f"{splitext(files[0])[0]}.chn".lower()
    for name in (name for name in names if name.lower() == listing):
        about = _channel_file(name, read(name))[0]
        count = _setting(name, about, "Number of channels") if "numberofchannels" in about else 0
        if count > len(files):
            raise Reject(
                "truncated",
                message(
                    "{name} lists {count:g} channels, but {found} are there. Copy them all.",
                    name=name,
                    count=count,
                    found=len(files),
                ),
            )


def _has_data(code: str, about: Mapping[str, str]) -> bool:
    """Tell whether the channel's `Data status` lets it be used, and note any doubt about it."""
    status = about.get("datastatus", "")
    if _folded(status) in _WITHOUT_DATA:
        note(
            "invalid_channel",
            message(
                "The channel {code} has the Data status {status}, so it counts as missing. Check its sensor.",
                code=code,
                status=shown(status),
            ),
        )
        return False
    if _folded(status) not in _SOUND:
        note(
            "doubtful_channel",
            message(
                "The channel {code} has the Data status {status}, and is used as it is. Check its values.",
                code=code,
                status=shown(status),
            ),
        )
    if "j211" in _folded(about.get("referencesystem", "")) and code[14:15] in ("Y", "Z"):
        note(
            "doubtful_channel",
            message(
                "The channel {code} is in the axes of SAE J211, whose y points to the right. Brakeline's y "
                "points to the left, so map the channel with sign = -1 in the track profile.",
                code=code,
            ),
        )
    return True


def _unit(code: str, about: Mapping[str, str]) -> str:
    return about.get("unit") or _SI_UNITS.get(code[12:14], "")


def _signal(name: str, code: str, about: Mapping[str, str], body: str, explicit: bool) -> Signal:
    values = _samples(name, body.strip())
    if "numberofsamples" in about and (count := _setting(name, about, "Number of samples")) != len(values):
        text = message(
            "{name} announces {count:g} samples but has {found}. Copy or export the test again.",
            name=name,
            count=count,
            found=len(values),
        )
        raise Reject("truncated", text)
    time_s = values
    if not explicit and code[12:14] != "TI":
        step_s, first_s = (
            _setting(name, about, key) for key in ("Sampling interval", "Time of first sample")
        )
        if not 1e-7 < step_s < 1e3 or abs(first_s) > 1e10:
            raise unreadable(
                message(
                    "{name} has an impossible Sampling interval or Time of first sample. Correct it.",
                    name=name,
                )
            )
        time_s = _even_times_s(first_s, step_s, len(values))
    return Signal(code, _unit(code, about), time_s, values)


@lru_cache(maxsize=1)  # most channels of a test have one time base
def _even_times_s(first_s: float, step_s: float, count: int) -> Floats:
    time_s = np.round(first_s + step_s * np.arange(count, dtype=np.float64), 9)
    time_s.flags.writeable = False
    return time_s


def _samples(name: str, body: str) -> Floats:
    check_samples(count := body.count("\n") + 1)
    cells = pc.ascii_split_whitespace(pa.scalar(body, pa.string())).values
    if len(cells) == count:
        with suppress(pa.ArrowInvalid):
            return cast_to_floats(cells)
    return _numbers(name, with_newlines(body).split("\n") if body else [])


def _numbers(name: str, lines: list[str]) -> Floats:
    source = LoggerTable(pa.table({name: pa.array([line.replace(",", ".") for line in lines], pa.string())}))
    values = source.numbers(name)
    if source.faults is not None:
        raise Reject("bad_value", next(iter(source.faults.values())))
    return values


def _setting(name: str, about: Mapping[str, str], key: str) -> float:
    text = about.get(_folded(key), "")
    try:
        value = float(text)
    except ValueError:
        value = _numbers(f"{name}: {key}", [text])[0]
    if not np.isfinite(value):
        raise unreadable(message("{name} gives no {key}. Export the test again.", name=name, key=key))
    return float(value)


def _timed_by(signal: Signal, reference: str, signals: list[Signal]) -> Signal:
    clocks = [
        s
        for s in signals
        if s.name == reference and len(s.values) == len(signal.values) and s.unit in ("", "s")
    ]
    if len(clocks) != 1 or reference[12:14] != "TI":
        raise unreadable(
            message(
                "{name} is timed by {reference}, which is not its time in s. Export it again.",
                name=signal.name,
                reference=shown(reference),
            )
        )
    return Signal(signal.name, signal.unit, clocks[0].values, signal.values)


@lru_cache(maxsize=16)  # a lab's tests have the same channels
def _matching_codes(codes: tuple[str, ...]) -> dict[str, list[set[str]]]:
    return {
        ours: [{code for code in codes if re.fullmatch(pattern, code)} for pattern in patterns]
        for ours, patterns in _CODES.items()
    }


def _standard_channels(signals: list[Signal], mapped: MappedChannels) -> dict[str, Channel]:
    standard = {"time_s": Channel("time_s")}
    sound = {signal.name for signal in signals if not np.isnan(signal.values).all()}
    for ours, matches in _matching_codes(tuple(signal.name for signal in signals)).items():
        codes = sorted(next(filter(None, [*(match & sound for match in matches), *matches]), ()))
        if len(codes) == 1:
            standard[ours] = Channel(codes[0], above=0 if ours == "fcw_active" else None)
        elif codes and ours not in mapped and ours != "target_heading_deg":
            raise Reject(
                "bad_value",
                message(
                    "It has two targets, {codes}. Map {ours} in the track profile.",
                    codes=joined(codes, " and "),
                    ours=ours,
                ),
            )
    # The pedal's travel in metres says nothing about its share of full travel.
    if any(signal.name == _THROTTLE and signal.unit == "%" for signal in signals):
        standard["throttle_pct"] = Channel(_THROTTLE)
    return standard


def _with_target_speed(table: pa.Table, standard: dict[str, Channel]) -> tuple[pa.Table, dict[str, Channel]]:
    """Take the magnitude as the target's speed, where its velocity is given along both axes."""
    source = LoggerTable(table)
    along_x = standard.get("target_speed_kph", Channel()).column
    if along_x and source.has(along_y := along_x.replace("VEXP", "VEYP")):
        parts = [source.numbers(code) * source.scale(code, None, "km/h") for code in (along_x, along_y)]
        table = table.append_column("target_speed_kph", pa.array(np.hypot(*parts)))
        standard = standard | {"target_speed_kph": Channel("target_speed_kph")}
    return table, standard
