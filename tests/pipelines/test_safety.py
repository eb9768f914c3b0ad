"""Whole jobs that are killed, run out of room, or meet each other. The store's own steps are in its tests."""

import errno
import json
import signal

import polars as pl
import pytest

from brakeline.io.folders.local import LocalFolder
from brakeline.measure import files
from brakeline.store import releases
from brakeline.store.releases import Store, open_release
from pipelines import batch
from pipelines.update import plan
from tests.support import runs
from tests.support.jobs import brakeline, run
from tests.support.processes import processes_in
from tests.support.track_day import assert_as_fresh, avoided, begin_day, run_ids


@pytest.fixture
def night(tmp_path):
    """Two runs are published, and a third is new."""
    data, out = begin_day(tmp_path / "data"), tmp_path / "out"
    old = run(data, out)
    runs.write(data, "r2.parquet", avoided(2))
    return data, out, old


@pytest.fixture
def processes(tmp_path):
    with processes_in(tmp_path) as started:
        yield started


@pytest.fixture
def files_read(monkeypatch):
    names, measure_files = [], files.measure_files

    def noting(data, sources, settings):
        names.extend(source.name for source in sources)
        return measure_files(data, sources, settings)

    monkeypatch.setattr(files, "measure_files", noting)
    return names


def assert_untouched(out, old):
    assert open_release(out) == old
    assert old.faults(read_tables=True) == []
    assert pl.read_parquet(out / "current/runs.parquet").height == 2


def test_a_killed_job_leaves_the_old_release_and_the_next_resumes(night, processes, files_read):
    data, out, old = night
    killed = processes.brakeline("run", data, "--out", out, first="die_before_renaming_to('scores.parquet')")
    assert killed.status() == -signal.SIGKILL
    assert_untouched(out, old)
    assert len(old.folder.names("releases")) == 2

    files_read.clear()
    new = run(data, out)
    assert files_read == []
    assert old.folder.names("releases") == [old.release_id, new.release_id]
    assert [path for path in (out / "work").rglob("*") if path.is_file()] == []
    assert_as_fresh(new, data)


def test_a_damaged_batch_is_measured_again(night, processes, files_read, capsys):
    data, out, _ = night
    killed = processes.brakeline("run", data, "--out", out, first="die_before_renaming_to('scores.parquet')")
    assert killed.status() == -signal.SIGKILL
    [kept] = (out / "work").rglob("*.batch")
    kept.write_bytes(kept.read_bytes()[:-1])
    kept.with_name(".killed.partial").write_bytes(b"half")

    files_read.clear()
    new = run(data, out)
    assert files_read == ["telemetry/r2.parquet"]
    [warning] = capsys.readouterr().err.splitlines()
    assert f"{kept.name} is damaged" in warning
    assert [path for path in (out / "work").rglob("*") if path.is_file()] == []
    assert_as_fresh(new, data)


def test_a_job_that_the_system_refuses_room_says_so(night, processes):
    data, out, old = night
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))"
    job = processes.brakeline("run", data, "--out", out, first=f"sys.dont_write_bytecode = True; {limit}")
    assert job.status() == 1
    assert job.stderr == (
        f"brakeline: {out} cannot be used: File too large. Free some space or lower --keep, then try again.\n"
    )
    assert_untouched(out, old)


@pytest.mark.parametrize("part", ["plan.pickle", ".batch", "cases.parquet", "manifest.json", "history/"])
def test_a_disk_that_fills_at_any_stage_changes_nothing(night, monkeypatch, capsys, part):
    data, out, old = night
    write = LocalFolder.write

    def filling(folder, path, content):
        if part in path:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(folder, path, content)

    monkeypatch.setattr(LocalFolder, "write", filling)
    assert brakeline("run", data, "--out", out) == 1
    assert f"{out} cannot be used: No space left on device. Free some space" in capsys.readouterr().err
    assert_untouched(out, old)
    assert old.folder.names("releases") == [old.release_id]


