"""The store under real processes: killed before each step in turn, and racing each other."""

import itertools
import os
import shutil

import pytest

from brakeline.store.releases import Store
from tests.support.processes import KILLED, processes_in
from tests.support.releases import publish, words

# Where it can, one process forks the victim for each step, which spares hundreds of start-ups.
VICTIMS = """
import os, shutil, subprocess, sys
import filelock
from brakeline.store import releases, switch
from tests.support.processes import die_at_step
from tests.support.releases import publish
releases.READERS_GRACE_S = -1
os.fsync = lambda _: None  # a kill loses nothing that was written
out, form, *victim = sys.argv[1:]
if form == "copies":
    switch.MAKES_LINKS, switch._exchange = False, lambda *_: False

def die(step):
    die_at_step(step)
    publish(releases.Store(f"{out}-{step}"), "new")
    releases.Store(f"{out}-{step}").prune(1)
    os._exit(0)

if victim:
    die(int(victim[0]))
for step in range(1, 10_000):
    shutil.copytree(out, f"{out}-{step}", symlinks=True)
    if not hasattr(os, "fork"):
        status = subprocess.run([*sys.orig_argv, str(step)]).returncode
    elif os.fork():
        status = os.waitstatus_to_exitcode(os.wait()[1])
    else:
        die(step)
    print(status, flush=True)
    if status not in (9, -9):
        break
"""

COUNTER = """
import sys
from brakeline.store.releases import Store
from tests.support.releases import stage
store, added = Store(sys.argv[1]), 0
while added < 5:
    parent = store.current()
    staged = stage(store, str(int(parent.read("runs.parquet")) + 1))
    added += store.commit(staged, parent.release_id)
    store.discard(staged)
    store.prune(2)
"""


@pytest.mark.parametrize(("form", "copied"), [("link", False), ("link", True), ("copies", False)])
def test_a_kill_at_any_step_leaves_one_whole_release_and_nothing_to_clear(
    tmp_path, use_system, no_grace, monkeypatch, form, copied
):
    use_system(form)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    for word in ("older", "old"):
        publish(Store(tmp_path / "made"), word)
    shutil.copytree(tmp_path / "made", tmp_path / "out", symlinks=not copied)
    with processes_in(tmp_path) as processes:
        victims = processes.python("-c", VICTIMS, tmp_path / "out", form)
        assert victims.status() == 0, victims.stderr
    *killed, last = map(int, victims.stdout.split())
    assert (set(killed), last) == ({KILLED}, 0)

    seen, without_copies = [], 0
    for step in range(1, len(killed) + 1):
        store = Store(tmp_path / f"out-{step}")
        word = store.current().read("runs.parquet").decode()
        seen.append({word})
        if form == "link":
            assert words(store) == {word}
        elif store.folder.names("current"):
            assert words(store) in ({"old"}, {word})
        else:
            without_copies += 1
        assert not any(release.faults(read_tables=True) for release in store.releases())
        newest = publish(store, "next")
        store.prune(1)
        assert (store.folder.names("releases"), store.folder.names("work")) == ([newest], [])
        assert (words(store), list(tmp_path.glob(f"out-{step}/.current*"))) == ({"next"}, [])
    assert [found for found, _ in itertools.groupby(seen)] == [{"old"}, {"new"}]
    assert without_copies == (form == "copies")  # between the two renames


def test_racing_jobs_lose_no_update(tmp_path):
    store = Store(tmp_path / "out")
    publish(store, "0")
    with processes_in(tmp_path) as processes:
        racers = [processes.python("-c", COUNTER, store.folder.url) for _ in range(3)]
        assert [(racer.status(), racer.stderr) for racer in racers] == [(0, "")] * 3
    assert words(store) == {"15"}
    assert len(store.releases()) == 16
