"""The store under real processes: killed before each step in turn, and racing each other."""

import itertools
import shutil
import signal

import pytest

from brakeline.store import releases
from brakeline.store.releases import Store
from tests.support.processes import processes_in
from tests.support.releases import publish, words

# One process forks the victim for each step, which spares hundreds of start-ups.
VICTIMS = """
import os, shutil, sys
from brakeline.store import releases
from tests.support.processes import die_at_step
from tests.support.releases import publish
releases.READERS_GRACE_S = -1
for step in range(1, 10_000):
    out = f"{sys.argv[1]}-{step}"
    shutil.copytree(sys.argv[1], out, symlinks=True)
    if not os.fork():
        die_at_step(step)
        publish(releases.Store(out), "new")
        releases.Store(out).prune(1)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    print(status, flush=True)
    if status >= 0:
        break
"""

COUNTER = """
import sys
from brakeline.store.releases import Store
from tests.support.releases import stage
store, added = Store(sys.argv[1]), 0
while added < 15:
    parent = store.current()
    staged = stage(store, str(int(parent.read("runs.parquet")) + 1))
    added += store.commit(staged, parent.release_id)
    store.discard(staged)
    store.prune(2)
"""


@pytest.mark.parametrize("copied", [False, True])
def test_a_kill_at_any_step_leaves_one_whole_release_and_nothing_to_clear(tmp_path, monkeypatch, copied):
    monkeypatch.setattr(releases, "READERS_GRACE_S", -1)
    for word in ("older", "old"):
        publish(Store(tmp_path / "made"), word)
    shutil.copytree(tmp_path / "made", tmp_path / "out", symlinks=not copied)
    with processes_in(tmp_path) as processes:
        victims = processes.python("-c", VICTIMS, tmp_path / "out")
        assert victims.status() == 0, victims.stderr
    *killed, last = map(int, victims.stdout.split())
    assert (set(killed), last) == ({-signal.SIGKILL}, 0)

    seen = []
    for step in range(1, len(killed) + 1):
        store = Store(tmp_path / f"out-{step}")
        seen.append(words(store))
        assert not any(release.faults(read_tables=True) for release in store.releases())
        newest = publish(store, "next")
        store.prune(1)
        assert (store.folder.names("releases"), store.folder.names("work")) == ([newest], [])
    assert [found for found, _ in itertools.groupby(seen)] == [{"old"}, {"new"}]


def test_racing_jobs_lose_no_update(tmp_path):
    store = Store(tmp_path / "out")
    publish(store, "0")
    with processes_in(tmp_path) as processes:
        racers = [processes.python("-c", COUNTER, store.folder.url) for _ in range(3)]
        assert [(racer.status(), racer.stderr) for racer in racers] == [(0, "")] * 3
    assert words(store) == {"45"}
    assert len(store.releases()) == 46
