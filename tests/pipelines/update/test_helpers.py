"""Helper processes measure ahead of the pipeline. Whatever becomes of them, the tables are the same."""

import errno
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

import psutil
import pytest

from brakeline import pool
from brakeline.io.batches import BATCH_BYTES
from brakeline.io.source import Source
from brakeline.measure import files
from brakeline.store.code import CodeDigests
from pipelines.update import helpers
from tests.support import runs
from tests.support.jobs import run
from tests.support.processes import PATIENCE_S, ROOT, processes_in, wait_for
from tests.support.track_day import assert_as_fresh, avoided

MB = 2**20
NAMES = [f"telemetry/r{number}.parquet" for number in range(4)]


@pytest.fixture
def helped_job(data, out, monkeypatch):
    """Runs a job of four batches whose pipeline waits until its helper has ended.

    Gives the files that the pipeline itself then read, and how many batches the helper says it measured.
    """
    for number in range(4):
        runs.write(data, f"r{number}.parquet", avoided(number))

    def job(before_waiting=lambda: None):
        measured, read = [], []
        helping, measure_files = helpers.helping, files.measure_files

        @contextmanager
        def helping_first(*arguments):
            with helping(*arguments) as shares:
                before_waiting()
                assert not wait(shares, PATIENCE_S).not_done
                measured.extend(share.result() for share in shares if not share.exception())
                yield shares

        def noting(folder, sources, settings):
            read.extend(source.name for source in sources)
            return measure_files(folder, sources, settings)

        with monkeypatch.context() as patch:
            patch.setattr(helpers, "helper_count", lambda _: 1)
            patch.setattr(helpers, "shared_batch_count", lambda _: 100)
            patch.setattr(helpers, "helping", helping_first)
            patch.setattr(files, "measure_files", noting)
            release = run(data, out)
        assert release.table("runs").height == 4
        assert [path for path in (out / "work").rglob("*") if path.is_file()] == []
        assert_as_fresh(release, data)
        return read, measured

    return job


def pool_processes(owner):
    return [child for child in owner.children(recursive=True) if "popen_loky" in " ".join(command_of(child))]


def command_of(process):
    with suppress(psutil.Error):
        return process.cmdline()
    return []


def test_the_pipeline_takes_what_a_helper_has_measured(helped_job):
    assert helped_job() == ([], [4])
    assert pool_processes(psutil.Process()) == []


def test_the_pipeline_does_the_share_of_a_killed_helper_from_the_first_batch_on(helped_job):
    assert helped_job(lambda: wait_for(lambda: pool_processes(psutil.Process()))[0].kill()) == (NAMES, [])


def test_a_helper_begins_at_the_last_batch_and_stops_where_the_pipeline_has_been(helped_job, monkeypatch):
    class Meeting(ThreadPoolExecutor):
        def submit(self, work, code, data, settings, batches):
            assert [sources[0].name for sources, _ in batches] == NAMES[::-1]
            work(code, data, settings, batches[2:3])
            return super().submit(work, code, data, settings, batches)

    monkeypatch.setattr(helpers, "process_pool", lambda *_, **__: Meeting())
    assert helped_job() == ([NAMES[number] for number in (1, 3, 2, 0)], [2])


def test_a_helper_with_other_code_measures_nothing(helped_job, monkeypatch):
    monkeypatch.setattr(helpers, "code_digests", lambda: CodeDigests("older", "older"))
    assert helped_job() == (NAMES, [0])


def test_a_job_goes_on_where_no_helper_can_start(helped_job, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pool, "ProcessPoolExecutor", refuse)
    assert helped_job() == (NAMES, [])


def test_a_long_recording_is_left_to_the_pipeline(helped_job, monkeypatch):
    monkeypatch.setattr(helpers, "BATCH_BYTES", 1)
    assert helped_job() == (NAMES, [])


def test_a_pool_runs_no_script_again_and_leaves_no_process_after_a_kill(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    script = tmp_path / "unguarded.py"
    script.write_text(
        "import gc, os, time\n"
        "from brakeline.pool import process_pool\n"
        "print('begun', flush=True)\n"
        "with process_pool(2, gc.enable) as pool:\n"
        "    print('helped', pool.submit(os.getpid).result() != os.getpid(), flush=True)\n"
        "    pool.submit(time.sleep, 3600).result()\n"
    )
    with processes_in(tmp_path) as processes:
        owner = processes.python(script)
        owner.says("helped True")
        left = psutil.Process(owner.popen.pid).children(recursive=True)
        assert len(pool_processes(psutil.Process(owner.popen.pid))) >= 2
        owner.popen.kill()
        wait_for(lambda: not any(map(command_of, left)))
    assert owner.stdout.count("begun") == 1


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


def test_a_helper_ends_as_soon_as_it_has_measured(helped_job):
    def comes_and_goes():
        wait_for(lambda: pool_processes(psutil.Process()))
        wait_for(lambda: not pool_processes(psutil.Process()))

    assert helped_job(comes_and_goes) == ([], [4])
