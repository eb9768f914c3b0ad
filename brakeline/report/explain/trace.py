"""The samples of published runs, read again from the data folder, for drawing."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import Settings, read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.source import Source
from brakeline.measure.contact import Shapes
from brakeline.measure.events import find_span
from brakeline.measure.geometry.interface import CollisionGeometry
from brakeline.measure.geometry.kinds import geometry_of
from brakeline.measure.logs import batch_of, run_digests
from brakeline.measure.measurements import JOINED
from brakeline.measure.recordings.joined import read_together
from brakeline.measure.recordings.links import EXTENT_COLUMNS, extents, find_joins
from brakeline.measure.recordings.plan import Plan
from brakeline.measure.recordings.runs import Run, runs_of
from brakeline.measure.recordings.streaming import RecordingBuffer
from brakeline.measure.repair import repair
from brakeline.measure.sensors.residuals import (
    Residual,
    level,
    target_travel,
    vehicle_slowing,
    vehicle_travel,
)
from brakeline.measure.setups import set_up
from brakeline.measure.signals import Signals
from brakeline.messages import message
from brakeline.model.batch import KPH_PER_MPS, Batch, Floats, Instant
from brakeline.model.rules.model import Edition, Scenario
from brakeline.model.tables.runs import RUNS
from brakeline.report.explain.facts import with_facts
from brakeline.store.release import MEASUREMENTS, Release

_LITTLE_ELSE_S = 10.0
_OVERVIEW_POINTS = 600
_CHECKED_CHANNELS = {
    "vut_speed": "vut_speed_kph",
    "target_speed": "target_speed_kph",
    "lateral_position": "vut_y_m",
    "yaw_rate": "vut_yaw_rate_dps",
    "steering_rate": "steering_rate_dps",
}


@dataclass(frozen=True)
class PlanView:
    """The bumper and the box at contact or at the closest approach, as arrays of (x, y) on the track."""

    time_s: float
    bumper_m: Floats  # A to G
    box_m: Floats  # four corners


@dataclass(frozen=True)
class Overview:
    """The vehicle's speed through a whole recording, on the run's own clock."""

    time_s: Floats
    speed_kph: Floats  # the highest from each time to the next


@dataclass(frozen=True)
class Trace:
    """A run with a few seconds around it. The paths of vehicle and target are among the channels."""

    time_s: Floats
    channels: Mapping[str, Floats]  # by our names; acceleration and yaw rate are filtered
    decel_mps2: Floats
    ttc_s: Floats  # NaN where the vehicle is not closing, and in false reaction
    checked: Mapping[str, Floats]  # the series behind each check that has one, by the check's name
    plan_view: PlanView | None  # None in false reaction
    recording: Overview | None = None  # None where the file holds little more than the run
    residuals: list[Residual] = field(default_factory=list)  # of the channels that disagree, if any do


def load_traces(release: Release, runs: pl.DataFrame) -> list[Trace | str]:
    """Give for each of some rows of the release's `runs` its trace, or why there is none."""
    traces: list[Trace | str] = [message("The run is known only from a result sheet.")] * runs.height
    # The published times are rounded, so the measured ones are taken.
    facts = with_facts(release, runs.select(*RUNS.key, "edition"))
    logged = facts.with_row_index("order").filter(pl.col("digest").is_not_null())
    for order in logged["order"]:
        traces[order] = message("Its file is gone, or has changed since this release.")
    try:
        data = open_folder(release.manifest["data"])
        listing = scan(data)
        settings = read_settings(read_settings_files(data, listing))
    except (BrakelineError, OSError):
        for order in logged["order"]:
            traces[order] = message("The data folder cannot be read from here.")
        return traces
    sources = {source.name: source for source in find_sources(listing)}
    for order, trace in _read_again(release, data, sources, settings, logged):
        traces[order] = trace
    return traces


def _read_again(
    release: Release, data: Folder, sources: Mapping[str, Source], settings: Settings, logged: pl.DataFrame
) -> Iterator[tuple[int, Trace]]:
    """Give the `order` and the trace of each of these runs whose samples are as they were measured."""
    wanted: dict[tuple[Any, ...], list[dict[str, Any]]] = defaultdict(list)
    for row in logged.iter_rows(named=True):
        wanted[row["source"], row["started_at"], row["run_id"]].append(row)
    rules, vehicles = release.rules(), release.vehicles()
    run_ids = set(logged["run_id"])

    def is_wanted(plan: Plan) -> bool:
        return any(one.description.run["run_id"] in run_ids for one in plan.wanted)

    for names in _files_to_read(release, set(logged["source"])):
        found = [sources[name] for name in names if name in sources]
        for buffer, recording, _ in read_together(data, found, settings, [], is_wanted):
            for run in runs_of(recording, settings).runs:
                for row in wanted.get(tuple(map(run.described.get, ("source", "started_at", "run_id"))), ()):
                    batch = batch_of(run)
                    if _was_measured(batch, run, buffer, row):
                        edition = rules.editions[row["protocol"]][row["edition"]]
                        scenario = rules.scenario(edition, row["scenario"])
                        batch = replace(
                            batch, runs=set_up(batch.runs, edition, row["scenario"], scenario, vehicles)
                        )
                        yield row["order"], _trace(batch, row, edition, scenario, _overview(buffer, run))


