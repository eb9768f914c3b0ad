"""Jobs whose DATA and OUT are in a bucket."""

import io
import json
from contextlib import ExitStack

import polars as pl
import pytest

from brakeline.io.folders.bucket import BucketFolder
from brakeline.io.folders.locate import open_folder
from brakeline.store.releases import Store, open_release
from tests.support import runs
from tests.support.jobs import SHEET_HEADER, brakeline, only, put, run
from tests.support.object_stores import REAL_STORES, place_on
from tests.support.processes import processes_in
from tests.support.rigs import PIECES, begin_rig, put_piece
from tests.support.s3 import failing, new_bucket, other_client, refusal, s3_server
from tests.support.track_day import assert_as_fresh, avoided, begin_day, run_ids, unbraked

on_every_store = pytest.mark.parametrize("places", ["s3", *REAL_STORES], indirect=True)


@pytest.fixture(scope="module", autouse=True)
def server():
    with s3_server():
        yield


def upload(local, url):
    """Send only what differs, as Azure gives a new ETag even to the same content."""
    folder = open_folder(url)
    for path in local.rglob("*.*"):
        name, content = path.relative_to(local).as_posix(), path.read_bytes()
        stored = folder.find_version(name)
        if stored is None or stored.content != content:
            folder.write(name, content)


@pytest.fixture
def places(request, tmp_path):
    local = begin_day(tmp_path / "data")
    with place_on(getattr(request, "param", "s3")) as url:
        upload(local, f"{url}/data")
        yield local, f"{url}/data", f"{url}/out"


@on_every_store
def test_nights_in_a_bucket_publish_what_a_disk_does(places, capsys):
    local, data, out = places
    first = run(data, out)
    assert run(data, out) == first

    runs.write(local, "r1.parquet", unbraked(1))
    put(local, "telemetry/junk.parquet", "junk")
    put(local, "results/結果 1.csv", SHEET_HEADER + "V2,car,,CCRs,AEBS,10,,1,2020-05-01,avoided,,\n")
    upload(local, data)
    second = run(data, out)
    assert second.manifest["files_read"] == 3
    assert_as_fresh(second, local)
    assert json.loads(second.folder.read("status/run.json"))["status"] == "published"

    def rows_for_other_tools():
        return pl.read_parquet(io.BytesIO(second.folder.read("current/runs.parquet"))).height

    assert rows_for_other_tools() == 3
    assert brakeline("releases", "--out", out, "--rollback") == 0
    assert rows_for_other_tools() == 2
    capsys.readouterr()
    assert brakeline("show", "runs", "--out", out, "--format", "json") == 0
    assert [row["run_id"] for row in json.loads(capsys.readouterr().out)] == ["r0", "r1"]


def test_a_read_that_times_out_is_retried_and_then_left_to_the_next_job(places):
    _, data, out = places
    once = iter([True])

    def times_out(call):
        return call.path.endswith("r1.parquet") or (call.path.endswith("r0.parquet") and next(once, False))

    with failing("GET", refusal(504), times_out):
        first = run(data, out)
    assert run_ids(first) == ["r0"]
    assert "The next job tries again" in only(first.table("rejects"))["message"]
    assert run_ids(run(data, out)) == ["r0", "r1"]


def test_an_archived_log_is_left_out_until_it_is_restored(places):
    local, data, out = places
    (log,) = local.rglob("r1.parquet")
    _, _, bucket, key = f"{data}/{log.relative_to(local).as_posix()}".split("/", 3)
    other_client().put_object(Bucket=bucket, Key=key, Body=log.read_bytes(), StorageClass="GLACIER")
    advice = only(run(data, out).table("rejects"))["message"]
    assert "is archived). Restore it in the bucket" in advice and "permissions" not in advice
    other_client().restore_object(Bucket=bucket, Key=key, RestoreRequest={"Days": 1})
    assert run_ids(run(data, out)) == ["r0", "r1"]


def test_an_outage_just_after_the_switch_does_not_fail_the_job(places, monkeypatch, capsys):
    _, data, out = places
    write_if = BucketFolder.write_if
    with ExitStack() as outage:

        def last_request_to_succeed(folder, path, content, etag):
            written = write_if(folder, path, content, etag)
            if path == "current.json":
                outage.enter_context(failing("*", refusal(503)))
            return written

        monkeypatch.setattr(BucketFolder, "write_if", last_request_to_succeed)
        assert brakeline("run", data, "--out", out) == 0
    assert f"Published {open_release(out).release_id}" in capsys.readouterr().out


def test_a_bucket_that_does_not_exist_is_named(places, capsys):
    _, data, out = places
    assert brakeline("run", "s3://absent/data", "--out", out) == 1
    assert "s3://absent/data cannot be listed" in capsys.readouterr().err
    assert brakeline("run", data, "--out", "s3://absent/out") == 1
    assert "s3://absent/out cannot be used: The specified bucket does not exist" in capsys.readouterr().err
    assert Store(out).current() is None


@on_every_store
def test_the_stream_follows_a_bucket(places, tmp_path):
    local, data, out = places
    with processes_in(tmp_path) as processes:
        watch = processes.brakeline("watch", data, "--out", out)
        watch.says("V1 r1: VALID")
        runs.write(local, "r2.parquet", avoided(2, 40))
        upload(local, data)
        watch.says("V1 r2: VALID")
        watch.popen.terminate()
        assert watch.status() == 0
    assert run_ids(open_release(out)) == ["r0", "r1", "r2"]


def test_files_that_arrive_apart_are_joined(tmp_path):
    local, bucket = begin_rig(tmp_path / "data"), new_bucket()
    for name in reversed(PIECES):
        put_piece(local, name)
        upload(local, f"{bucket}/data")
        release = run(f"{bucket}/data", f"{bucket}/out")
    assert run_ids(release) == ["live0", "live1"]
    assert_as_fresh(release, local)
