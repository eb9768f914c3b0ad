"""The switch on S3, when requests fail or replies are lost."""

import pytest

from brakeline.errors import BrakelineError
from brakeline.store import bucket_switch
from brakeline.store.pointer import Pointer
from brakeline.store.release import id_of
from brakeline.store.releases import Store, new_release_id
from tests.support.releases import publish, stage, words
from tests.support.s3 import failing, new_bucket, refusal

pytestmark = pytest.mark.usefixtures("server")


def test_s3_copies_that_were_cut_short_have_no_manifest_until_repaired(caplog):
    store = Store(new_bucket())
    publish(store, "a")
    with failing("PUT", refusal(503), lambda call: call.path.endswith("current/rejects.parquet")):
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


@pytest.mark.parametrize(("arrives", "failures"), [(True, 1), (True, 9), (False, 2), (False, 9)])
def test_a_switch_without_an_answer_is_asked_about_until_it_is_known(monkeypatch, arrives, failures):
    store, left = Store(new_bucket()), iter(range(failures))
    parent, staged = publish(store, "a"), stage(store, "b")
    write_if = type(store.folder).write_if

    def unanswered(folder, path, content, etag):
        if path != "current.json" or next(left, None) is None:
            return write_if(folder, path, content, etag)
        if arrives:
            write_if(folder, path, content, etag)
        raise OSError(5, "Service Unavailable")

    monkeypatch.setattr(type(store.folder), "write_if", unanswered)
    monkeypatch.setattr(bucket_switch, "ASK_AGAIN_AFTER_S", (0, 0))
    if arrives or failures == 2:
        assert store.commit(staged, parent) and words(store) == {"b"}
    else:
        with pytest.raises(BrakelineError, match="did not confirm"):
            store.commit(staged, parent)
        assert id_of(store.current()) == parent


def test_a_bucket_that_has_lost_its_pointer_is_not_taken_for_new():
    store = Store(new_bucket())
    newest = [publish(store, word) for word in "ab"][-1]
    for lost in ("current.json", "current"):
        store.folder.remove(lost)
        assert id_of(store.current()) == newest
    store.prune(10)
    assert words(store) == {"b"} and "current.json" in store.folder.names()
