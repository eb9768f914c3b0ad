"""The stream: as a real process through a day at the track, and step by step where things go wrong."""

import errno
import json
import signal
import threading

import pytest

from brakeline.io.folders.local import LocalFolder
from brakeline.store.releases import Store, open_release
from pipelines.runners import Runner
from pipelines.stream import mailbox_for, stream
from pipelines.watch import source
from pipelines.watch import watcher as watcher_module
from tests.support import runs
from tests.support.jobs import SHEET_HEADER, VEHICLES, brakeline, only, put, run
from tests.support.processes import processes_in, wait_for
from tests.support.track_day import (
    assert_as_fresh,
    avoided,
    begin_day,
    published,
    unbraked,
    watching,
)


def summary(out):
    return json.loads((out / "status/watch.json").read_text())


def test_a_day_at_the_track(tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    with processes_in(tmp_path) as processes:
        patient = "from pipelines.watch import copying; copying.STALLED_S = PATIENCE_S"
        watch = processes.brakeline("watch", data, "--out", out, first=patient)
        watch.says("is empty or does not exist")

        begin_day(data, 0)
        runs.write(data, "r10.parquet", avoided(10))
        watch.says("V1 r10: VALID, ○ avoided from 30.2 km/h, rate 1.00")
        watch.says("  case   pedestrian_night lit CPF AEBS 30 km/h: incomplete, 1 valid run")
        watch.says("  next   lit CPF AEBS 30 km/h, attempt 2.")

        # One file stalls half copied. A run that was driven earlier overtakes it.
        whole = runs.write(tmp_path, "r20.parquet", unbraked(20, 40)).read_bytes()
        (data / "telemetry/r20.parquet").write_bytes(whole[:2000])
        runs.write(data, "late/r5.parquet", avoided(5))
        watch.says("30 km/h: driven, 2 valid runs, rate 1.00")
        # Lit CPF at 30 km/h is worth 2 points, half of them for AEBS.
        watch.says("  score  lit AEBS: 1.00 of 20.00 points (provisional)")
        watch.says("  next   lit CPF AEBS 40 km/h, attempt 1.")
        (data / "telemetry/r20.parquet").write_bytes(whole)
        watch.says("V1 r20: VALID, × not_activated from 40.2 km/h, impact at 40.2 km/h, rate 0.00")
        assert "REJECTED" not in watch.stdout

        runs.write(data, "r20.parquet", unbraked(20, 40, brake_temp_c=120.0))
        watch.says("V1 r20: FOUL (brake_temp)")

        put(data, "vehicles.csv", "vehicle_id,width_mm\nV1,1800\nV1,1700\n")
        watch.says("vehicles.csv, row 3")
        wait_for(lambda: summary(out)["status"] == "held_up")
        runs.write(data, "r30.parquet", avoided(30, vehicle_id="V4"))
        put(data, "vehicles.csv", VEHICLES)
        watch.says("telemetry/r30.parquet r30: REJECTED (unknown_vehicle)")
        put(data, "vehicles.csv", VEHICLES + "V4,1800\n")
        watch.says("V4 r30: VALID")

        (data / "telemetry").rename(data / "unmounted")
        watch.says("or mount the share. Still watching.")
        (data / "unmounted").rename(data / "telemetry")

        # Whichever job publishes it, the crew hears of it.
        put(data, "results/a.csv", SHEET_HEADER + "V2,car,,CCRs,AEBS,10,,1,2020-05-01,avoided,,\n")
        run(data, out)
        watch.says("  case   car CCRs AEBS 10 km/h: driven, 1 valid run, rate 1.00")
        assert watch.stderr.count("vehicles.csv, row 3") == 1
        assert watch.stdout.count("V1 r10:") == 1

        watch.popen.kill()
        watch.status()
        runs.write(data, "r40.parquet", avoided(40, 40))
        (data / "telemetry/r30.parquet").unlink()
        resumed = processes.brakeline("watch", data, "--out", out, "--strict")
        resumed.says("V1 r40: VALID")
        resumed.says("V4 r30: withdrawn")
        runs.write(data, "r50.parquet", avoided(50, 40))
        resumed.popen.send_signal(signal.SIGTERM)
        assert resumed.status() == 0

    assert "V1 r50: VALID" in resumed.stdout and "r10" not in resumed.stdout
    assert (summary(out)["status"], summary(out)["files_read"]) == ("stopped", 2)
    assert_as_fresh(open_release(out), data)


def test_the_graph_is_unbounded_and_outlives_checkpoints(tmp_path, monkeypatch):
    data, out = begin_day(tmp_path / "data", 1), tmp_path / "out"
    graph = stream(mailbox_for(Runner(), str(out)), Runner())
    assert not graph.transforms_stack[0].parts[0].outputs[None].is_bounded
    monkeypatch.setattr(source, "RETURN_TO_LOCAL_RUNNER_EVERY_S", 0.05)
    with watching(data, out):
        wait_for(lambda: published(out) == ["r0"])
        runs.write(data, "r1.parquet", avoided(1))
        wait_for(lambda: published(out) == ["r0", "r1"])


def test_a_full_disk_holds_the_stream_up_until_there_is_room(tmp_path, monkeypatch, caplog):
    data, out = begin_day(tmp_path / "data", 1), tmp_path / "out"
    old, write, refused = run(data, out), LocalFolder.write, []

    def full_twice(folder, path, content):
        if path.endswith("scores.parquet") and len(refused) < 2:
            refused.append(open_release(out))
            raise OSError(errno.ENOSPC, "No space left on device")
        write(folder, path, content)

    monkeypatch.setattr(LocalFolder, "write", full_twice)
    monkeypatch.setattr(watcher_module, "FIRST_RETRY_S", 0.1)
    runs.write(data, "r1.parquet", avoided(1))
    with watching(data, out):
        wait_for(lambda: published(out) == ["r0", "r1"])
    assert refused == [old, old]
    assert caplog.text.count("No space left on device") == 1
    assert len(list((out / "releases").iterdir())) == 2


def test_a_failed_read_is_tried_again_though_nothing_changes(tmp_path, monkeypatch):
    data, out = begin_day(tmp_path / "data", 1), tmp_path / "out"
    on_disk, mended = LocalFolder.on_disk, threading.Event()

    def faltering(folder, path, companions):
        if not mended.is_set():
            raise OSError(errno.EIO, "Input/output error")
        return on_disk(folder, path, companions)

    monkeypatch.setattr(LocalFolder, "on_disk", faltering)
    with watching(data, out):
        assert only(wait_for(Store(out).current).table("rejects"))["reason"] == "unreadable"
        mended.set()
        wait_for(lambda: published(out) == ["r0"])


def test_an_update_that_another_job_overtakes_is_planned_again(tmp_path, monkeypatch):
    data, out = begin_day(tmp_path / "data", 1), tmp_path / "out"
    first, second = run(data, out), runs.write(data, "r1.parquet", avoided(1)) and run(data, out)
    commit, results = Store.commit, []

    def overtaken_once(store, release_id, parent_id):
        if not results:
            Store(out).roll_back(first)
        results.append((parent_id, commit(store, release_id, parent_id)))
        return results[-1][1]

    monkeypatch.setattr(Store, "commit", overtaken_once)
    runs.write(data, "r2.parquet", avoided(2))
    with watching(data, out):
        wait_for(lambda: published(out) == ["r0", "r1", "r2"])
    assert results == [(second.release_id, False), (first.release_id, True)]


def test_the_summary_is_written_during_a_long_update_and_says_since_when(tmp_path, monkeypatch):
    data, out = begin_day(tmp_path / "data", 1), tmp_path / "out"
    stage, may_stage = Store.stage, threading.Event()
    monkeypatch.setattr(Store, "stage", lambda *arguments: may_stage.wait() and stage(*arguments))
    monkeypatch.setattr(watcher_module, "HEARTBEAT_S", 0)

    def newer(than, name):
        now = summary(out) if (out / "status/watch.json").exists() else {}
        return now.get(name) and now["updated_at"] > than.get("updated_at", "") and now

    with watching(data, out):
        try:
            first = wait_for(lambda: newer({}, "updating_since"))
            assert wait_for(lambda: newer(first, "updating"))["updating_since"] == first["updating_since"]
        finally:
            may_stage.set()
        wait_for(lambda: published(out))
        put(data, "vehicles.csv", "vehicle_id,width_mm\nV1,wide\n")
        first = wait_for(lambda: newer({}, "held_up_since"))
        later = wait_for(lambda: newer(first, "held_up_since"))
        assert (later["held_up_since"], later["updating_since"]) == (first["held_up_since"], None)
        assert json.loads(later["error_parts"])
    assert (summary(out)["heartbeat_s"], summary(out)["held_up_since"]) == (None, None)


def test_a_fault_of_our_own_ends_the_stream(tmp_path, monkeypatch):
    monkeypatch.setattr(Store, "stage", lambda *_: 1 / 0)
    with (
        pytest.raises(ZeroDivisionError),
        watching(begin_day(tmp_path / "data", 1), tmp_path / "out") as running,
    ):
        wait_for(running.done)


def test_dask_cannot_stream(tmp_path, capsys):
    with pytest.raises(SystemExit) as stopped:
        brakeline(
            "watch", tmp_path, "--out", tmp_path / "o", "--runner", "dask", "--dask-scheduler", "unused"
        )
    assert stopped.value.code == 2
    assert "cannot stream" in capsys.readouterr().err