def test_a_lower_keep_makes_room_on_a_full_disk(night, monkeypatch):
    data, out, oldest = night
    oldest.close()
    run(data, out)
    runs.write(data, "r3.parquet", avoided(3))
    write = LocalFolder.write

    def full_until_pruned(folder, path, content):
        if oldest.exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        write(folder, path, content)

    monkeypatch.setattr(LocalFolder, "write", full_until_pruned)
    monkeypatch.setattr(releases, "READERS_GRACE_S", -1)
    assert brakeline("run", data, "--out", out) == 1
    assert run_ids(run(data, out, "--keep", 1)) == ["r0", "r1", "r2", "r3"]


def test_an_out_that_is_a_file_is_explained(tmp_path, capsys):
    (tmp_path / "out").write_text("mine")
    assert brakeline("run", begin_day(tmp_path / "data"), "--out", tmp_path / "out") == 1
    assert "A file stands where a folder is needed" in capsys.readouterr().err
    assert (tmp_path / "out").read_text() == "mine"


def test_an_interrupt_inside_a_step_is_an_interrupt(night, monkeypatch):
    data, out, old = night
    monkeypatch.setattr(Store, "stage", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    assert brakeline("run", data, "--out", out) == 130
    assert_untouched(out, old)
    assert json.loads((out / "status/run.json").read_text())["status"] == "failed"


def test_a_backfill_that_a_nightly_job_overtakes_keeps_the_work_of_both(night, processes):
    data, out, old = night
    pause = (
        "from brakeline.store.releases import Store\n"
        "commit = Store.commit\n"
        "def paused(store, *ids):\n"
        "    print('staged', flush=True)\n"
        f"    wait_for(lambda: store.current().release_id != {old.release_id!r})\n"
        "    return commit(store, *ids)\n"
        "Store.commit = paused"
    )
    backfill = processes.brakeline("backfill", data, "--out", out, "--keep", 1, first=pause)
    backfill.says("staged")
    runs.write(data, "other.parquet", avoided(3, vehicle_id="V2"))
    run(data, out, "--keep", 1)
    assert backfill.status() == 0, backfill.stderr
    newest, nightly, _ = Store(out).releases()
    assert (newest.manifest["mode"], newest.manifest["parent_id"]) == ("backfill", nightly.release_id)
    assert run_ids(newest) == ["other", "r0", "r1", "r2"]


def test_a_job_that_keeps_being_overtaken_takes_the_lock_and_measures_once(night, monkeypatch, files_read):
    data, out, first = night
    second, run_stages, held = run(data, out), batch._run_stages, []
    runs.write(data, "r3.parquet", avoided(3))

    def overtaken_whenever_possible(*arguments):
        run_stages(*arguments)
        store = Store(out)
        held.append(store.folder.is_locked(".lock"))
        if not held[-1]:
            store.roll_back(first if store.current() == second else second)

    monkeypatch.setattr(batch, "_run_stages", overtaken_whenever_possible)
    files_read.clear()
    assert run_ids(run(data, out)) == ["r0", "r1", "r2", "r3"]
    assert held == [False, False, True]
    assert files_read.count("telemetry/r3.parquet") == 1


def test_a_job_whose_parent_is_pruned_while_it_plans_plans_again(night, monkeypatch):
    data, out, first = night
    second, make_plan, parents = run(data, out), plan.make_plan, []
    second.close()
    runs.write(data, "r3.parquet", avoided(3))
    monkeypatch.setattr(releases, "READERS_GRACE_S", -1)

    def pruned_once(folder, listing, parent, *options):
        if not parents:
            Store(out).roll_back(first)
            Store(out).prune(1)
        parents.append(parent)
        return make_plan(folder, listing, parent, *options)

    monkeypatch.setattr(plan, "make_plan", pruned_once)
    assert run_ids(run(data, out)) == ["r0", "r1", "r2", "r3"]
    assert parents == [second, first]
