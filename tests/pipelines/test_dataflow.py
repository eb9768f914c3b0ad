"""The graphs build for Dataflow. Nothing is submitted, and nothing may be contacted."""

import socket
import subprocess

import pytest
from apache_beam.portability.api import beam_runner_api_pb2
from apache_beam.runners.dataflow.dataflow_runner import DataflowRunner

from tests.support.jobs import brakeline
from tests.support.track_day import begin_day

CLOUD = ("--project=example", "--region=asia-northeast1", "--temp_location=gs://example/temp")
UNBOUNDED = beam_runner_api_pb2.IsBounded.UNBOUNDED
STAGES = {
    "MeasureRuns",
    "GroupByVehicle",
    "ValidateRuns",
    "ScoreVehicles",
    "SummariseProgramme",
    "StageRelease",
}


@pytest.fixture(autouse=True)
def contacts_nothing(monkeypatch):
    attempts = []

    def refuse(*arguments, **_):
        attempts.append(arguments)
        raise OSError("no contact is allowed")

    for owner, name in ((socket.socket, "connect"), (socket, "getaddrinfo"), (subprocess, "_fork_exec")):
        monkeypatch.setattr(owner, name, refuse)
    yield
    assert attempts == []


@pytest.fixture
def jobs(monkeypatch):
    built, run_pipeline = [], DataflowRunner.run_pipeline

    def noting(runner, *arguments):
        result = run_pipeline(runner, *arguments)
        built.append(result.job)
        return result

    monkeypatch.setattr(DataflowRunner, "run_pipeline", noting)
    return built


@pytest.mark.parametrize(
    ("command", "kind", "ends"),
    [
        ("run", "JOB_TYPE_BATCH", {"FindPlanned"}),
        ("backfill", "JOB_TYPE_BATCH", {"FindPlanned"}),
        ("watch", "JOB_TYPE_STREAMING", {"WatchFolder"}),
    ],
)
def test_a_dry_run_builds_the_whole_graph_and_writes_nothing(tmp_path, jobs, capsys, command, kind, ends):
    flags = ("--runner", "DataflowRunner", "--", *CLOUD, "--dry_run=True")
    assert brakeline(command, "s3://example/data", "--out", tmp_path / "out", *flags) == 0
    assert capsys.readouterr().out == "The pipeline's graph was built. Nothing was run or published.\n"
    assert not (tmp_path / "out").exists()
    (job,) = jobs
    graph = job.proto_pipeline.components
    assert job.proto.type_.name == kind
    assert {step.unique_name for step in graph.transforms.values()} >= STAGES | ends
    unbounded = any(part.is_bounded == UNBOUNDED for part in graph.pcollections.values())
    assert unbounded == (command == "watch")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("DataflowRunner", "--", *CLOUD[:2], "--dry_run=True"), "--temp_location=gs://BUCKET/FOLDER"),
        (("DataflowRunner", "--", *CLOUD[:2], "--temp_location=gs://UPPER/t", "--dry_run=True"), "bucket"),
        (("DataflowRunner", "--", *CLOUD[:2], "--temp_location=gs://example", "--dry_run=True"), "GCS path"),
        (("DataflowRunner", "--", *CLOUD), "cannot see this machine's folders"),
        (("NoSuchRunner",), "Beam refuses --runner NoSuchRunner"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, capsys, flags, words):
    assert brakeline("run", begin_day(tmp_path / "data"), "--out", tmp_path / "out", "--runner", *flags) == 1
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out/current").exists()
