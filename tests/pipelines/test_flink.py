"""The jobs on Flink. Real ones run in a network namespace, and the rest is tried on a stand-in."""

import json
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest

from benchmarks.flink_cluster import in_namespace
from brakeline.errors import BrakelineError
from brakeline.store.releases import open_release
from pipelines.flink import fetch, job_server, submit
from pipelines.flink.cluster import free_slots
from pipelines.flink.jars import jars_folder
from tests.support import runs
from tests.support.jobs import brakeline, run
from tests.support.processes import ROOT, processes_in, wait_for
from tests.support.track_day import assert_as_fresh, begin_day, unbraked

SLOWEST_S = 1800


def isolated(*words):
    command = in_namespace([sys.executable, "-m", *map(str, words)])
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=SLOWEST_S)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.server
def test_on_a_cluster_both_jobs_give_the_local_tables_through_kills(tmp_path):
    said = isolated("benchmarks.flink", "--arrivals", 0, "--kills", 1, "--scratch", tmp_path / "trial")
    assert "A worker was killed" in said and "A task manager was killed" in said
    assert "the stream's tables equal the batch job's" in said


@pytest.mark.server
def test_a_backfill_starts_a_flink_of_its_own_with_no_network(tmp_path, out):
    data = begin_day(tmp_path / "data")
    run(data, out)
    runs.write(data, "r1.parquet", unbraked(1))
    assert "Read 2 of 2 files" in isolated("pipelines", "backfill", data, "--out", out, "--runner", "flink")
    assert_as_fresh(open_release(out), data)


@pytest.fixture
def cluster():
    """Answers as a cluster with two jobs does, and keeps the paths of the requests to cancel."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(server.answers.get(self.path, {})).encode())

        def do_PATCH(self):
            server.cancelled.append(self.path)
            self.do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        jobs = [
            {"jid": number, "name": name, "state": "RUNNING"} for number, name in enumerate(["other", "ours"])
        ]
        server.answers, server.cancelled = {"/jobs/overview": {"jobs": jobs}}, []
        server.address = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("overview", "words"),
    [
        ({}, "No Flink cluster answers"),
        ({"flink-version": "2.10.0", "slots-available": 2}, "runs Flink 2.10.0. Use one with Flink 2.1"),
        ({"flink-version": "2.1.3", "slots-available": 0}, "no free task slot"),
    ],
)
def test_a_cluster_that_cannot_run_the_job_is_refused(cluster, overview, words):
    cluster.answers["/overview"] = overview
    with pytest.raises(BrakelineError, match=words):
        free_slots(f"http://{cluster.address}/")


STAND_IN = """
import sys, time
from pipelines.flink import job_server
listen = "import socket, time; held = socket.create_server(('127.0.0.1', {})); time.sleep(3600)"
job_server._server_command = lambda scratch, port, *_: [sys.executable, "-c", listen.format(port)]
with job_server.job_server(sys.argv[1], "ours", True):
    print("serving", flush=True)
    time.sleep(3600)
"""


def test_a_killed_command_leaves_no_server_and_no_job(cluster, tmp_path):
    with processes_in(tmp_path) as processes:
        command = processes.python("-c", STAND_IN, cluster.address)
        command.says("serving")
        server = psutil.Process(command.popen.pid).children(recursive=True)[-1]
        command.popen.kill()
        assert wait_for(lambda: cluster.cancelled) == ["/jobs/1?mode=cancel"]
        assert not server.is_running()


def test_a_server_that_does_not_start_shows_its_log(monkeypatch):
    monkeypatch.setattr(job_server, "_server_command", lambda *_: [sys.executable, "-c", "exit('too old')"])
    with (
        pytest.raises(BrakelineError, match=r"(?s)did not start.*too old"),
        job_server.job_server(None, "", False),
    ):
        pytest.fail("There is no server.")


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / "cache"))


@pytest.mark.parametrize(("java", "words"), [(None, "needs Java 17"), ("java", "`make flink`")])
def test_what_is_not_installed_is_named(empty_cache, data, out, monkeypatch, capsys, java, words):
    monkeypatch.setattr("shutil.which", lambda _: java)
    assert brakeline("run", data, "--out", out, "--runner", "flink") == 1
    assert words in capsys.readouterr().err


def test_a_failed_fetch_leaves_nothing_that_looks_whole(empty_cache, monkeypatch):
    def half_way(command, cwd, check):
        (fetch.Path(cwd) / "jars").mkdir()
        return subprocess.CompletedProcess(command, 1)

    monkeypatch.setattr("shutil.which", lambda _: "mvn")
    monkeypatch.setattr(subprocess, "run", half_way)
    with pytest.raises(BrakelineError, match="Maven could not fetch"):
        fetch.fetch_jars()
    assert list(jars_folder().parent.iterdir()) == []


def test_a_failure_is_named_by_its_root_cause():
    trace = (
        "java.lang.RuntimeException: Failed to finish remote bundle\n\tat org.apache.Some.run()\n"
        "Caused by: java.lang.RuntimeException: Error received from SDK harness: Traceback\n"
        "  File 'score.py', line 1\nZeroDivisionError: division by zero\n\tat org.apache.beam.Other.run()"
    )
    assert submit._root_cause(trace) == "ZeroDivisionError: division by zero"
    assert submit._root_cause(trace.partition("\n")[0]) == "RuntimeException: Failed to finish remote bundle"