def _files_to_read(release: Release, names: set[str]) -> list[tuple[str, ...]]:
    """Give each file alone, or with those that it was read together with."""
    joined = release.frame(MEASUREMENTS, where=pl.col("source").is_in(names))
    if "notice" not in joined.columns or JOINED not in joined["notice"]:
        return [(name,) for name in sorted(names)]
    groups = [
        group
        for group in find_joins(release.frame(MEASUREMENTS, EXTENT_COLUMNS).pipe(extents))
        if not names.isdisjoint(group)
    ]
    return groups + [(name,) for name in sorted(names.difference(*groups))]


def _was_measured(batch: Batch, run: Run, buffer: RecordingBuffer, row: Mapping[str, Any]) -> bool:
    """Tell by the digest that these are the very samples that were measured."""
    start_s, end_s = np.array([[row["start_time_s"]], [row["end_time_s"]]], float)
    if row.get("recording_length_s") is None:  # an older release, whose digests cover whole logs
        channels = buffer.newest()
        batch = batch_of(
            Run(run.described, replace(run.cut, channels=channels, begin=0, stop=len(channels["time_s"])))
        )
        start_s = end_s = np.array([np.nan])
    return bool(run_digests(batch, start_s, end_s).item() == row["digest"])


def _overview(buffer: RecordingBuffer, run: Run) -> Overview | None:
    if buffer.extent.to_s - buffer.extent.from_s < np.ptp(run.cut["time_s"]) + _LITTLE_ELSE_S:
        return None
    time_s, speed_kph = buffer.overview()
    firsts = np.arange(0, len(time_s), -(-len(time_s) // _OVERVIEW_POINTS))
    return Overview(time_s[firsts], np.fmax.reduceat(speed_kph, firsts))


def _trace(
    batch: Batch, run: Mapping[str, Any], edition: Edition, scenario: Scenario, overview: Overview | None
) -> Trace:
    geometry = geometry_of(scenario)
    with np.errstate(all="ignore"):
        signals = repair(batch, edition.measuring, geometry)
    batch = signals.batch
    time_s, decel_mps2 = batch["time_s"], -batch["vut_accel_mps2"]
    series = {check: batch[name] for check, name in _CHECKED_CHANNELS.items() if name in batch.channels}
    ttc_s, view, residuals = np.full(len(time_s), np.nan), None, []
    if isinstance(geometry, CollisionGeometry):
        series |= geometry.target_series(batch)
        approach = geometry.approach(batch)
        closing_mps = np.where(approach.closing_kph > 0, approach.closing_kph, np.nan) / KPH_PER_MPS
        ttc_s = approach.distance_m / closing_mps
        view = _plan_view(batch, run, geometry.shapes(batch, edition.measuring))
        residuals = _residuals(signals, geometry, run, edition, scenario)
    checked = {check: values for check, values in series.items() if check in scenario.checks}
    return Trace(time_s, batch.channels, decel_mps2, ttc_s, checked, view, overview, residuals)


def _residuals(
    signals: Signals,
    geometry: CollisionGeometry,
    run: Mapping[str, Any],
    edition: Edition,
    scenario: Scenario,
) -> list[Residual]:
    """Give the residuals of the channels that the run's `sensor_agreement` names."""
    if not (named := run.get("sensor_agreement_detail")):
        return []
    batch, measuring = signals.batch, edition.measuring
    with np.errstate(all="ignore"):
        span = find_span(signals, geometry, geometry.approach(batch), measuring)
    checked_until = batch.last_until(np.array([run["checked_until_s"]]))
    residuals = [
        vehicle_travel(signals, span),
        level(signals, span, "vut_y_m", checked_until, span.end.next_index),
        vehicle_slowing(signals, span),
        target_travel(signals, span, geometry.travel, measuring),
        geometry.off_course(signals, span, checked_until, scenario),
    ]
    shown = [one for one in residuals if one.channel in named and (one.against or "") in named]
    if shown:
        return shown
    # The other findings are of a knock, and show in the channel itself.
    channel = "target_speed_kph" if "target_speed_kph" in named else "target_x_m"
    return [level(signals, span, channel, checked_until)]


def _plan_view(batch: Batch, run: Mapping[str, Any], shapes: Shapes) -> PlanView:
    time_s = batch["time_s"]
    at_s = run["impact_time_s"]
    if at_s is None:
        inside = np.flatnonzero((time_s >= run["start_time_s"]) & (time_s <= run["end_time_s"]))
        gaps_m = shapes.distance_m(inside, np.zeros(len(inside), np.intp))
        at_s = time_s[inside[gaps_m.argmin()]] if len(inside) else run["end_time_s"]
    at = Instant.crossing(time_s, at_s, np.searchsorted(time_s, [at_s]).clip(max=batch.last), batch.first)
    centre = np.concatenate([at.of(batch["target_x_m"]), at.of(batch["target_y_m"])])
    only_run = np.zeros(1, np.intp)
    before = np.hstack(shapes.bumper(at.index, only_run))
    after = np.hstack(shapes.bumper(at.next_index, only_run))
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (shapes.half_x_m[0], shapes.half_y_m[0])
    return PlanView(float(at_s), centre + before + at.fraction * (after - before), centre + corners)
