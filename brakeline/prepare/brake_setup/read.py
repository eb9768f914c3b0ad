"""Read the runs of the set-up from a file, which may be in any format and hold several."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from brakeline.errors import BrakelineError, Reject
from brakeline.io.formats.parquet import RUN_KEY, read_parquet
from brakeline.io.formats.read import read_log
from brakeline.io.row_messages import first_fault
from brakeline.io.telemetry.split import split_runs
from brakeline.io.tracks.apply import LOGGED_AT, apply_profile
from brakeline.io.tracks.profile import Channel, TrackProfile
from brakeline.measure.repair import repair
from brakeline.messages import joined, message
from brakeline.model.channels import NEEDED_CHANNELS
from brakeline.model.rules.book import JAPAN
from brakeline.prepare.brake_setup.limits import method
from brakeline.prepare.brake_setup.stop import SETUP_CHANNELS, Stop
from brakeline.prepare.logs import is_parquet

_DESCRIPTORS = (*RUN_KEY, "brake_temp_c")
_WANTED = frozenset((*SETUP_CHANNELS, *_DESCRIPTORS, LOGGED_AT))


def read_stops(path: Path, profile: TrackProfile | None) -> list[Stop]:
    """Read every run of a file."""
    try:
        return [stop for table in _tables(path, profile) for stop in _stops(path, table, profile)]
    except Reject as reject:
        raise BrakelineError(joined([str(path), reject.message], ": ")) from None
    except OSError as error:
        cause = error.strerror or error
        raise BrakelineError(message("{path}: {cause}. Name a log file.", path=path, cause=cause)) from None


def _tables(path: Path, profile: TrackProfile | None) -> Iterator[pa.Table]:
    narrowed = _narrowed(profile or TrackProfile())
    if not is_parquet(path):
        yield read_log(path, narrowed)
    elif profile:
        for table in read_parquet(path, _WANTED | narrowed.source_columns):
            yield apply_profile(table, narrowed)
    else:
        yield from read_parquet(path, _WANTED)


def _narrowed(profile: TrackProfile) -> TrackProfile:
    """Keep the set-up's channels of a profile. Constants stand in for the positions and the target."""
    unused = {name: Channel(value=0.0) for name in NEEDED_CHANNELS if name not in SETUP_CHANNELS}
    return TrackProfile(
        profile.source,
        profile.time_zone,
        long=profile.long,
        channels=unused
        | {name: channel for name, channel in profile.channels.items() if name in SETUP_CHANNELS},
        descriptors={name: column for name, column in profile.descriptors.items() if name in _DESCRIPTORS},
    )


def _stops(path: Path, table: pa.Table, profile: TrackProfile | None) -> Iterator[Stop]:
    if lacking := [name for name in SETUP_CHANNELS if name not in table.column_names]:
        names = joined(lacking)
        raise Reject(
            "missing_column",
            message(
                "It lacks the channels {names}. Export them, or name their columns in a track profile and "
                "give --profile.",
                names=names,
            ),
        )
    if fault := first_fault(table):
        raise Reject("bad_value", fault)
    found, batch, faults = split_runs(
        [table.select([name for name in table.column_names if name in _WANTED])]
    )
    measuring = method().measuring
    for number, run in enumerate(found):
        name = str(path)
        if len(batch) > 1:
            run_id = run.get("run_id") or number + 1
            name = message("{path}, run {run_id}", path=path, run_id=run_id)
        if number in faults:
            raise BrakelineError(joined([name, str(faults[number])], ": "))
        alone = batch.take(np.array([number]))
        for channel in SETUP_CHANNELS:
            if not np.isfinite(alone[channel]).any():
                raise BrakelineError(
                    message(
                        "{name}: {channel} has no values. Export the run again with that channel.",
                        name=name,
                        channel=channel,
                    )
                )
        started_at = _instant(name, run.get("started_at") or run.get(LOGGED_AT), profile)
        yield Stop(
            name,
            started_at,
            _temperature_c(name, run.get("brake_temp_c")),
            repair(alone, measuring),
            measuring,
        )


def _temperature_c(name: str, given: Any) -> float | None:
    try:
        return None if given in (None, "") else float(given)
    except (TypeError, ValueError):
        raise BrakelineError(
            message("{name}: brake_temp_c is {given!r}. Write it as a number.", name=name, given=given)
        ) from None


def _instant(name: str, given: Any, profile: TrackProfile | None) -> datetime | None:
    if given is None:
        return None
    try:
        instant = (
            given if isinstance(given, datetime) else datetime.fromisoformat(str(given).replace("/", "-"))
        )
    except ValueError:
        raise BrakelineError(
            message(
                "{name}: started_at is {given!r}. Write it like 2024-06-03 09:30:00.", name=name, given=given
            )
        ) from None
    return instant if instant.tzinfo else instant.replace(tzinfo=profile.time_zone if profile else JAPAN)
