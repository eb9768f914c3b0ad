"""List the approaches of one log, and draft the run log that would describe them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.settings import Settings
from brakeline.io.sheets.runlogs import RunLog
from brakeline.io.source import Source
from brakeline.io.telemetry.describe import Described
from brakeline.io.telemetry.read import Log, read_logs
from brakeline.io.tracks.profile import TrackProfile
from brakeline.measure.recordings.plan import ANY_SCENARIO
from brakeline.measure.recordings.reading import buffer_logs, in_any_order
from brakeline.measure.recordings.recording import BOTH, TARGET_CHANNELS, VEHICLE, contents
from brakeline.measure.recordings.suggest import Suggestion, find_passes, first_of, nominal_kph, suggest
from brakeline.model.rules.load import load_rules

_TO_FILL = ("vehicle_id", "protocol", "lighting", "scenario", "system", "test_speed_kph", "brake_temp_c")


class Listed(NamedTuple):
    """An approach of a log."""

    start_s: float  # on the log's own clock
    started_at: datetime | None  # in the track's zone; None where the time is not absolute
    speed_kph: float
    suggestion: Suggestion
    own: Described  # the descriptors that the log gives for it


@dataclass(frozen=True)
class _OneProfile(Settings):
    """Settings by which every log has the same profile, whatever track it names."""

    def profile(self, track: str | None) -> TrackProfile:
        return self.profiles[""]


def list_approaches(path: Path, profile: TrackProfile | None) -> list[Listed]:
    """List the approaches toward a target that is ahead or crossing. Raises Reject for an unusable log."""
    profile = profile or TrackProfile()
    settings = _OneProfile(load_rules(), {}, {}, {}, {"": profile}, RunLog(), ("vehicles.csv", b""))
    source = Source(path.name, path.stat().st_size, "")

    def read(in_pieces: bool) -> Iterator[Log]:
        return _with_a_target(read_logs(path, source, settings, in_pieces))

    listed = []
    for buffer in in_any_order(read, partial(buffer_logs, settings=settings))[0].by_number.values():
        plan = buffer.recording().plan
        for one in find_passes(buffer.cuts(ANY_SCENARIO), ()) if buffer.extent.sample_count > 1 else ():
            cut, at = first_of(one), None
            if plan.zero_s is not None:
                at = datetime.fromtimestamp(int(plan.zero_s + cut.start_s), profile.time_zone)
            listed.append(
                Listed(cut.start_s, at, cut.speed_kph, suggest(one, settings.rules), plan.whole.own)
            )
    return listed


def draft_runlog(path: Path, profile: TrackProfile | None) -> list[dict[str, object]]:
    """Draft a run-log row for each approach of a log. None stands for what the crew must fill in."""
    return runlog_rows(path.name, list_approaches(path, profile))


def runlog_rows(file: str, approaches: list[Listed]) -> list[dict[str, object]]:
    """Draft the rows of a file. Without absolute time it has only one, or one for each of its run ids."""
    stem = file.rpartition(".")[0] or file
    rows: dict[str, dict[str, object]] = {}
    for number, (_, started_at, speed_kph, suggestion, own) in enumerate(approaches, 1):
        is_timed = started_at is not None and len(approaches) > 1
        run_id = own.get("run_id") or (f"{stem}-{number}" if is_timed else stem)
        row = _blank_row(file, run_id) | suggestion.descriptors | {"test_speed_kph": nominal_kph(speed_kph)}
        row |= {name: own[name] for name in _TO_FILL if name in own}
        row["started_at"] = started_at and started_at.replace(tzinfo=None)
        # Of the approaches that must share a row, the fastest is the likeliest to be the run.
        if run_id not in rows or row["test_speed_kph"] > rows[run_id]["test_speed_kph"]:  # type: ignore[operator]
            rows[run_id] = row
    drafted = list(rows.values()) or [_blank_row(file, stem)]
    columns = dict.fromkeys(name for row in drafted for name in row)
    return [columns | row for row in drafted]


def _blank_row(file: str, run_id: str) -> dict[str, object]:
    return {"file": file, "run_id": run_id} | dict.fromkeys(("started_at", *_TO_FILL, "foul_reason"))


def _with_a_target(logs: Iterable[Log]) -> Iterator[Log]:
    """Give a vehicle's log a target that is nowhere, so that its approaches to the origin can be found."""
    for log in logs:
        holds, lacking = contents(tuple(log.table.schema.names))
        if holds not in (BOTH, VEHICLE):
            raise Reject(
                "missing_column",
                f"It has no {', '.join(lacking)}, so no approach can be found. Map them in a profile.",
            )
        table = log.table
        for name in TARGET_CHANNELS if holds == VEHICLE else ():
            table = table.append_column(name, pa.array(np.full(len(table), np.nan)))
        yield replace(log, table=table)
