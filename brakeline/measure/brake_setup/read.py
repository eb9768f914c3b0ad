"""The stops in a file: Parquet or a logger's own format, one run or several."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from brakeline.errors import BrakelineError, Reject
from brakeline.io.formats.parquet import RUN_KEY, read_parquet
from brakeline.io.formats.read import read_log
from brakeline.io.telemetry.split import split_runs
from brakeline.io.tracks.apply import FAULT, LOGGED_AT, apply_profile
from brakeline.io.tracks.profile import Channel, TrackProfile, read_profile
from brakeline.measure.brake_setup.stop import CHANNELS, Stop
from brakeline.measure.signals import prepare
from brakeline.model.channels import NEEDED_CHANNELS
from brakeline.model.rules.book import JAPAN
from brakeline.model.rules.load import load_rules

_WANTED = frozenset((*CHANNELS, *RUN_KEY, LOGGED_AT))


def load_profile(path: Path) -> TrackProfile:
    try:
        return read_profile(path.read_bytes(), str(path))
    except OSError as error:
        raise BrakelineError(f"{path}: {error.strerror}. Name the track's TOML file.") from None


def read_stops(path: Path, profile: TrackProfile | None) -> list[Stop]:
    try:
        return [stop for table in _tables(path, profile) for stop in _stops(path, table, profile)]
    except Reject as reject:
        raise BrakelineError(f"{path}: {reject}") from None
    except OSError as error:
        raise BrakelineError(f"{path}: {error.strerror or error}. Name a log file.") from None


def _tables(path: Path, profile: TrackProfile | None) -> Iterator[pa.Table]:
    narrowed = _narrowed(profile or TrackProfile())
    if path.suffix.lower() != ".parquet":
        yield read_log(path, narrowed)
    elif profile:
        for table in read_parquet(path, _WANTED | narrowed.source_columns):
            yield apply_profile(table, narrowed)
    else:
        yield from read_parquet(path, _WANTED)


def _narrowed(profile: TrackProfile) -> TrackProfile:
    """A set-up log has no target and needs no position, so constants stand in for those channels."""
    unused = {name: Channel(value=0.0) for name in NEEDED_CHANNELS if name not in CHANNELS}
    return TrackProfile(
        profile.source,
        profile.time_zone,
        channels=unused | {name: channel for name, channel in profile.channels.items() if name in CHANNELS},
        descriptors={name: column for name, column in profile.descriptors.items() if name in RUN_KEY},
    )


def _stops(path: Path, table: pa.Table, profile: TrackProfile | None) -> Iterator[Stop]:
    if lacking := [name for name in CHANNELS if name not in table.column_names]:
        remedy = "Export them, or name their columns in a track profile and give --profile."
        raise Reject("missing_column", f"It lacks the channels {', '.join(lacking)}. {remedy}")
    if FAULT in table.column_names and len(messages := table[FAULT].drop_null()):
        raise Reject("bad_value", messages[0].as_py())
    found, batch, faults = split_runs(
        [table.select([name for name in table.column_names if name in _WANTED])]
    )
    measuring = load_rules().editions["bicycle"]["2024"].measuring
    for number, run in enumerate(found):
        name = str(path) if len(batch) == 1 else f"{path}, run {run.get('run_id') or number + 1}"
        if number in faults:
            raise BrakelineError(f"{name}: {faults[number]}")
        alone = batch.take(np.array([number]))
        if empty := [channel for channel in CHANNELS if not np.isfinite(alone[channel]).any()]:
            raise BrakelineError(f"{name}: {empty[0]} has no values. Export the run again with that channel.")
        started_at = _instant(name, run.get("started_at") or run.get(LOGGED_AT), profile)
        yield Stop(name, started_at, prepare(alone, measuring), measuring)


def _instant(name: str, given: Any, profile: TrackProfile | None) -> datetime | None:
    if given is None:
        return None
    try:
        instant = (
            given if isinstance(given, datetime) else datetime.fromisoformat(str(given).replace("/", "-"))
        )
    except ValueError:
        raise BrakelineError(f"{name}: started_at is {given!r}. Write it like 2024-06-03 09:30:00.") from None
    return instant if instant.tzinfo else instant.replace(tzinfo=profile.time_zone if profile else JAPAN)
