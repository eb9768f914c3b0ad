"""Complete a programme's tables, check them, and stage them as a release."""

import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from typing import Any

import polars as pl

from brakeline import __version__
from brakeline.assess.notices import notices_table
from brakeline.assess.reviews import finish_reviews
from brakeline.io.additions import filled_columns
from brakeline.measure.measurements import JOINED
from brakeline.model.rules.snapshot import rules_to_json
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.descriptions import encode_table
from brakeline.model.tables.history import HISTORY
from brakeline.model.tables.runs import RUNS
from brakeline.model.tables.suites import SUITE_RESULTS
from brakeline.report.diff.comparison import Snapshot
from brakeline.report.diff.history import next_history
from brakeline.store import signing
from brakeline.store.arrivals import ARRIVALS, arrivals
from brakeline.store.release import DEPENDENCIES, FORMAT_VERSION, LEDGER, MEASUREMENTS, RULES
from brakeline.store.signatures import Signature, read_signatures
from pipelines.update.job import Job
from pipelines.update.losses import check_files_were_readable
from pipelines.update.plan import READ_AGAIN, Plan, recorded_dependencies
from pipelines.update.published import all_measurements
from transforms.elements import Chunk, Tables

_ROWS_AT_ONCE = 16_384


def stage_release(job: Job, summarised: Chunk) -> None:
    """Write the job's release, which no reader sees yet. Doing it again writes the same tables."""
    # Great Expectations takes seconds to import, which a driver whose workers are elsewhere is spared.
    from expectations.outputs import check_outputs
    from expectations.user.publishing import SUITES_FILE, apply_suites

    plan, measurements = job.plan, all_measurements(job, summarised)
    unreadable = measurements.filter("retry").select("source", "^message(_parts)?$").collect()
    check_files_were_readable(plan.data, unreadable, len(plan.ledger))
    signatures = read_signatures(job.store.folder)
    sheet_name, sheet = plan.settings.vehicles_sheet
    inputs = {
        DEPENDENCIES: recorded_dependencies(plan),
        RULES: rules_to_json(plan.settings.rules),
        f"state/{sheet_name}": sheet,
    }
    tables = _completed(job, summarised.tables, measurements, signatures)
    tables[HISTORY.name] = next_history(
        job.store, plan.parent, tables, _snapshot(job, inputs), job.release_id
    )
    tables, suites_json = apply_suites({name: tables[name] for name in TABLES}, plan.settings)
    user_columns = filled_columns(plan.settings.user_columns, tables[RUNS.name])
    tables[RUNS.name] = user_columns.conform(RUNS, tables[RUNS.name])
    joined = set(measurements.filter(notice=JOINED).select("source").collect().to_series())
    settled = [name for name, (stamp, _) in plan.ledger.items() if stamp != READ_AGAIN and name not in joined]
    to_retry = set(unreadable["source"])
    frames = tables | {LEDGER: _ledger(job, to_retry), ARRIVALS: arrivals(tables, plan.parent)}
    # Encoding releases the GIL, so it goes on beside the checks. Nothing is written before they pass.
    declared = {name: user_columns.added_to(table) for name, table in TABLES.items()}
    with ThreadPoolExecutor(1) as thread:
        encoded = {
            name: thread.submit(encode_table, frame.clone(), declared.get(name))
            for name, frame in frames.items()
        }
        encoded[MEASUREMENTS] = thread.submit(_encoded_in_parts, measurements)
        output_checks = check_outputs(tables, pl.Series(settled, dtype=pl.String))

    files = {f"{name}.parquet": content.result() for name, content in encoded.items()} | inputs
    if plan.settings.suites:
        files[SUITES_FILE] = suites_json
    manifest = _manifest(job, tables, files) | {
        **signing.manifest_entries(tables, signatures),
        "files_unreadable": len(to_retry),
        "vehicles_sheet": sheet_name,
        "listing_digest": None if to_retry else plan.listing_digest,
        "output_checks": output_checks,
        "user_columns": user_columns.records(),
    }
    job.store.stage(job.release_id, files, manifest)


def _encoded_in_parts(rows: pl.LazyFrame) -> bytes:
    content = io.BytesIO()
    rows.sink_parquet(content, compression="zstd", compression_level=1, row_group_size=_ROWS_AT_ONCE)
    return content.getvalue()


def _completed(
    job: Job, summarised: Tables, measurements: pl.LazyFrame, signatures: Sequence[Signature]
) -> dict[str, pl.DataFrame]:
    """Add what can be known only from all vehicles together."""
    plan = job.plan
    tables = {**summarised, "notices": notices_table(measurements, plan.settings, plan.unread)}
    earlier_reviews = plan.parent.rows(TABLES["reviews"]) if plan.parent else None
    tables |= finish_reviews(tables, plan.settings, earlier_reviews)
    tables |= signing.with_signatures(tables, signatures)
    tables[SUITE_RESULTS.name] = SUITE_RESULTS.from_rows([])  # until the suites have run on the others
    return tables


def _snapshot(job: Job, inputs: Mapping[str, bytes]) -> Snapshot:
    """Give what the release is made from, in which the history looks for the causes of changes."""
    sheet_name, sheet = job.plan.settings.vehicles_sheet
    manifest = {
        "brakeline_version": __version__,
        "mode": job.mode,
        "rules_sha256": hashlib.sha256(inputs[RULES]).hexdigest(),
        "vehicles_sheet": sheet_name,
    }
    stamps = {name: stamp for name, (stamp, _) in job.plan.ledger.items()}
    return Snapshot({}, manifest, stamps, json.loads(inputs[DEPENDENCIES]), sheet)


def _ledger(job: Job, to_retry: set[str]) -> pl.DataFrame:
    rows = []
    for name, (stamp, size_bytes) in job.plan.ledger.items():
        rows.append((name, READ_AGAIN if name in to_retry else stamp, size_bytes))
    return pl.DataFrame(rows, {"source": pl.String, "stamp": pl.String, "size_bytes": pl.Int64}, orient="row")


def _manifest(job: Job, tables: Tables, files: Mapping[str, bytes]) -> dict[str, Any]:
    plan = job.plan
    return {
        "format_version": FORMAT_VERSION,
        "brakeline_version": __version__,
        "release_id": job.release_id,
        "parent_id": job.replaces_id,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "mode": job.mode,
        "data": plan.data.url,
        "simulated": bool(tables["vehicles"]["simulated"].any()),
        "plugins": plan.settings.plugins.names_by_plugin(),
        "files": len(plan.ledger),
        "files_read": len(plan.to_read),
        "files_removed": len(plan.removed) + len(plan.removed_settings),
        "settings_removed": plan.removed_settings,
        "job_rejects": _count_own_rejects(plan, tables["rejects"]),
        "rules_sha256": hashlib.sha256(files[RULES]).hexdigest(),
        "tables": {
            name: {"rows": frame.height, "sha256": hashlib.sha256(files[f"{name}.parquet"]).hexdigest()}
            for name, frame in tables.items()
        },
    }


def _count_own_rejects(plan: Plan, rejects: pl.DataFrame) -> int:
    """Count the rejects that are new, or that come from a file which this job read."""
    if plan.parent is None:
        return rejects.height
    identity = ["source", "run_id", "reason"]
    not_read = rejects.filter(~pl.col("source").is_in([source.name for source in plan.to_read]))
    carried_over = not_read.join(plan.parent.table("rejects", identity), identity, "semi", nulls_equal=True)
    return rejects.height - carried_over.height
