"""Sign a result, and tell whether a signed result has changed since."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import polars as pl

from brakeline import __version__
from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.descriptions import encode_table
from brakeline.model.tables.false_reaction import FALSE_REACTION_RUNS
from brakeline.model.tables.reviews import REVIEWS, SIGNATURES
from brakeline.model.tables.runs import RUNS
from brakeline.model.tables.schema import ASSESSMENT, with_columns
from brakeline.model.tables.scores import CASES, SCORES
from brakeline.store.release import DEPENDENCIES, MEASUREMENTS, Release
from brakeline.store.releases import Store, new_release_id
from brakeline.store.rollbacks import rolled_back_history
from brakeline.store.signatures import (
    Signature,
    are_published,
    latest_signatures,
    read_signatures,
    signatures_digest,
    write_signature,
)

Frames = Mapping[str, pl.DataFrame]
Assessment = tuple[str, str]  # vehicle and protocol

_CASE = ("scenario", "test_speed_kph", "variant")
_SPEEDS = ("initial_speed_kph", "impact_speed_kph", "reduction_rate")
# What a signature covers. Stored signatures hold digests of exactly these, so they must never change.
_SIGNED_COLUMNS = {
    RUNS.name: ("started_at", "run_id", *_CASE, "status", "outcome", *_SPEEDS),
    CASES.name: (*_CASE, "basis", "reduction_rate", "points", "max_points"),
    SCORES.name: ("edition", "points", "corrected_points", "max_points", "points_basis"),
    FALSE_REACTION_RUNS.name: ("started_at", "run_id", "result"),
}
_SIGNED_TABLES = (RUNS, CASES, SCORES, FALSE_REACTION_RUNS)


def with_signatures(tables: Frames, signatures: Sequence[Signature]) -> dict[str, pl.DataFrame]:
    """Give a programme's `scores` with its two signature columns filled, and its `signatures` table."""
    latest = latest_signatures(signatures)
    results = _result_digests(tables, latest)
    marks: list[tuple[datetime | None, bool | None]] = []
    for vehicle_id, protocol, lighting, system in tables["scores"].select(SCORES.key).iter_rows():
        signature, score = latest.get((vehicle_id, protocol)), _score_name(lighting, system)
        if signature is None:
            marks.append((None, None))
        else:
            has_changed = signature.results_sha256.get(score) != results[vehicle_id, protocol][score]
            marks.append((signature.signed_at, has_changed))
    columns = {name: SCORES.schema[name] for name in ("signed_at", "changed_since_signed")}
    rows = []
    for signature in signatures:
        assessment = (signature.vehicle_id, signature.protocol)
        row = vars(signature) | {
            "latest": latest[assessment] is signature,
            "changed_since_signed": signature.results_sha256 != results[assessment],
        }
        rows.append([row[name] for name in SIGNATURES.columns])
    return {
        "scores": tables["scores"].with_columns(pl.DataFrame(marks, columns, orient="row").get_columns()),
        "signatures": SIGNATURES.ordered(SIGNATURES.from_rows(rows)),
    }


def manifest_entries(tables: Frames, signatures: Sequence[Signature]) -> dict[str, Any]:
    """Give what a release's manifest says of signatures. `tables` went through `with_signatures`."""
    return {
        "signatures_digest": signatures_digest(signature.path for signature in signatures),
        "changed_since_signed": tables["signatures"].filter("latest", "changed_since_signed").height,
    }


def signed_tables(release: Release) -> dict[str, pl.DataFrame]:
    """Give `scores` and `signatures`. After a rollback, the current release lacks later signatures."""
    if are_published(release) or release != Store(release.folder.url).current():
        return {table.name: release.rows(table) for table in (SCORES, SIGNATURES)}
    return with_signatures(_signed_frames(release), read_signatures(release.folder))


