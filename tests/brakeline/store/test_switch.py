"""`current` on a disk: copied, moved between systems, or held open."""

import errno
import os
import random
import shutil
from pathlib import Path

import pytest

from brakeline.errors import BrakelineError
from brakeline.store import switch
from brakeline.store.release import Release, id_of
from brakeline.store.releases import Store
from pipelines.maintenance import Maintenance
from tests.support.jobs import brakeline
from tests.support.processes import ON_WINDOWS
from tests.support.releases import listed, publish, stage, words

either_system = pytest.mark.parametrize("form", ["link", "copies"])
# What copying tools make of the link, given its place and its target.
LINK_BECOMES = {
    "nothing": lambda path, target: None,
    "a folder": lambda path, target: shutil.copytree(path.parent / target, path),
    "an empty folder": lambda path, target: path.mkdir(),
    "an empty file": lambda path, target: path.touch(),
    "text": lambda path, target: path.write_bytes(target.encode()),
    "UTF-16": lambda path, target: path.write_bytes(b"!<symlink>" + target.encode("utf-16")),
}


def lose_link(store, fate="nothing", has_pointer=False):
    target = f"releases/{id_of(store.current())}"
    store.folder.remove("current")
    LINK_BECOMES[fate](Path(store.folder.url, "current"), target)
    if not has_pointer:  # as with the first version
        store.folder.remove("current.json")


@either_system
@pytest.mark.parametrize("has_pointer", [True, False])
@pytest.mark.parametrize("fate", LINK_BECOMES)
def test_a_copy_without_its_link_opens_and_keeps_its_history(tmp_path, use_system, form, fate, has_pointer):
    use_system(form)
    store = Store(tmp_path)
    ids = [publish(store, word) for word in "ab"]
    lose_link(store, fate, has_pointer)
    assert id_of(store.current()) == ids[1]
    store.prune(10)
    assert words(store) == {"b"}
    ids.append(publish(store, "c"))
    assert (words(store), listed(store)) == ({"c"}, ids[::-1])
    assert store.folder.names() == [".lock", "current", "current.json", "history", "releases", "work"]


def test_a_lone_release_is_current_only_if_it_was_committed(tmp_path):
    store = Store(tmp_path)
    first = stage(store, "a")
    assert store.current() is None
    assert store.commit(first, None)
    store.discard(first)
    lose_link(store)
    assert id_of(store.current()) == first


@pytest.mark.parametrize("has_pointer", [True, False])
def test_a_rollback_is_not_undone_by_losing_the_link(tmp_path, has_pointer):
    store = Store(tmp_path)
    good, bad = publish(store, "good"), publish(store, "bad")
    store.roll_back(Release(store.folder, good))
    lose_link(store, has_pointer=has_pointer)
    if not has_pointer:
        with pytest.raises(BrakelineError, match="choose one with --rollback"):
            publish(store, "new")
        assert listed(store) == [bad, good]
        assert brakeline("releases", "--out", tmp_path, "--rollback", good) == 0
    assert id_of(store.current()) == good


@either_system
def test_a_copy_of_current_alone_opens_and_takes_new_releases(tmp_path, use_system, form):
    use_system(form)
    first = publish(Store(tmp_path / "out"), "a")
    shutil.copytree(tmp_path / "out/current", tmp_path / "copy/current")
    copy = Store(tmp_path / "copy")
    assert (id_of(copy.current()), copy.current().read("runs.parquet")) == (first, b"a")
    second = publish(copy, "b")
    assert (words(copy), listed(copy), copy.releases()[1].damage()) == ({"b"}, [second, first], None)


@pytest.mark.parametrize("path", ["current/notes.txt", "current", "current.json"])
def test_someone_elses_current_is_never_replaced(tmp_path, path):
    store = Store(tmp_path)
    store.folder.write(path, b"mine")
    with pytest.raises(BrakelineError, match="is not a release"):
        publish(store, "a")
    assert store.folder.read(path) == b"mine"


def test_the_two_systems_take_turns(tmp_path, use_system):
    store = Store(tmp_path)
    for word, form in zip("abcd", ["link", "copies"] * 2, strict=True):
        use_system(form)
        publish(store, word)
        assert (words(store), (tmp_path / "current").is_symlink()) == ({word}, form == "link")
    assert [release.read("runs.parquet") for release in store.releases()] == [b"d", b"c", b"b", b"a"]


