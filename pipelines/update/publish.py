"""Put a programme's tables together and stage them as a release."""

import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import polars as pl

from brakeline import __version__
from brakeline.assess import false_reaction
from brakeline.assess.notices import notices_table
from brakeline.measure.measurements import concat_measurements
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.snapshot import rules_to_json
from brakeline.model.tables.catalogue import TABLES, VEHICLE_TABLES
from brakeline.store.release import FORMAT_VERSION, MEASUREMENTS, RULES
from brakeline.study import summary
from brakeline.study.tally import Tallies
from pipelines.update.job import Job
from pipelines.update.plan import DEPENDENCIES, LEDGER, READ_AGAIN
from pipelines.update.shards import Frames, Shard, published_rows, with_unchanged


def all_tables(shards: Sequence[Shard], tallies: Tallies, rules: RuleBook) -> Frames:
    fresh = {table.name: pl.concat(shard.frames[table.name] for shard in shards) for table in VEHICLE_TABLES}
    tables = with_unchanged(fresh, shards[0].job, _unchanged_vehicles(shards))
    for table in VEHICLE_TABLES:
        tables[table.name] = table.ordered(tables[table.name])
    job = shards[0].job
    unchanged = published_rows(MEASUREMENTS, job, _unchanged_vehicles(shards))
    measurements = concat_measurements([unchanged, *(shard.frames[MEASUREMENTS] for shard in shards)])
    tables["notices"] = notices_table(measurements, job.plan.settings, job.plan.unread)
    summaries = summary.programme_tables(tallies, tables, rules) | false_reaction.programme_tables(tables)
    return tables | {
        name: TABLES[name].ordered(TABLES[name].conform(frame)) for name, frame in summaries.items()
    }


def settled_sources(job: Job) -> pl.Series:
    """The files that the release must account for."""
    return pl.Series(
        [name for name, (stamp, _) in job.plan.ledger.items() if stamp != READ_AGAIN], dtype=pl.String
    )


def stage_release(
    job: Job, shards: Sequence[Shard], tables: Frames, output_checks: list[dict[str, Any]]
) -> None:
    plan = job.plan
    unchanged = published_rows(MEASUREMENTS, job, _unchanged_vehicles(shards))
    measurements = concat_measurements([unchanged, *(shard.frames[MEASUREMENTS] for shard in shards)])
    to_retry = set(measurements.select(pl.col("source").filter("retry")).to_series())
    ledger = pl.DataFrame(
        [
            (name, READ_AGAIN if name in to_retry else stamp, size)
            for name, (stamp, size) in plan.ledger.items()
        ],
        {"source": pl.String, "stamp": pl.String, "size_bytes": pl.Int64},
        orient="row",
    )
    frames = tables | {MEASUREMENTS: measurements, LEDGER: ledger}
    sheet_name, sheet = plan.settings.vehicles_sheet
    files = {f"{name}.parquet": _parquet(frame) for name, frame in frames.items()} | {
        DEPENDENCIES: json.dumps(plan.dependencies._asdict() | {"put_off": sorted(plan.put_off)}).encode(),
        RULES: rules_to_json(plan.settings.rules),
        f"state/{sheet_name}": sheet,
    }
    manifest = _manifest(job, tables, files) | {
        "vehicles_sheet": sheet_name,
        "listing_digest": None if to_retry else plan.listing_digest,
        "output_checks": output_checks,
    }
    job.store.stage(job.release_id, files, manifest)


def _unchanged_vehicles(shards: Sequence[Shard]) -> list[str]:
    return [vehicle for shard in shards for vehicle in shard.carried]


def _parquet(frame: pl.DataFrame) -> bytes:
    content = io.BytesIO()
    frame.write_parquet(content, compression="zstd", compression_level=1)
    return content.getvalue()


def _manifest(job: Job, tables: Frames, files: Mapping[str, bytes]) -> dict[str, Any]:
    plan = job.plan
    read = [source.name for source in plan.to_read]
    rejects, known = (
        tables["rejects"],
        plan.parent.table("rejects") if plan.parent else tables["rejects"].clear(),
    )
    is_new = ~rejects.select(
        pl.struct("source", "run_id", "reason").hash().is_in(_identities(known))
    ).to_series()
    from_files_read = rejects["source"].is_in(read)
    return {
        "format_version": FORMAT_VERSION,
        "brakeline_version": __version__,
        "release_id": job.release_id,
        "parent_id": plan.parent and plan.parent.release_id,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "mode": job.mode,
        "data": plan.data.url,
        "simulated": bool(tables["vehicles"]["simulated"].any()),
        "files": len(plan.ledger),
        "files_read": len(read),
        "files_removed": len(plan.removed),
        "job_rejects": int((is_new | from_files_read).sum()),
        "rules_sha256": hashlib.sha256(files[RULES]).hexdigest(),
        "tables": {
            name: {"rows": frame.height, "sha256": hashlib.sha256(files[f"{name}.parquet"]).hexdigest()}
            for name, frame in tables.items()
        },
    }


def _identities(rejects: pl.DataFrame) -> pl.Series:
    return rejects.select(pl.struct("source", "run_id", "reason").hash()).to_series().implode()
