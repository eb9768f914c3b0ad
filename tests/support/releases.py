"""Tiny releases, made without a pipeline. Each of their tables holds the same word."""

import hashlib

from brakeline.store.release import id_of
from brakeline.store.releases import new_release_id

TABLES = ("runs", "rejects")


def stage(store, word, **facts):
    release_id, content = new_release_id(), word.encode()
    store.reserve(release_id, id_of(store.current()))
    tables = {name: {"rows": 1, "sha256": hashlib.sha256(content).hexdigest()} for name in TABLES}
    manifest = {"format_version": 1, "release_id": release_id, "tables": tables}
    manifest |= {"created_at": "2024-04-01T00:00:00+00:00", "simulated": True, "files": 1} | facts
    store.stage(release_id, {f"{name}.parquet": content for name in TABLES}, manifest)
    return release_id


def publish(store, word, **facts):
    parent_id, release_id = id_of(store.current()), stage(store, word, **facts)
    assert store.commit(release_id, parent_id)
    store.discard(release_id)
    return release_id


def words(store):
    """Give what a tool that knows nothing of releases finds."""
    return {store.folder.read(f"current/{name}.parquet").decode() for name in TABLES}


def listed(store):
    return [release.release_id for release in store.releases()]