def test_a_disk_that_refuses_links_gets_copies(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    store = Store(tmp_path)
    for word in "ab":
        publish(store, word)
    assert words(store) == {"b"}


def test_nothing_is_written_through_a_link_that_looks_like_a_folder(
    tmp_path, use_system, monkeypatch, no_grace, caplog
):
    use_system("link")
    store = Store(tmp_path)
    publish(store, "a")
    with monkeypatch.context() as through_a_share:
        through_a_share.setattr(switch, "MAKES_LINKS", False)
        through_a_share.setattr(Path, "is_symlink", lambda _: False)
        newest = [publish(store, word) for word in "bc"][-1]
        store.prune(1)
        assert (id_of(store.current()), words(store)) == (newest, {"a"})
        assert "is a link that this system cannot change" in caplog.text
    store.prune(1)
    assert (words(store), listed(store)) == ({"c"}, [newest])


def test_a_folder_that_windows_will_not_rename_stays_one_whole_release(
    tmp_path, use_system, monkeypatch, caplog
):
    use_system("copies")
    store, rename = Store(tmp_path), Path.rename
    publish(store, "a")

    def refusing(path, target):
        if path.name == "current":
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, target)

    with monkeypatch.context() as held_open:
        held_open.setattr(Path, "rename", refusing)
        publish(store, "b")
        store.prune(10)
    assert (store.current().read("runs.parquet"), words(store)) == (b"b", {"a"})
    assert not store.shows(store.current())
    assert caplog.text.count("has a file open there") == 1
    Maintenance(str(tmp_path)).make_room()  # as the next job begins
    assert words(store) == {"b"} and store.shows(store.current())


def test_open_files_stop_neither_publishing_nor_pruning(tmp_path, no_grace):
    store = Store(tmp_path)
    first = publish(store, "a")
    with (
        (tmp_path / "current/runs.parquet").open("rb") as shown,
        (tmp_path / f"releases/{first}/rejects.parquet").open("rb") as kept,
    ):
        newest = publish(store, "b")
        store.prune(1)
        assert (id_of(store.current()), shown.read(), kept.read()) == (newest, b"a", b"a")
        assert words(store) in ([{"a"}, {"b"}] if ON_WINDOWS else [{"b"}])
    store.prune(1)
    assert (words(store), store.folder.names("releases")) == ({"b"}, [newest])
    assert [name for name in store.folder.names() if name.startswith(".")] == [".lock"]


@pytest.mark.parametrize("content", [None, b"", b"x"])
def test_a_damaged_copy_is_made_again_and_a_users_file_is_kept(tmp_path, use_system, content):
    use_system("copies")
    store, copy = Store(tmp_path), tmp_path / "current/runs.parquet"
    publish(store, "a")
    (tmp_path / "current/mine.xlsx").write_bytes(b"mine")
    if content is None:
        copy.unlink()
    else:
        copy.write_bytes(content)
        os.utime(copy, (copy.stat().st_mtime + 5,) * 2)
    store.prune(10)
    assert words(store) == {"a"}
    assert [path.read_bytes() for path in tmp_path.glob("saved-*-mine.xlsx")] == [b"mine"]


@pytest.mark.parametrize("seed", range(3))
def test_any_history_leaves_current_the_release_that_was_chosen_last(tmp_path, use_system, no_grace, seed):
    chance, store = random.Random(seed), Store(tmp_path)
    chosen = publish(store, "first")
    word_of = {chosen: "first"}
    for step in range(15):
        use_system(chance.choice(["copies"] if ON_WINDOWS else ["link", "copies"]))
        if chance.random() < 0.4:
            lose_link(store, chance.choice(list(LINK_BECOMES)), has_pointer=True)
        if chance.random() < 0.3:
            chosen = chance.choice(listed(store))
            store.roll_back(Release(store.folder, chosen))
        elif chance.random() < 0.7:
            chosen = publish(store, str(step))
            word_of[chosen] = str(step)
        store.prune(chance.randint(1, 4))
        assert (id_of(store.current()), words(store)) == (chosen, {word_of[chosen]})
        assert store.folder.names("releases") == sorted(listed(store))
