"""Against a real scheduler and two worker processes on loopback."""

import json
import signal
import socket
import sys

import apache_beam as beam
import distributed
import pytest
from apache_beam.runners.dask.dask_runner import DaskRunner

import transforms as bl
from brakeline.simulate.programme import simulate
from brakeline.store.code import CodeDigests, code_digests
from brakeline.store.releases import open_release
from pipelines import cluster
from tests.support import runs
from tests.support.additions import vanishing_plugin
from tests.support.jobs import brakeline, put, run
from tests.support.manual import BEAM_GUIDE, blocks
from tests.support.processes import PATIENCE_S, die_before_renaming_to, processes_in, wait_for
from tests.support.rigs import begin_rig, put_piece
from tests.support.track_day import assert_as_fresh, avoided, begin_day, run_ids

ON_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, processes, folder):
        self.processes, self.folder, self.workers = processes, folder, []
        file = folder / "scheduler.json"
        processes.python("-m", "dask", "scheduler", *ON_LOOPBACK, "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.flags = ("--runner", "dask", "--dask-scheduler", self.address)

    def client(self):
        return distributed.Client(self.address, set_as_default=False)

    def fill(self):
        self.workers = [worker for worker in self.workers if worker.popen.poll() is None]
        options = ("--no-nanny", "--nthreads", 1, "--local-directory", self.folder)
        while len(self.workers) < 2:
            self.workers.append(
                self.processes.python("-m", "dask", "worker", self.address, *ON_LOOPBACK, *options)
            )
        with self.client() as client:
            client.wait_for_workers(2, timeout=PATIENCE_S)
        return self


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with processes_in(folder) as processes:
        yield Cluster(processes, folder)


@pytest.fixture
def dask(started):
    return started.fill()


@pytest.fixture(scope="module")
def programme(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    simulate(data, vehicles=4, layout="day")
    put(data, "telemetry/junk.parquet", "junk")
    return data


def test_a_first_night_and_an_update_agree_with_the_local_runner(dask, programme, tmp_path, capsys):
    out = tmp_path / "out"
    run(programme, out, *dask.flags)
    next(programme.glob("telemetry/*/**/*.parquet")).unlink()
    release = run(programme, out, *dask.flags)
    assert (release.manifest["files_read"], release.manifest["files_removed"]) == (0, 1)
    assert capsys.readouterr().err == ""
    with pytest.raises(ValueError, match="No clients found"):
        distributed.default_client()
    assert_as_fresh(release, programme)


def test_the_manuals_pipeline_runs_on_dask(dask, tmp_path, monkeypatch):
    begin_day(tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    imports, pipeline = blocks(BEAM_GUIDE, "text")[0].replace("ADDRESS", dask.address).split("\n\n")
    example = blocks(BEAM_GUIDE, "python")[2].replace('beam.Pipeline("FnApiRunner")', pipeline.strip())
    exec(f"{imports}\n{example}", {})
    with distributed.default_client() as client:
        client.run(lambda: sys.stdout.flush())
    # Two avoidances at 30 km/h earn 1 point for each system.
    assert "".join(worker.stdout for worker in dask.workers).count("'points': 1.0,") == 2


@pytest.mark.parametrize(("piece_count", "printed"), [(3, "[('a', 'avoided')]"), (0, "[]")])
def test_tables_are_measured_on_dask(dask, data, piece_count, printed):
    whole = runs.table(avoided(0, run_id="a"))
    pieces = [whole.slice(first, 301) for first in (602, 0, 301)][:piece_count]
    argv = [f"--dask_client_address={dask.address}", "--dask_partition_size=1"]
    with beam.Pipeline(DaskRunner(), argv=argv) as pipeline:
        _ = (
            pipeline
            | beam.Create(pieces)
            | bl.MeasureTables(data)
            | bl.GroupByVehicle()
            | bl.ValidateRuns()
            | beam.MapTuple(lambda _, chunk: chunk.tables["runs"].select("run_id", "outcome").rows())
            | beam.Map(lambda rows: print("tables gave", rows, flush=True))
        )
    distributed.default_client().close()
    assert "".join(worker.stdout for worker in dask.workers).count(f"tables gave {printed}") == 1


def test_files_that_arrive_apart_are_joined(dask, tmp_path):
    data = begin_rig(tmp_path / "data")
    for names in (["evening"], ["target", "evening-2"]):
        for name in names:
            put_piece(data, name)
        release = run(data, tmp_path / "out", *dask.flags)
    assert run_ids(release) == ["live0", "live1"]
    assert_as_fresh(release, data)


def test_other_code_is_refused_on_a_worker_that_passed_no_check_at_the_start(dask, tmp_path, capsys):
    def run_other_code(digests):
        from transforms import elements

        elements._OWN_CODE = digests

    with dask.client() as client:
        client.run(run_other_code, CodeDigests("another", "version"))
        try:
            assert brakeline("run", begin_day(tmp_path / "data"), "--out", tmp_path / "out", *dask.flags) == 1
        finally:
            client.run(run_other_code, code_digests())
    assert "A worker has another version of Brakeline" in capsys.readouterr().err
    assert not (tmp_path / "out/current").exists()


def test_workers_with_other_code_or_without_the_data_are_refused(dask, tmp_path, monkeypatch, capsys):
    data, out = begin_day(tmp_path / "data"), tmp_path / "out"
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "code_digests", lambda: ("another", "version"))
        assert brakeline("run", data, "--out", out, *dask.flags) == 1
        assert "has another version of Brakeline" in capsys.readouterr().err
    with monkeypatch.context() as patch:
        patch.setattr(type(cluster.open_folder(data)), "names", lambda *_: ["only here"])
        assert brakeline("run", tmp_path / "unmounted", "--out", out, *dask.flags) == 1
        assert "cannot see" in capsys.readouterr().err


def test_a_worker_killed_as_it_writes_the_release_changes_nothing(dask, programme, tmp_path):
    with dask.client() as client:
        client.run(die_before_renaming_to, "scores.parquet", only_if_absent=str(tmp_path / "one has died"))
    assert brakeline("run", programme, "--out", tmp_path / "out", *dask.flags) == 0
    assert {worker.popen.poll() for worker in dask.workers} == {None, -signal.SIGKILL}
    assert_as_fresh(open_release(tmp_path / "out"), programme)


def test_workers_that_are_paused_for_memory_fail_the_job(dask, tmp_path, monkeypatch, capsys):
    data, out = begin_day(tmp_path / "data"), tmp_path / "out"
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_S", 0.5)
    monkeypatch.setattr(cluster, "CHECK_EVERY_S", 0.2)

    def pause_above(fraction):
        def set_limit(dask_worker):
            dask_worker.memory_manager.memory_pause_fraction = fraction

        with dask.client() as client:
            client.run(set_limit)
            wanted = {"paused" if fraction < 0.5 else "running"}
            wait_for(lambda: {one["status"] for one in client.scheduler_info()["workers"].values()} == wanted)

    pause_above(1e-6)
    try:
        assert brakeline("run", data, "--out", out, *dask.flags) == 1
    finally:
        pause_above(0.95)
    assert "is paused for lack of memory" in capsys.readouterr().err


def test_a_cluster_with_no_worker_or_no_scheduler_fails_the_job(started, tmp_path, monkeypatch, capsys):
    data, out = begin_day(tmp_path / "data"), tmp_path / "out"
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_S", 0)
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 1)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        assert brakeline("run", data, "--out", out, "--runner", "dask", "--dask-scheduler", address) == 1
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err

    for worker in started.workers:
        worker.popen.kill()
        worker.status()
    with started.client() as client:
        wait_for(lambda: not client.nthreads())
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", PATIENCE_S)
    assert brakeline("run", data, "--out", out, *started.flags) == 1
    assert "has had no worker" in capsys.readouterr().err


def test_workers_run_a_plug_in_whose_file_they_lack(dask, tmp_path):
    data, plugin = begin_day(tmp_path / "data"), vanishing_plugin(tmp_path)
    release = run(data, tmp_path / "out", *dask.flags, "--plugin", plugin)
    assert set(release.table("runs")["process"]) <= {worker.popen.pid for worker in dask.workers}
