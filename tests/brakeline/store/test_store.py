import shutil

import pytest
from botocore.exceptions import EndpointConnectionError

from brakeline.errors import BrakelineError
from brakeline.store import releases, switch
from brakeline.store.pointer import Pointer
from brakeline.store.release import Release, id_of
from brakeline.store.releases import Store, new_release_id, open_release
from tests.support.releases import publish, stage, words
from tests.support.s3 import failing, new_bucket, s3_server


@pytest.fixture(scope="module", autouse=True)
def server():
    with s3_server():
        yield


@pytest.fixture(params=["disk", "s3"])
def store(request, tmp_path):
    return Store(tmp_path / "out" if request.param == "disk" else f"{new_bucket()}/out")


@pytest.fixture
def no_grace(monkeypatch):
    monkeypatch.setattr(releases, "READERS_GRACE_S", -1)


def listed(store):
    return [release.release_id for release in store.releases()]


def test_a_staged_release_is_neither_seen_nor_listed(store):
    first, staged = publish(store, "a"), stage(store, "b")
    assert (words(store), listed(store)) == ({"a"}, [first])
    store.discard(staged)
    assert store.folder.names("releases") == [first]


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
    assert store.folder.names("releases") == ids[1:]
    store.roll_back(Release(store.folder, ids[1]))
    store.prune(2)
    assert (store.folder.names("releases"), words(store)) == ([ids[1], ids[3]], {"b"})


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
    assert store.folder.names("releases") == [parent, running, newest]
    store.discard(running)
    store.prune(1)
    assert store.folder.names("releases") == [newest]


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


@pytest.mark.parametrize("can_exchange", [True, False])
@pytest.mark.parametrize("only_current", [True, False])
def test_a_copy_that_followed_links_opens_and_takes_new_releases(
    tmp_path, monkeypatch, only_current, can_exchange
):
    first = publish(Store(tmp_path / "out"), "a")
    part = "current" if only_current else ""
    shutil.copytree(tmp_path / "out" / part, tmp_path / "copy" / part)
    if not can_exchange:
        monkeypatch.setattr(switch, "_exchange", lambda *_: False)
    copy = Store(tmp_path / "copy")
    assert (id_of(copy.current()), copy.current().read("runs.parquet")) == (first, b"a")
    second = publish(copy, "b")
    assert (words(copy), listed(copy)) == ({"b"}, [second, first])
    assert copy.folder.names() == [".lock", "current", "current.json", "history", "releases", "work"]
    assert copy.releases()[1].faults(read_tables=True) == []


def test_someone_elses_current_is_never_replaced(tmp_path):
    store = Store(tmp_path)
    store.folder.write("current/notes.txt", b"mine")
    with pytest.raises(BrakelineError, match="is not a release"):
        publish(store, "a")
    assert store.folder.read("current/notes.txt") == b"mine"


def test_s3_copies_that_were_cut_short_have_no_manifest_until_repaired(caplog):
    store = Store(new_bucket())
    publish(store, "a")
    outage = EndpointConnectionError(endpoint_url="http://127.0.0.1")
    with failing("CopyObject", outage, lambda call: call["Key"] == "current/rejects.parquet"):
        publish(store, "b")
    assert "left for the next job" in caplog.text
    assert store.current().read("rejects.parquet") == b"b"
    assert "manifest.json" not in store.folder.names("current")
    store.prune(10)
    assert words(store) == {"b"}
    assert store.folder.read("current/manifest.json") == store.current().read("manifest.json")


def test_the_s3_pointer_holds_even_if_the_lock_has_lapsed(monkeypatch):
    store = Store(new_bucket())
    parent, slow = publish(store, "a"), stage(store, "slow")
    write_if, other = type(store.folder).write_if, new_release_id()

    def overtaken(folder, path, content, etag):
        if path == "current.json":
            folder.write(path, Pointer(other).content())
        return write_if(folder, path, content, etag)

    monkeypatch.setattr(type(store.folder), "write_if", overtaken)
    assert not store.commit(slow, parent)
    assert id_of(store.current()) == other
