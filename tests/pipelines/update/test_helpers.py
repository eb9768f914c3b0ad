"""Helper processes measure ahead of the pipeline. Whatever becomes of them, the tables are the same."""

import os
import sys
from pathlib import Path

import pytest

from brakeline.io.batches import BATCH_BYTES
from brakeline.io.source import Source
from brakeline.measure import files
from brakeline.store.code import CodeDigests
from pipelines import batch
from pipelines.update import helpers
from tests.support import runs
from tests.support.jobs import run
from tests.support.processes import PATIENCE_S
from tests.support.track_day import assert_as_fresh, avoided

MB = 2**20
NAMES = [f"telemetry/r{number}.parquet" for number in range(4)]


@pytest.fixture
def helped_job(data, out, monkeypatch):
    """Runs a job of four batches whose pipeline waits until its helper has ended.

    Gives the files that the pipeline itself then read, and the helper's exit status.
    """
    for number in range(4):
        runs.write(data, f"r{number}.parquet", avoided(number))

    def job(before_waiting=lambda helper: None):
        started, read = [], []
        start, run_stages, measure_files = helpers._start, batch._run_stages, files.measure_files

        def starting(*arguments):
            started.append(start(*arguments))
            return started[-1]

        def waiting(*arguments):
            for helper in started:
                before_waiting(helper)
                helper.wait(PATIENCE_S)
            run_stages(*arguments)

        def noting(folder, sources, settings):
            read.extend(source.name for source in sources)
            return measure_files(folder, sources, settings)

        with monkeypatch.context() as patch:
            patch.setattr(helpers, "helper_count", lambda _: 1)
            patch.setattr(helpers, "shared_batch_count", lambda _: 100)
            patch.setattr(helpers, "_start", starting)
            patch.setattr(batch, "_run_stages", waiting)
            patch.setattr(files, "measure_files", noting)
            release = run(data, out)
        assert release.table("runs").height == 4
        assert [path for path in (out / "work").rglob("*") if path.is_file()] == []
        assert_as_fresh(release, data)
        return read, started[0].returncode if started else None

    return job


def test_the_pipeline_takes_what_a_helper_has_measured(helped_job):
    assert helped_job() == ([], 0)


def test_the_pipeline_does_the_share_of_a_killed_helper_from_the_first_batch_on(helped_job):
    assert helped_job(lambda helper: helper.kill())[0] == NAMES


def test_a_helper_begins_at_the_last_batch_and_ends_once_its_job_is_gone(helped_job):
    with Path(os.devnull).open("rb") as nothing:  # closes the job's end of the pipe, as its death would
        read, status = helped_job(lambda helper: os.dup2(nothing.fileno(), helper.stdout.fileno()))
    assert read == NAMES[:-1] and status != 0


def test_a_helper_with_other_code_measures_nothing(helped_job, monkeypatch):
    monkeypatch.setattr(helpers, "code_digests", lambda: CodeDigests("older", "older"))
    assert helped_job() == (NAMES, 1)


def test_a_job_goes_on_where_no_helper_can_start(helped_job, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    assert helped_job() == (NAMES, None)


def test_a_long_recording_is_left_to_the_pipeline(helped_job, monkeypatch):
    monkeypatch.setattr(helpers, "BATCH_BYTES", 1)
    assert helped_job() == (NAMES, None)


@pytest.mark.parametrize(
    ("cores", "sizes_bytes", "has_beam", "count"),
    [
        (1, [10 * MB] * 100, False, 0),
        (2, [10 * MB] * 100, False, 1),
        (4, [10 * MB] * 100, False, 3),
        (4, [10 * MB], False, 1),
        (4, [10 * MB], True, 0),
        (4, [MB], False, 0),
        (4, [BATCH_BYTES + 1] * 10, False, 0),
    ],
)
def test_helpers_start_only_where_there_are_cores_and_work(monkeypatch, cores, sizes_bytes, has_beam, count):
    monkeypatch.setattr(helpers, "thread_count", lambda: cores)
    monkeypatch.setitem(sys.modules, "apache_beam", None)
    if not has_beam:
        monkeypatch.delitem(sys.modules, "apache_beam")
    assert helpers.helper_count([Source("log.csv", size, "") for size in sizes_bytes]) == count
