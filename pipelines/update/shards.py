"""Vehicles are assessed independently, so a job deals them into shards, each with all its runs."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import polars as pl

from brakeline.assess.model import Assessed
from brakeline.measure.measurements import concat_measurements
from brakeline.model.tables.catalogue import VEHICLE_TABLES
from brakeline.store.release import MEASUREMENTS
from brakeline.study.tally import Tallies
from pipelines.update.job import Job
from pipelines.update.selection import DROPPED, RUN

Frames = dict[str, pl.DataFrame]
_VEHICLE = pl.col("vehicle_id").fill_null("")


@dataclass(frozen=True)
class Shard:
    """The one shape of element between the stages after measuring."""

    job: Job
    number: int
    frames: Frames  # the measurements, then the tables as stages add them
    carried: list[str] = field(default_factory=list)  # its vehicles that are published and unchanged
    assessed: list[Assessed] = field(default_factory=list)

    def adding(self, frames: Frames) -> "Shard":
        return replace(self, frames=self.frames | frames)

    def finished(self) -> "Shard":
        """With only what a release keeps."""
        frames = {table.name: table.conform(self.frames[table.name]) for table in VEHICLE_TABLES}
        return Shard(self.job, self.number, frames | {MEASUREMENTS: self.frames[MEASUREMENTS]}, self.carried)


@dataclass(frozen=True)
class Programme:
    """Some or all of a job's finished shards, and their counts and sums."""

    shards: list[Shard]
    tallies: Tallies


def deal(job: Job, measurements: pl.DataFrame) -> Iterator[Shard]:
    """A part for every shard, since one with no new rows may still have vehicles to assess or carry over."""
    vehicles = _vehicles(measurements)
    for number in range(job.shard_count):
        own = [vehicle for vehicle in vehicles if _shard_of(vehicle, job) == number]
        yield Shard(
            job, number, {MEASUREMENTS: _of(own, measurements) if len(own) < len(vehicles) else measurements}
        )


def gather(parts: Iterable[Shard]) -> Shard:
    """Join a shard's new rows with the published measurements of the same vehicles."""
    parts = list(parts)
    job, number = parts[0].job, parts[0].number
    plan = job.plan
    fresh = concat_measurements(part.frames[MEASUREMENTS] for part in parts)
    if plan.parent is None:
        return Shard(job, number, {MEASUREMENTS: fresh})
    own = {
        v for v in _vehicles(plan.parent.frame(MEASUREMENTS, ["vehicle_id"])) if _shard_of(v, job) == number
    }
    touched = own & (plan.to_assess | set(_vehicles(fresh)))
    kept = plan.parent.frame(MEASUREMENTS, where=_VEHICLE.is_in(list(touched)) & ~plan.replaces())
    if DROPPED in fresh.columns:
        kept = kept.join(fresh.filter(DROPPED), RUN, "anti", nulls_equal=True)
        fresh = fresh.filter(pl.col(DROPPED).is_null()).drop(DROPPED)
    return Shard(job, number, {MEASUREMENTS: concat_measurements([kept, fresh])}, sorted(own - touched))


def with_unchanged(frames: Frames, job: Job, vehicles: list[str]) -> Frames:
    """The tables of finished shards, with the published rows of those vehicles added."""
    tables = dict(frames)
    for table in VEHICLE_TABLES:
        if job.plan.parent and table.name in job.plan.parent.manifest["tables"]:
            published = table.conform(published_rows(table.name, job, vehicles))
            tables[table.name] = pl.concat([published, tables[table.name]])
    return tables


def published_rows(name: str, job: Job, vehicles: list[str]) -> pl.DataFrame:
    parent = job.plan.parent
    return parent.frame(name, where=_VEHICLE.is_in(vehicles)) if parent and vehicles else pl.DataFrame()


def _vehicles(rows: pl.DataFrame) -> list[str]:
    return rows.select(_VEHICLE.unique()).to_series().to_list()


def _of(vehicles: list[str], rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(_VEHICLE.is_in(vehicles))


def _shard_of(vehicle_id: str, job: Job) -> int:
    return zlib.crc32(vehicle_id.encode()) % job.shard_count
