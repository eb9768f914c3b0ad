"""List the approaches of one log, and draft the run log that would describe them."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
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
from brakeline.messages import joined, message
from brakeline.model.rules.load import load_rules
from brakeline.prepare.drafts.profile import ProfileDraft

_TO_FILL = ("vehicle_id", "protocol", "lighting", "scenario", "system", "test_speed_kph", "brake_temp_c")

DraftedRow = dict[str, object]  # None stands for what the crew must fill in


class LoggedApproach(NamedTuple):
    """An approach of a log."""

    start_s: float  # on the log's own clock
    has_absolute_time: bool
    started_at: datetime | None  # in the track's zone; None where it is not known
    speed_kph: float
    suggestion: Suggestion
    own: Described  # the descriptors that the log gives for it


@dataclass(frozen=True)
class _OneProfile(Settings):
    """Settings by which every log has the same profile, whatever track it names."""

    def profile(self, track: str | None) -> TrackProfile:
        return self.profiles[""]


def list_approaches(path: Path, profile: TrackProfile) -> list[LoggedApproach]:
    """List the approaches toward a target that is ahead or crossing. Raises Reject for an unusable log."""
    settings = _OneProfile(load_rules(), {}, {}, {}, {"": profile}, RunLog(), ("vehicles.csv", b""))
    source = Source(path.name, path.stat().st_size, "")

    def read(in_pieces: bool) -> Iterator[Log]:
        return _with_a_target(read_logs(path, source, settings, in_pieces))

    buffers, _ = in_any_order(read, partial(buffer_logs, settings=settings))
    approaches = []
    for buffer in buffers.by_number.values():
        if buffer.extent.sample_count < 2:
            continue
        plan = buffer.recording().plan
        for one_pass in find_passes(buffer.cuts(ANY_SCENARIO), ()):
            cut, started_at = first_of(one_pass), None
            if plan.zero_s is not None:
                started_at = datetime.fromtimestamp(int(plan.zero_s + cut.start_s), profile.time_zone)
            approaches.append(
                LoggedApproach(
                    start_s=cut.start_s,
                    has_absolute_time=plan.zero_s is not None,
                    started_at=started_at,
                    speed_kph=cut.speed_kph,
                    suggestion=suggest(one_pass, settings.rules),
                    own=plan.whole.own,
                )
            )
    return approaches


def approaches_by_draft(path: Path, draft: ProfileDraft) -> list[LoggedApproach]:
    """List the approaches of a log that has no profile yet, along the runway that has most of them."""
    best: list[LoggedApproach] = []
    for trial in draft.trials():
        with suppress(Reject):
            best = max(best, list_approaches(path, trial), key=_likelihood)
    if not draft.knows_the_time:  # a guessed date could pick the wrong edition
        return [approach._replace(started_at=None) for approach in best]
    return best


def _likelihood(approaches: list[LoggedApproach]) -> tuple[int, float]:
    """Rank a runway. The way back has approaches too, but slower ones, and no target that fits them."""
    with_a_scenario = sum(bool(approach.suggestion.scenarios) for approach in approaches)
    return with_a_scenario, sum(approach.speed_kph for approach in approaches)


def runlog_rows(file: str, approaches: list[LoggedApproach]) -> list[DraftedRow]:
    """Draft the rows of a file. Without absolute time it has only one, or one for each of its run ids."""
    stem = file.rpartition(".")[0] or file
    by_run_id: dict[str, LoggedApproach] = {}
    for number, approach in enumerate(approaches, 1):
        is_numbered = approach.has_absolute_time and len(approaches) > 1
        run_id = approach.own.get("run_id") or (f"{stem}-{number}" if is_numbered else stem)
        # Of the approaches that must share a row, the fastest is the likeliest to be the run.
        earlier = by_run_id.setdefault(run_id, approach)
        if nominal_kph(approach.speed_kph) > nominal_kph(earlier.speed_kph):
            by_run_id[run_id] = approach
    rows = [_row(file, run_id, approach) for run_id, approach in by_run_id.items()] or [
        _blank_row(file, stem)
    ]
    columns = dict.fromkeys(name for row in rows for name in row)
    return [columns | row for row in rows]


def runlog_csv(rows: list[DraftedRow]) -> str:
    """Write drafted rows as CSV."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return f"{value:%F %T}"
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return f" {value}"  # a spreadsheet would take it for a formula; the reader trims the space
    return f"{value:g}" if isinstance(value, float) else value


def _row(file: str, run_id: str, approach: LoggedApproach) -> DraftedRow:
    row = _blank_row(file, run_id) | approach.suggestion.descriptors
    row["test_speed_kph"] = nominal_kph(approach.speed_kph)
    row |= {name: approach.own[name] for name in _TO_FILL if name in approach.own}
    if approach.started_at:
        row["started_at"] = approach.started_at.replace(tzinfo=None)
    return row


def _blank_row(file: str, run_id: str) -> DraftedRow:
    return {"file": file, "run_id": run_id} | dict.fromkeys(("started_at", *_TO_FILL, "foul_reason"))


def _with_a_target(logs: Iterable[Log]) -> Iterator[Log]:
    """Give a vehicle's log a target that is nowhere, so that its approaches to the origin can be found."""
    for log in logs:
        holds, lacking = contents(tuple(log.table.schema.names))
        if holds not in (BOTH, VEHICLE):
            raise Reject(
                "missing_column",
                message(
                    "It has no {lacking}, so no approach can be found. Map them in a profile.",
                    lacking=joined(lacking),
                ),
            )
        table = log.table
        if holds == VEHICLE:
            for name in TARGET_CHANNELS:
                table = table.append_column(name, pa.array(np.full(len(table), np.nan)))
        yield replace(log, table=table)
