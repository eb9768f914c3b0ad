"""What only a folder on S3 does."""

import errno
import io

import pytest

from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import scan
from tests.support.processes import wait_for
from tests.support.s3 import failing, new_bucket, on_event, refusal, requests_made, s3_server

exceptions = pytest.importorskip("botocore.exceptions")
s3 = pytest.importorskip("brakeline.io.folders.s3")


@pytest.fixture(scope="module", autouse=True)
def server():
    with s3_server():
        yield


def test_an_s3_lock_is_renewed_while_held_and_lapses_when_left(monkeypatch):
    monkeypatch.setattr(s3, "LOCK_LAPSES_AFTER_S", 1.0)
    folder = open_folder(new_bucket())
    folder.write("lock", b"a killed job's")
    with folder.lock("lock"):
        taken = folder.read("lock")
        assert taken != b"a killed job's"
        wait_for(lambda: folder.read("lock") != taken)
    assert folder.read("lock") == b""


def test_a_conditional_write_loses_to_another_but_not_to_its_own_repeat():
    folder = open_folder(new_bucket())
    first = folder.write_if("x", b"1", None)
    assert folder.write_if("x", b"2", None) is None
    second = folder.write_if("x", b"2", first)
    assert folder.write_if("x", b"3", first) is None
    assert folder.write_if("x", b"2", first) == second
    assert folder.read("x") == b"2"


@pytest.mark.parametrize(
    ("error", "number"),
    [
        (refusal(503), errno.EIO),
        (refusal(403), errno.EACCES),
        (exceptions.NoCredentialsError(), errno.EACCES),
        (exceptions.EndpointConnectionError(endpoint_url="http://127.0.0.1"), errno.EIO),
    ],
)
def test_s3_fails_as_a_disk_would(error, number):
    folder = open_folder(new_bucket())
    with failing("GetObject", error), pytest.raises(OSError) as raised, folder.on_disk("x"):
        pass
    assert (raised.value.errno, raised.value.filename) == (number, f"{folder.url}/x")


@pytest.mark.parametrize("breaks", [2, 3])
def test_a_body_that_breaks_off_is_fetched_again(breaks):
    folder, left = open_folder(new_bucket()), iter(range(breaks))
    folder.write("x", b"whole")

    def cut_short(parsed, **_):
        if next(left, None) is not None:
            parsed["Body"] = pytest.importorskip("botocore.response").StreamingBody(io.BytesIO(b"who"), 5)

    with on_event("after-call.s3.GetObject", cut_short):
        if breaks == 3:
            with pytest.raises(OSError, match="broke off"):
                folder.read("x")
        assert folder.read("x") == b"whole"


def test_an_endpoint_without_a_scheme_is_explained(monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", "127.0.0.1:0")
    monkeypatch.setattr(s3, "_shared_client", s3._shared_client.__wrapped__)
    with pytest.raises(OSError, match="must begin with https:// or http://"):
        open_folder("s3://bucket").names()


def test_a_scan_makes_one_request():
    folder = open_folder(f"{new_bucket()}/data")
    for path in ("vehicles.csv", "telemetry/a/r.parquet", "results/r.csv", "tracks/t.toml", "runlogs/l.csv"):
        folder.write(path, b"1")
    with requests_made() as made:
        listing = scan(folder)
    assert (made, len(listing.runs), len(listing.settings)) == ([("ListObjectsV2", None)], 2, 3)


def test_a_browser_is_told_each_objects_type():
    folder = open_folder(new_bucket())
    expected = {
        "i.html": "text/html",
        "a.js": "text/javascript",
        "a.css": "text/css",
        "m.json": "application/json",
    }
    for path, wanted in expected.items():
        folder.write(path, b"1")
        assert s3._shared_client().head_object(**folder._at(path))["ContentType"].startswith(wanted)


def test_movies_and_photographs_stay_in_the_bucket():
    folder = open_folder(new_bucket())
    needed = ["Reports/t/run.mme", "Reports/t/Channel/run.chn", "Reports/t/Channel/run.001"]
    others = ["Reports/t/Movie/front.avi", "Reports/t/PHOTO/run.pho", "Reports/t/side.MP4"]
    for path in needed + others:
        folder.write(path, b"1")
    with requests_made() as made, folder.on_disk(needed[0], needed[1:] + others):
        assert [key for _, key in made] == needed
