"""A release from `open_release` stays readable while it is open, and can be pruned afterwards."""

import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from brakeline.io.folders.local import LocalFolder
from brakeline.store import releases
from brakeline.store.releases import Store, open_release
from tests.support.object_stores import READER_KEY, names_left, place_on
from tests.support.processes import ON_WINDOWS
from tests.support.releases import listed, publish, words
from tests.support.s3 import settings

pytestmark = pytest.mark.usefixtures("no_grace")

READER = """
import os, sys
from brakeline.store.releases import open_release
if hasattr(os, "getuid") and os.getuid() == 0:
    os.setuid(65534)  # root may write anywhere
release = open_release(sys.argv[1])
print("may write:", os.access(sys.argv[1], os.W_OK), flush=True)
for name in sys.stdin:
    print(release.read(name.strip()).decode(), flush=True)
"""


def move_on(store):
    for word in "yz":
        newest = publish(store, word)
        store.prune(1)
    return newest


@pytest.mark.parametrize("ending", ["closed", "dropped"])
def test_an_open_release_outlives_pruning(store, ending, caplog):
    publish(store, "a")
    release = open_release(store.folder.url)
    with open_release(store.folder.url):
        pass  # another reader's end changes nothing
    newest = move_on(store)
    assert (release.read("runs.parquet"), release.damage(), words(store)) == (b"a", None, {"z"})
    if ending == "closed":
        release.close()
    else:
        del release
    store.prune(1)
    assert names_left(store.folder, "releases") == listed(store) == [newest]
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_reader_needs_no_write_permission_and_its_hold_dies_with_it():
    out = Path(tempfile.mkdtemp())  # not under pytest's folder, which other accounts cannot enter
    store = Store(out)
    first, paths = publish(store, "a"), [out, *out.rglob("*")]
    for path in () if ON_WINDOWS else paths:
        path.chmod(0o555)
    command = [sys.executable, "-c", READER, str(out)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as reader:
        assert reader.stdout.readline() == f"may write: {ON_WINDOWS}\n"
        for path in paths:
            path.chmod(0o755)
        newest = move_on(store)
        print("runs.parquet", file=reader.stdin, flush=True)
        assert reader.stdout.readline() == "a\n"
        assert listed(store) == [newest, first]
        reader.kill()
    store.prune(1)
    assert listed(store) == [newest]
    shutil.rmtree(out)


@pytest.mark.server
def test_a_reader_of_a_bucket_needs_no_write_permission():
    with place_on("seaweedfs") as url:
        store = Store(url)
        publish(store, "a")
        with settings(AWS_ACCESS_KEY_ID=READER_KEY):
            release = open_release(url)
            with pytest.raises(PermissionError):
                release.folder.write("x", b"1")
        newest = move_on(store)
        assert (listed(store), release.read("runs.parquet")) == ([newest], b"a")


def test_on_a_disk_without_locks_the_reader_takes_a_copy(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    store = Store(tmp_path)
    publish(store, "a")
    with monkeypatch.context() as patch:
        if ON_WINDOWS:
            patch.setattr(LocalFolder, "pin", lambda *_: None)
        else:
            patch.setattr("fcntl.flock", no_locks)
        release = open_release(tmp_path)
    newest = move_on(store)
    assert (listed(store), release.read("runs.parquet")) == ([newest], b"a")


def test_a_release_that_is_pruned_as_it_is_opened_gives_way_to_the_current(store, monkeypatch):
    publish(store, "a")
    find_release, once = releases.find_release, iter([True])

    def overtaken(*arguments):
        found = find_release(*arguments)
        if next(once, False):
            move_on(store)
        return found

    monkeypatch.setattr(releases, "find_release", overtaken)
    assert open_release(store.folder.url).read("runs.parquet") == b"z"
