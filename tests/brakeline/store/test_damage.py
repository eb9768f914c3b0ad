"""Any change to a release's files is noticed, and a reader is told so in plain words."""

import json
import shutil

import pytest

from brakeline.store.release import DamagedRelease, Release
from brakeline.store.releases import Store, open_release
from tests.support.processes import ROOT
from tests.support.releases import listed, publish, words

HARMS = {
    "removed": lambda path, content: path.unlink(),
    "emptied": lambda path, content: path.write_bytes(b""),
    "truncated": lambda path, content: path.write_bytes(content[: len(content) // 2]),
    "zeroed": lambda path, content: path.write_bytes(content[:-40] + bytes(40)),
}


@pytest.fixture
def first_version(tmp_path):
    return Store(shutil.copytree(ROOT / "tests/fixtures/format-1/out", tmp_path / "out"))


def sealed_copy(store):
    """Publish the current release's files again, as this version writes them."""
    old, release_id = store.current(), "20300101T000000.000000Z-000000"
    files = {name: old.read(name) for name in old.manifest["sizes_bytes"]}
    store.stage(release_id, files, old.manifest | {"release_id": release_id})
    assert store.commit(release_id, old.release_id)
    return store.committed


@pytest.mark.parametrize("is_new", [True, False])
def test_harm_to_any_kind_of_file_is_noticed(first_version, is_new):
    store = first_version
    release = sealed_copy(store) if is_new else store.current()
    names = ["manifest.json", "runs.parquet", "state/ledger.parquet", "state/measurements.parquet"]
    for name in (*names, "state/dependencies.json", "state/rules.json"):
        path = store.folder.path(release.path(name))
        content = path.read_bytes()
        for harm in HARMS.values():
            assert release.damage() is None
            harm(path, content)
            assert f"{name} is missing or damaged" in Release(store.folder, release.release_id).damage()
            with pytest.raises(DamagedRelease, match=f"{name} is (missing|damaged)"):
                Release(store.folder, release.release_id).read("runs.parquet" if name == names[0] else name)
            path.write_bytes(content)


@pytest.mark.parametrize(
    "change", [{"listing_digest": "0"}, {"tables": []}, {"format_version": "1"}, {"files_sha256": {}}]
)
def test_an_edited_manifest_is_noticed(tmp_path, change):
    store = Store(tmp_path)
    release = Release(store.folder, publish(store, "a"))
    assert release.damage() is None
    store.folder.write(release.path("manifest.json"), json.dumps(release.manifest | change).encode())
    assert "manifest.json" in release.damage()


def test_a_whole_file_is_read_only_once(tmp_path, monkeypatch):
    store = Store(tmp_path)
    release = Release(store.folder, publish(store, "a"))
    assert release.damage() is None
    monkeypatch.delattr(type(store.folder), "read")
    assert release.damage() is None


@pytest.mark.parametrize("name", ["manifest.json", "runs.parquet"])
def test_a_new_release_replaces_a_damaged_one(store, name):
    damaged = publish(store, "a")
    store.folder.write(f"releases/{damaged}/{name}", b"x")
    assert name in open_release(store.folder.url).damage()
    store.prune(10)
    newest = publish(store, "b")
    assert (words(store), listed(store)) == ({"b"}, [newest, damaged])
