"""Committing, pruning and rolling back, with a link, with copies as on Windows, and in buckets."""

from datetime import UTC, datetime

import pytest

from brakeline.errors import BrakelineError
from brakeline.store import claims
from brakeline.store.release import Release
from brakeline.store.releases import Store, open_release
from brakeline.store.signatures import Signature, write_signature
from tests.support.object_stores import names_left
from tests.support.releases import listed, publish, stage, words


def test_a_staged_release_is_neither_seen_nor_listed(store):
    first, staged = publish(store, "a"), stage(store, "b")
    assert (words(store), listed(store)) == ({"a"}, [first])
    store.discard(staged)
    assert names_left(store.folder, "releases") == [first]


def test_of_two_jobs_on_one_parent_only_the_first_commits(store):
    parent = publish(store, "a")
    one, other = stage(store, "b"), stage(store, "c")
    assert (store.commit(one, parent), store.commit(other, parent)) == (True, False)
    assert (words(store), listed(store)) == ({"b"}, [one, parent])


def test_discard_spares_committed_releases(store):
    ids = [publish(store, word) for word in "ab"]
    for release_id in ids:
        store.discard(release_id)
    assert [release.faults(read_tables=True) for release in store.releases()] == [[], []]


@pytest.mark.parametrize(
    ("name", "content"), [("manifest.json", None), ("runs.parquet", None), ("runs.parquet", b"")]
)
def test_a_release_that_is_not_whole_is_not_committed(store, name, content):
    parent, staged = publish(store, "a"), stage(store, "b")
    path = f"releases/{staged}/{name}"
    store.folder.remove(path) if content is None else store.folder.write(path, content)
    with pytest.raises(BrakelineError, match=f"{name} was not written in full"):
        store.commit(staged, parent)
    assert words(store) == {"a"}


def test_a_late_repeat_of_staging_leaves_a_release_as_it_is(store):
    release_id = publish(store, "a")
    store.stage(release_id, {"runs.parquet": b"late"}, {})
    assert open_release(store.folder.url).read("runs.parquet") == b"a"


def test_pruning_keeps_the_newest_and_the_current(store, no_grace):
    ids = [publish(store, word) for word in "abcd"]
    store.prune(3)
    assert names_left(store.folder, "releases") == ids[1:]
    store.roll_back(Release(store.folder, ids[1]))
    store.prune(2)
    assert (names_left(store.folder, "releases"), words(store)) == ([ids[1], ids[3]], {"b"})


def test_a_reader_outlives_its_release_being_replaced(store):
    publish(store, "a")
    opened = store.current()
    publish(store, "b")
    store.prune(1)
    assert opened.read("runs.parquet") == b"a"


def test_a_running_job_keeps_its_parent_and_its_staged_release(store, no_grace):
    parent, running = publish(store, "a"), stage(store, "slow")
    newest = [publish(store, word) for word in "bc"][-1]
    store.prune(1)
    assert names_left(store.folder, "releases") == [parent, running, newest]
    store.discard(running)
    store.prune(1)
    assert names_left(store.folder, "releases") == [newest]


def test_other_files_in_out_are_left_alone(store, no_grace):
    own = ("work/notes/a.txt", "releases/v1/a.txt", "history/a.txt")
    for path in own:
        store.folder.write(path, b"mine")
    publish(store, "a")
    store.prune(1)
    assert [store.folder.read(path) for path in own] == [b"mine"] * 3


def test_a_changed_release_is_not_rolled_back_to(store):
    old, _ = publish(store, "a"), publish(store, "b")
    store.folder.write(f"releases/{old}/runs.parquet", b"x")
    with pytest.raises(BrakelineError, match="was changed"):
        store.roll_back(Release(store.folder, old))
    assert words(store) == {"b"}


def test_a_release_is_opened_by_a_part_of_its_id(store):
    ids = [publish(store, word) for word in "abc"]
    found = [open_release(store.folder.url, name).release_id for name in (ids[0][-6:], "previous", "current")]
    assert found == ids


def test_a_signed_release_outlives_a_rollback_and_pruning(store, no_grace):
    ids = [publish(store, word) for word in "abc"]
    signature = Signature("V1", "car", "A", datetime.now(UTC), ids[1], False, None, "", "", "", {})
    write_signature(store.folder, signature)
    store.roll_back(Release(store.folder, ids[0]))
    newest = publish(store, "d")
    store.prune(1)
    assert listed(store) == [newest, ids[1]]
    assert open_release(store.folder.url, ids[1]).damage() is None


@pytest.mark.parametrize("store", ["link", "copies"], indirect=True)
@pytest.mark.parametrize("is_noted", [True, False])
def test_another_accounts_release_blocks_nothing(store, no_grace, monkeypatch, caplog, is_noted):
    theirs, *_ = [publish(store, word) for word in "abc"]
    if not is_noted:  # as the first version left it
        store.folder.remove(f"history/{theirs}")
    remove = type(store.folder).remove

    def refusing(folder, prefix):
        if prefix.startswith(f"releases/{theirs}"):
            raise PermissionError(13, "Permission denied")
        remove(folder, prefix)

    monkeypatch.setattr(type(store.folder), "remove", refusing)
    for word in "de":
        newest = publish(store, word)
        store.prune(1)
    assert (words(store), names_left(store.folder, "releases")) == ({"e"}, [theirs, newest])
    assert listed(store) == [newest, theirs][: 1 + is_noted]
    assert sum(theirs in message for message in caplog.messages) == 1


@pytest.mark.parametrize("cause", ["another machine", "no locks at all"])
def test_a_job_whose_lock_is_not_seen_keeps_its_staged_release(tmp_path, no_grace, monkeypatch, cause):
    store = Store(tmp_path)
    parent, staged, abandoned = publish(store, "a"), stage(store, "b"), stage(store, "c")
    claims.unlock(staged)
    claims.unlock(abandoned)
    if cause == "another machine":
        monkeypatch.setattr(claims, "this_host", lambda: "another")
    else:
        monkeypatch.setattr(type(store.folder), "is_locked", lambda *_: False)
    store.prune(1)
    assert store.commit(staged, parent) and words(store) == {"b"}
    monkeypatch.setattr(claims, "UNSEEN_CLAIM_LASTS_S", -1)
    store.prune(1)
    assert (names_left(store.folder, "releases"), store.folder.names("work")) == ([staged], [])
