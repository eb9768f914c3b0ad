"""What a job leaves for scripts and alerts."""

import copy
import json
from datetime import datetime

import pytest
from prometheus_client.parser import text_string_to_metric_families

from brakeline.report.site import static as site
from brakeline.store.releases import Store
from pipelines.status import FAILED, HELD_UP, UNCHANGED, WATCHING, Summary
from tests.support import runs
from tests.support.jobs import brakeline, put, run
from tests.support.releases import publish
from tests.support.track_day import avoided, begin_day


@pytest.fixture
def data(tmp_path):
    return begin_day(tmp_path / "data")


def summary(out, mode="run"):
    return json.loads((out / f"status/{mode}.json").read_text())


def samples(path):
    return [
        sample for family in text_string_to_metric_families(path.read_text()) for sample in family.samples
    ]


def metrics(path):
    return {sample.name.removeprefix("brakeline_"): sample.value for sample in samples(path)}


def test_a_good_night_a_quiet_one_and_a_failed_one(data, tmp_path):
    out = tmp_path / 'o"ut\\'
    put(data, "telemetry/junk.parquet", "junk")
    assert brakeline("run", data, "--out", out, "--strict") == 3
    good = summary(out)
    assert (good["status"], good["files_read"], good["rejects"]) == ("published", 3, 1)
    assert good["current"]["release_id"] == (out / "current").resolve().name
    assert samples(out / "status/run.prom")[0].labels == {"mode": "run", "out": str(out)}
    expected = {"job_failed": 0, "job_releases": 1, "job_rejects": 1, "release_runs": 2, "release_rejects": 1}
    assert expected.items() <= metrics(out / "status/run.prom").items()

    run(data, out)
    quiet = summary(out)
    assert (quiet["status"], quiet["files_read"], quiet["current"]) == ("unchanged", 0, good["current"])
    assert quiet["last_success_at"] > good["last_success_at"]

    (data / "vehicles.csv").unlink()
    for _ in range(2):
        assert brakeline("run", data, "--out", out) == 1
    failed, gauges = summary(out), metrics(out / "status/run.prom")
    assert failed["status"] == "failed" and "has no vehicles.csv" in failed["error"]
    assert gauges["job_failed"] == 1
    last_success_s = datetime.fromisoformat(quiet["last_success_at"]).timestamp()
    assert gauges["job_last_success_timestamp_seconds"] == last_success_s


def test_a_backfill_does_not_pass_for_a_night(data, tmp_path):
    assert brakeline("backfill", data, "--out", tmp_path / "out") == 0
    assert summary(tmp_path / "out", "backfill")["status"] == "published"
    assert not (tmp_path / "out/status/run.json").exists()


def test_a_first_failure_makes_no_out_but_reaches_the_collector(tmp_path):
    for out in ("one", "other"):
        assert (
            brakeline("run", tmp_path / "absent", "--out", tmp_path / out, "--metrics-dir", tmp_path / "m")
            == 1
        )
    assert [path.name for path in tmp_path.iterdir()] == ["m"]
    found = [metrics(path) for path in (tmp_path / "m").glob("*.prom")]
    assert [(m["job_failed"], m["job_last_success_timestamp_seconds"]) for m in found] == [(1, 0)] * 2


def test_a_collector_that_cannot_be_written_does_not_fail_a_published_job(data, tmp_path, capsys):
    run(data, tmp_path / "out", "--metrics-dir", data / "vehicles.csv")
    assert "The job's summary was not written" in capsys.readouterr().err
    assert summary(tmp_path / "out")["status"] == "published"


def test_the_report_is_refreshed_once_for_each_release(data, tmp_path, monkeypatch):
    out, write_site, written = tmp_path / "out", site.write_site, []
    monkeypatch.setattr(site, "write_site", lambda release: written.append(release) or write_site(release))
    first = run(data, out)
    assert written == []
    for _ in range(2):
        run(data, out, "--report")
    runs.write(data, "r2.parquet", avoided(2))
    second = run(data, out, "--report")
    assert written == [first, second]
    assert (out / "report/index.html").exists()

    # A night that fails shows on the dashboards, though it has no release to write them from.
    (data / "vehicles.csv").unlink()
    assert brakeline("run", data, "--out", out) == 1
    assert "has no vehicles.csv" in (out / "report/jobs.js").read_text(encoding="utf-8")


def started_stream(out, started_s):
    stream = Summary("watch", str(out), str(out), started_s=started_s)
    stream.leave(WATCHING)
    return stream


@pytest.mark.parametrize("crashes", [False, True])
def test_a_stream_that_dies_in_every_update_does_not_look_healthy(tmp_path, crashes):
    seen = []
    for start in range(4):
        stream = started_stream(tmp_path, start)
        seen.append(metrics(tmp_path / "status/watch.prom"))
        copy.deepcopy(stream).begin_update()  # as the source does, wherever it runs
        if crashes:
            stream.leave(FAILED, "MemoryError()")
    assert [(m["job_updates_killed"], m["job_failed"]) for m in seen] == [(0, 0), (1, 0), (2, 1), (3, 1)]
    assert len({m["job_last_success_timestamp_seconds"] for m in seen[1:]}) == 1

    stream = started_stream(tmp_path, 4)
    stream.begin_update()
    stream.end_update()
    stream.leave(WATCHING)
    started_stream(tmp_path, 5)
    assert (summary(tmp_path, "watch")["updates_killed"], summary(tmp_path, "watch")["error"]) == (0, None)


def test_a_retry_does_not_hide_that_the_stream_is_held_up(tmp_path):
    stream = started_stream(tmp_path, 0)
    stream.leave(HELD_UP, "The disk is full.")
    stream.begin_update()
    assert metrics(tmp_path / "status/watch.prom")["job_failed"] == 1


def test_a_quiet_night_still_reports_what_is_wrong_with_the_current_release(tmp_path):
    publish(Store(tmp_path), "a", files_unreadable=3, changed_since_signed=2)
    Summary("run", str(tmp_path), str(tmp_path)).leave(UNCHANGED)
    expected = {"release_files_unreadable": 3, "release_changed_since_signed": 2, "release_copies_behind": 0}
    assert expected.items() <= metrics(tmp_path / "status/run.prom").items()
