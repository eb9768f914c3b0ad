"""Write logs as our Parquet."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.errors import BrakelineError, Reject
from brakeline.io.folders.folder import is_skipped
from brakeline.io.formats.lake import is_table
from brakeline.io.formats.names import is_log
from brakeline.io.formats.parquet import read_parquet
from brakeline.io.formats.read import check_channels, read_log
from brakeline.io.notices import collecting
from brakeline.io.row_messages import first_fault
from brakeline.io.sheets.values import parse_moment, parse_number
from brakeline.io.text import Names
from brakeline.io.tracks.apply import LOGGED_AT, apply_profile
from brakeline.io.tracks.fit import CONVERTED, is_converted
from brakeline.io.tracks.profile import TrackProfile
from brakeline.messages import joined, message
from brakeline.model.channels import CHANNELS, DESCRIPTORS, NUMBER_DESCRIPTORS
from brakeline.prepare.logs import is_parquet, logs_among


class ConversionPlan(NamedTuple):
    """What `convert` is going to do."""

    logs: dict[Path, Path]  # by the file that each becomes
    left_out: list[Path]  # files of a folder whose format is not read


class ConvertedLog(NamedTuple):
    """What became of one log."""

    rows: int | None  # None if it was rejected
    remarks: list[str]  # why it was, or else its notices


def parse_descriptor(text: str) -> tuple[str, object]:
    """Read `NAME=VALUE`, such as `test_speed_kph=40`. Raises ValueError."""
    name, _, value = text.partition("=")
    if name not in DESCRIPTORS or not value:
        names = joined(DESCRIPTORS)
        raise ValueError(message("write NAME=VALUE, with a name among {names}", names=names))
    if name in NUMBER_DESCRIPTORS:
        return name, parse_number(value, NUMBER_DESCRIPTORS[name])
    return name, parse_moment(value) if name == "started_at" else value


def plan_conversion(given: Sequence[Path], out: Path, force: bool) -> ConversionPlan:
    """Name the file that each log becomes. Folders stay, since their names may be descriptors.

    Raises BrakelineError if a file would be written twice, or would be replaced without `force`.
    """
    plan = ConversionPlan({}, [])
    logs = [named for path in given for named in _logs_in(path, plan.left_out).items()]
    for name, log in logs:
        target = out if out.suffix == ".parquet" else (out / name).with_suffix(".parquet")
        if (other := plan.logs.setdefault(target, log)) != log:
            raise BrakelineError(
                message(
                    "{other} and {log} would both become {target}. Convert them apart.",
                    other=other,
                    log=log,
                    target=target,
                )
            )
        if not target.exists():
            continue
        if any(target.samefile(source) for _, source in logs if source.suffix == target.suffix):
            raise BrakelineError(message("{target} is one of the logs. Choose another --out.", target=target))
        if not force:
            raise BrakelineError(
                message("{target} is there already. Add --force to replace it.", target=target)
            )
    return plan


def _logs_in(path: Path, left_out: list[Path]) -> dict[str, Path]:
    """Give a log or a folder's logs by their relative names, and add the other files to `left_out`."""
    if not path.is_dir() or is_table(path):
        path.stat()  # raises if it is not there
        return {path.name: path}
    files = {}
    for file in path.rglob("*"):
        name = file.relative_to(path)
        if file.is_file() and not any(map(is_skipped, name.parts)):
            files[name.as_posix()] = file
    logs = {}
    for log_name, log in logs_among(files).items():
        if is_log(log_name) or is_parquet(log):
            logs[log_name] = log
        else:
            left_out.append(log)
    if not logs:
        raise BrakelineError(
            message("{path} holds no logs. docs/reference/formats.md lists the formats.", path=path)
        )
    return logs


def try_converting(
    path: Path, target: Path, profile: TrackProfile | None, descriptors: Mapping[str, object]
) -> ConvertedLog:
    """Convert one log by the part of a track's profile that fits it, and tell how that went."""
    try:
        with collecting() as notices:
            rows = convert_log(path, target, profile and profile.for_file(path.as_posix()), descriptors)
    except Reject as reject:
        return ConvertedLog(None, [reject.message])
    return ConvertedLog(rows, [notice.message for notice in dict.fromkeys(notices)])


def convert_log(
    path: Path, target: Path, profile: TrackProfile | None, descriptors: Mapping[str, object]
) -> int:
    """Convert one log, add `descriptors` as columns, and count its rows. `target` appears only whole."""
    unfinished = target.with_name(f".{target.name}.{os.getpid()}")
    rows = 0
    try:
        with ExitStack() as stack:
            writer = None
            for part in _parts(path, profile):
                table = _described(part, descriptors).replace_schema_metadata(
                    CONVERTED if profile or is_converted(part) else None
                )
                target.parent.mkdir(parents=True, exist_ok=True)
                writer = writer or stack.enter_context(
                    pq.ParquetWriter(unfinished, table.schema, compression="zstd")
                )
                writer.write_table(table)
                rows += table.num_rows
        unfinished.replace(target)
    finally:
        unfinished.unlink(missing_ok=True)
    return rows


def _parts(path: Path, profile: TrackProfile | None) -> Iterator[pa.Table]:
    if not is_parquet(path):
        yield _with_numbers(read_log(path, profile))
        return
    profile = profile or TrackProfile()
    for part in read_parquet(path, Names((*CHANNELS, *DESCRIPTORS, LOGGED_AT, *profile.source_columns))):
        yield check_channels(apply_profile(part, profile))


def _with_numbers(table: pa.Table) -> pa.Table:
    """Store numeric descriptors as numbers. Text such as `40km/h` stays, for the job to read."""
    for index, name in enumerate(table.column_names):
        if name in NUMBER_DESCRIPTORS:
            with suppress(pa.ArrowInvalid):
                table = table.set_column(index, name, table[name].cast(pa.float64()))
    return table


def _described(table: pa.Table, descriptors: Mapping[str, object]) -> pa.Table:
    if fault := first_fault(table):
        raise Reject("bad_value", fault)
    table = table.select([name for name in table.column_names if not name.startswith("_antenna")])
    for name, value in descriptors.items():
        if name in table.column_names:
            raise Reject("conflict", message("It gives {name} itself. Leave out --set {name}.", name=name))
        table = table.append_column(name, pa.repeat(value, table.num_rows))
    return table
