"""The samples of published runs, read again from the data folder, for drawing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from brakeline.errors import BrakelineError, Reject
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import Settings, read_settings
from brakeline.io.source import Source
from brakeline.io.telemetry.read import read_logs
from brakeline.measure.contact import KPH_PER_MPS, Shapes
from brakeline.measure.events import Approach
from brakeline.measure.logs import scenario_batches
from brakeline.measure.setups import set_up
from brakeline.measure.signals import prepare
from brakeline.model.batch import Batch, Floats, Instant
from brakeline.model.rules.model import Edition, Scenario
from brakeline.report.explain.facts import with_facts
from brakeline.store.release import Release


@dataclass(frozen=True)
class PlanView:
    """In the track's frame, at contact or at the closest approach. Each shape is an array of (x, y)."""

    time_s: float
    bumper_m: Floats  # A to G
    box_m: Floats  # four corners


@dataclass(frozen=True)
class Trace:
    """The whole log. Paths are the channels vut_x_m, vut_y_m, target_x_m and target_y_m."""

    time_s: Floats
    channels: Mapping[str, Floats]  # by our names; acceleration and yaw rate are filtered
    decel_mps2: Floats
    ttc_s: Floats  # NaN where the vehicle is not closing, and in false reaction
    checked: Mapping[str, Floats]  # the series behind each check that has one, by the check's name
    plan_view: PlanView | None  # None in false reaction


def load_traces(release: Release, runs: pl.DataFrame) -> list[Trace | str]:
    """For rows of the release's `runs`, in their order: the trace, or why there is none."""
    traces: list[Trace | str] = ["The run is known only from a result sheet."] * runs.height
    logged = with_facts(release, runs).with_row_index("order").filter(pl.col("digest").is_not_null())
    for order in logged["order"]:
        traces[order] = "Its file is gone, or has changed since this release."
    try:
        data = open_folder(release.manifest["data"])
        listing = scan(data)
        settings = read_settings({path: data.read(path) for path in listing.settings})
    except (BrakelineError, OSError):
        for order in logged["order"]:
            traces[order] = "The data folder cannot be read from here."
        return traces
    sources = {source.name: source for source in find_sources(listing)}
    rules, vehicles = release.rules(), release.vehicles()
    for (name,), group in logged.partition_by("source", as_dict=True).items():
        # The digest shows that these are the very samples that were measured.
        wanted = {
            (run["digest"], run["started_at"], run["run_id"]): run for run in group.iter_rows(named=True)
        }
        for batch in _batches(data, sources.get(name), settings):
            for number, key in enumerate(batch.runs.select("digest", "started_at", "run_id").iter_rows()):
                if run := wanted.get(key):
                    edition = rules.editions[run["protocol"]][run["edition"]]
                    scenario = rules.scenario(edition, run["scenario"])
                    one = batch.take(np.array([number]))
                    one = replace(one, runs=set_up(one.runs, edition, run["scenario"], scenario, vehicles))
                    traces[run["order"]] = _trace(one, run, edition, scenario)
    return traces


def _batches(data: Folder, source: Source | None, settings: Settings) -> Iterator[Batch]:
    if source is None:
        return
    try:
        with data.on_disk(source.path, source.companions) as path:
            for log in read_logs(path, source, settings):
                yield from scenario_batches([log], settings)
    except (Reject, OSError):
        return


def _trace(batch: Batch, run: Mapping[str, Any], edition: Edition, scenario: Scenario) -> Trace:
    batch = prepare(batch, edition.measuring).batch
    channels, time_s = batch.channels, batch["time_s"]
    checked = {
        "vut_speed": batch["vut_speed_kph"],
        "target_speed": batch["target_speed_kph"],
        "lateral_position": batch["vut_y_m"],
        "offset": batch["vut_y_m"] - batch["target_y_m"],
        "target_path": batch["target_x_m"] - run["target_width_m"] / 2 - run["crossing_line_x_m"],
        "yaw_rate": channels.get("vut_yaw_rate_dps"),
        "steering_rate": channels.get("steering_rate_dps"),
    }
    series = {
        name: values for name, values in checked.items() if values is not None and name in scenario.checks
    }
    if scenario.approach == "turning":
        return Trace(time_s, channels, -batch["vut_accel_mps2"], np.full(len(time_s), np.nan), series, None)
    approach = Approach.of(batch, scenario)
    closing_mps = np.where(approach.closing_kph > 0, approach.closing_kph, np.nan) / KPH_PER_MPS
    view = _plan_view(batch, run, Shapes.of(batch, scenario.approach, edition.measuring.bumper_inset_m))
    return Trace(time_s, channels, -batch["vut_accel_mps2"], approach.distance_m / closing_mps, series, view)


def _plan_view(batch: Batch, run: Mapping[str, Any], shapes: Shapes) -> PlanView:
    time_s = batch["time_s"]
    at_s = run["impact_time_s"]
    if at_s is None:
        inside = np.flatnonzero((time_s >= run["start_time_s"]) & (time_s <= run["end_time_s"]))
        gaps_m = shapes.distance_m(inside, np.zeros(len(inside), np.intp))
        at_s = time_s[inside[gaps_m.argmin()]] if len(inside) else run["end_time_s"]
    at = Instant.crossing(time_s, at_s, np.searchsorted(time_s, [at_s]).clip(max=batch.last), batch.first)
    centre = np.concatenate([at.of(batch["target_x_m"]), at.of(batch["target_y_m"])])
    before, after = (
        np.hstack(shapes.bumper(index, np.zeros(1, np.intp))) for index in (at.index, at.next_index)
    )
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (shapes.half_x_m[0], shapes.half_y_m[0])
    return PlanView(float(at_s), centre + before + at.fraction * (after - before), centre + corners)
