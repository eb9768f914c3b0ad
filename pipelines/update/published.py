"""Combine what a job measures with what the last release holds. Only changed vehicles are scored again."""

from dataclasses import replace

import polars as pl

from brakeline.assess.reviews import is_review_reject
from brakeline.measure.measurements import concat_measurements
from brakeline.model.tables.catalogue import VEHICLE_TABLES
from brakeline.model.tables.keys import added_columns
from brakeline.model.tables.suites import SUITE_RESULTS
from brakeline.store import release
from brakeline.store.release import Release
from expectations.user.findings import OtherVehicles, without_suite_warnings
from pipelines.update.dependencies import DEPENDENT_COLUMNS
from pipelines.update.job import Job
from pipelines.update.selection import DROPPED, RUN
from transforms.elements import MEASUREMENTS, VEHICLE, Chunk, Tables
from transforms.group import shard_of, vehicles_in
from transforms.measure import EarlierFiles


def earlier_files(job: Job) -> EarlierFiles:
    """Give the published files that are still there."""
    return EarlierFiles(job.plan.extents, job.plan.sources, job.plan.growing)


def apply_plan(job: Job, chunk: Chunk) -> Chunk:
    """Keep the last measurement of a file that cannot be read, and only the runs that a backfill selects."""
    plan, rows = job.plan, chunk.tables[MEASUREMENTS]
    if plan.parent and rows["retry"].any():
        # A share that falters must not take runs out of a score.
        failed = _is_from(rows.filter("retry")) & pl.col("retry").is_null()
        rows = concat_measurements([rows, _carried(job, plan.parent, release.MEASUREMENTS, failed)])
    if plan.selection:
        before = rows.clear()
        if plan.parent:
            before = plan.parent.frame(release.MEASUREMENTS, DEPENDENT_COLUMNS, _is_from(rows))
        rows = plan.selection.changes(before, rows)
    return chunk.adding({MEASUREMENTS: rows})


def add_published(job: Job, chunk: Chunk) -> Chunk:
    """Add the published measurements of the shard's vehicles that must be scored again."""
    plan, fresh = job.plan, chunk.tables[MEASUREMENTS]
    if plan.parent is None:
        return chunk
    replaced = plan.replaces(chunk.joined)
    published = _scanned(job, plan.parent, release.MEASUREMENTS)
    losing_rows = vehicles_in(published.filter(replaced).select("vehicle_id").collect())
    due = plan.to_assess | chunk.vehicles | losing_rows
    own = frozenset(vehicle for vehicle in due if shard_of(vehicle, chunk.parts) == chunk.shard)
    kept = published.filter(VEHICLE.is_in(list(own)) & ~replaced).collect()
    if DROPPED in fresh.columns:
        kept = kept.join(fresh.filter(DROPPED), RUN, "anti", nulls_equal=True)
        fresh = fresh.filter(pl.col(DROPPED).is_null()).drop(DROPPED)
    return replace(chunk, tables={MEASUREMENTS: concat_measurements([kept, fresh])}, vehicles=own)


def other_vehicles(job: Job, in_chunk: frozenset[str]) -> OtherVehicles | None:
    """Give the published runs of all vehicles but these, for an expectation that must see every run."""
    parent = job.plan.parent
    if parent is None:
        return None

    def measurements_of(vehicle_ids: frozenset[str]) -> pl.DataFrame:
        return _carried(job, parent, release.MEASUREMENTS, VEHICLE.is_in(list(vehicle_ids)))

    is_other = ~VEHICLE.is_in(list(in_chunk))
    runs, checks = (_carried(job, parent, name, is_other) for name in ("runs", "checks"))
    return OtherVehicles(runs, checks, measurements_of)


def unchanged_rows(job: Job, scored: frozenset[str]) -> Tables | None:
    """Give the published tables of all vehicles but those that this job has scored."""
    parent = job.plan.parent
    if parent is None:
        return None
    unchanged = ~VEHICLE.is_in(list(scored))
    tables = {}
    for table in VEHICLE_TABLES:
        if table.name in parent.manifest["tables"]:
            rows = _scanned(job, parent, table.name).filter(unchanged)
            tables[table.name] = rows.drop(list(added_columns(table)), strict=False).collect()
    # Rejected reviews are found anew at publishing, and no statistic counts them.
    tables["rejects"] = tables["rejects"].filter(~is_review_reject())
    if parent.manifest["tables"].get(SUITE_RESULTS.name, {}).get("rows"):
        tables["runs"], tables["checks"] = without_suite_warnings(tables["runs"], tables["checks"])
    return tables


def all_measurements(job: Job, summarised: Chunk) -> pl.LazyFrame:
    """Give the new release's measurements. They are its widest frame, so they are never decoded at once."""
    parent, fresh = job.plan.parent, summarised.tables[MEASUREMENTS].lazy()
    if parent is None:
        return fresh
    unchanged = _scanned(job, parent, release.MEASUREMENTS).filter(~VEHICLE.is_in(list(summarised.vehicles)))
    if unchanged.select("source").head(1).collect().is_empty():
        return fresh  # without the columns of an older version
    return pl.concat([unchanged, fresh], how="diagonal")


def _carried(job: Job, parent: Release, name: str, where: pl.Expr) -> pl.DataFrame:
    return _scanned(job, parent, name).filter(where).collect()


def _scanned(job: Job, parent: Release, name: str) -> pl.LazyFrame:
    """Give published rows, less the user's columns that this job lacks or gives another type or unit."""
    rows, facts = parent.scan(name), job.plan.settings.facts
    outdated = []
    for column in parent.user_columns():
        old, new = column.fact, facts.get(column.fact.name)
        if new is None or (old.dtype, old.unit) != (new.dtype, new.unit):
            outdated += [old.name, column.name] if name == column.table else [old.name]
    return rows.drop(set(outdated), strict=False) if outdated else rows


def _is_from(rows: pl.DataFrame) -> pl.Expr:
    return pl.col("source").is_in(rows["source"].unique().implode())