def sign(
    store: Store, release: Release, forced: Mapping[Assessment, bool], signed_by: str, note: str | None
) -> Release:
    """Sign some assessments of the current release, and publish a copy of it that shows the signatures.

    The caller holds the store's lock. `forced` tells of each assessment whether it is not final.
    """
    tables, release_id, now = _signed_frames(release), new_release_id(), datetime.now(UTC)
    results, dependencies = _result_digests(tables, forced), json.loads(release.read(DEPENDENCIES))
    new_signatures = [
        Signature(
            *assessment,
            signed_by=signed_by,
            signed_at=now,
            release_id=release_id,
            forced=is_forced,
            note=note,
            inputs_sha256=_inputs_digest(release, assessment, tables),
            rules_sha256=release.manifest["rules_sha256"],
            code_sha256=_digest(dependencies[stage]["code"] for stage in ("measuring", "assessing")),
            results_sha256=results[assessment],
        )
        for assessment, is_forced in forced.items()
    ]
    store.reserve(release_id, release.release_id)
    try:
        signatures = [*read_signatures(store.folder), *new_signatures]
        files, manifest = _copy_with(release, release_id, tables, signatures)
        store.stage(release_id, files, manifest)
        if not store.commit(release_id, release.release_id):
            raise BrakelineError(
                message("A job published to {url} just now. Check it, then sign again.", url=store.folder.url)
            )
        # Last, so that no signature ever names a release that was not published.
        for signature in new_signatures:
            write_signature(store.folder, signature)
    finally:
        store.discard(release_id)
    return Release(store.folder, release_id)


def _copy_with(
    release: Release, release_id: str, tables: Frames, signatures: Sequence[Signature]
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Give the files and the manifest of a release that differs from `release` only in its signatures."""
    signed = with_signatures(tables, signatures)
    files = {name: release.read(name) for name in release.manifest["sizes_bytes"]}
    recorded = dict(release.manifest["tables"])
    if (history := rolled_back_history(release)) is not None:
        signed["history"] = history
    for name, frame in signed.items():
        files[f"{name}.parquet"] = content = encode_table(frame, TABLES[name])
        recorded[name] = {"rows": frame.height, "sha256": hashlib.sha256(content).hexdigest()}
    return files, release.manifest | manifest_entries(signed, signatures) | {
        "brakeline_version": __version__,
        "release_id": release_id,
        "parent_id": release.release_id,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "mode": "sign",
        **dict.fromkeys(("files_read", "files_removed", "job_rejects"), 0),
        "tables": recorded,
    }


def _signed_frames(release: Release) -> dict[str, pl.DataFrame]:
    return {table.name: release.rows(table) for table in _SIGNED_TABLES}


def _score_name(lighting: str | None, system: str | None) -> str:
    return " ".join(filter(None, (lighting, system))) or "all"


def _result_digests(tables: Frames, assessments: Iterable[Assessment]) -> dict[Assessment, dict[str, str]]:
    """Give a digest of each score of some assessments, with the runs and cases behind it."""
    rows_of: dict[Assessment, dict[str, list[Any]]] = {key: defaultdict(list) for key in assessments}
    if not rows_of:
        return {}
    vehicle_ids = [vehicle_id for vehicle_id, _ in rows_of]
    for table in _SIGNED_TABLES:
        frame = tables[table.name].filter(pl.col("vehicle_id").is_in(vehicle_ids))
        if table is FALSE_REACTION_RUNS:
            frame = frame.with_columns(protocol=pl.lit("false_reaction"))
        frame = with_columns(frame, {name: SCORES.schema[name] for name in SCORES.key})
        frame = frame.select(*SCORES.key, *_SIGNED_COLUMNS[table.name])
        for vehicle_id, protocol, lighting, system, *values in frame.iter_rows():
            if (vehicle_id, protocol) in rows_of:
                rows_of[vehicle_id, protocol][_score_name(lighting, system)].append([table.name, *values])
    digests = {}
    for assessment, rows_by_score in rows_of.items():
        digests[assessment] = {score: _digest(rows) for score, rows in rows_by_score.items()}
    return digests


def _inputs_digest(release: Release, assessment: Assessment, tables: Frames) -> str:
    """Give a digest of an assessment's logs, sheet rows and reviews, and of what is declared for it."""
    vehicle_id = assessment[0]
    own = pl.all_horizontal(pl.col(name) == value for name, value in zip(ASSESSMENT, assessment, strict=True))
    measured = ("started_at", "run_id", "digest", "attempt", "outcome", *_SPEEDS)
    frames = (
        release.frame(MEASUREMENTS, measured, own),
        release.rows(REVIEWS, own).drop("source", "place"),
        tables["cases"].filter(own).select("lighting", "system", *_CASE, "predata_kph", "max_points"),
    )
    inputs: list[Any] = [repr(release.vehicles()[vehicle_id])]
    for frame in frames:
        inputs.extend(frame.iter_rows())
    return _digest(inputs)


def _digest(rows: Iterable[Any]) -> str:
    """Give a digest that depends on neither the order of the rows nor the last bits of a sum."""
    lines = sorted(json.dumps(_plain(row), sort_keys=True, default=str) for row in rows)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat()
    if isinstance(value, float):
        return round(value, 6) + 0.0  # the sum turns -0.0 into 0.0
    return value
