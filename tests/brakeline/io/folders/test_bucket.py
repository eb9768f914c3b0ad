"""What only a folder in a bucket does. A mock of S3 gives the answers that a real server rarely does."""

import errno
import hashlib
import pickle
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from werkzeug import Response

from brakeline.errors import BrakelineError
from brakeline.io.folders import bucket, bucket_lock
from brakeline.io.folders.folder import remedy_for
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import scan
from brakeline.store.failures import explained, wrap_os_errors
from brakeline.store.releases import Store
from tests.support.object_stores import REAL_STORES, place_on
from tests.support.processes import wait_for
from tests.support.releases import publish
from tests.support.s3 import answering, failing, other_client, refusal, requests_made, settings

on_every_store = pytest.mark.parametrize("folder", ["s3", *REAL_STORES], indirect=True)
on_s3 = pytest.mark.parametrize("folder", ["s3", REAL_STORES[0]], indirect=True)


@pytest.fixture
def folder(request):
    with place_on(getattr(request, "param", "s3")) as url:
        yield open_folder(url)


def at(folder, path):
    _, _, name, key = f"{folder.url}/{path}".split("/", 3)
    return {"Bucket": name, "Key": key}


@on_every_store
def test_a_lock_is_renewed_while_held_and_lapses_when_left(folder, monkeypatch):
    monkeypatch.setattr(bucket_lock, "LOCK_LAPSES_AFTER_S", 1.0)
    folder.write("lock", b"a killed job's")
    with folder.lock("lock"):
        taken = folder.read("lock")
        assert taken != b"a killed job's"
        wait_for(lambda: folder.read("lock") != taken)
    assert folder.read("lock") == b""


@pytest.mark.parametrize("year", [2001, 2090])
@pytest.mark.parametrize(("age_s", "is_held"), [(0, True), (31, False)])
def test_a_lock_lapses_by_the_servers_clock(folder, year, age_s, is_held):
    def with_other_clock(request, forward):
        answer, ago_s = forward(), age_s if request.path.endswith("lock") else 0
        time = datetime(year, 1, 1, tzinfo=UTC)
        answer.headers["Last-Modified"] = format_datetime(time - timedelta(seconds=ago_s), usegmt=True)
        return answer

    folder.write("lock", b"another job's")
    with answering(with_other_clock):
        assert folder.is_locked("lock") is is_held


@on_s3
def test_stamps_and_locks_that_boto3_wrote_mean_the_same(folder):
    """A ledger holds the size and the ETag, which is the MD5 of a plain upload. A free lock is empty."""
    for path, content in (("t/r.csv", b"123"), ("held", b"0123456789abcdef"), ("free", b"")):
        other_client().put_object(**at(folder, path), Body=content)
    stamp = f"3-{hashlib.md5(b'123').hexdigest()}"
    assert [folder.files(prefix)["t/r.csv"].stamp for prefix in ("", "t", "t/r.csv")] == [stamp] * 3
    assert (folder.is_locked("held"), folder.is_locked("free")) == (True, False)
    with folder.lock("free"):
        assert folder.is_locked("free")


@on_s3
def test_a_folder_that_a_console_made_is_no_file(folder):
    for path in ("", "t/", "t/empty/", "t/day/", "t/day/empty.csv"):
        other_client().put_object(**at(folder, path), Body=b"")
    assert list(folder.files("")) == list(folder.files("t")) == ["t/day/empty.csv"]
    assert folder.files("t/empty") == {}
    assert folder.names() == folder.listed().names() == ["t"]


def test_a_key_that_obstore_cannot_list_is_named(folder):
    other_client().put_object(**at(folder, "telemetry//r.csv"), Body=b"1")
    with pytest.raises(OSError, match=r"telemetry//r\.csv has an empty part") as raised:
        folder.listed()
    assert remedy_for(raised.value, "") == "Rename or remove that object."


@on_every_store
def test_a_conditional_write_loses_to_another_but_not_to_its_own_repeat(folder):
    first = folder.write_if("x", b"1", None)
    assert folder.write_if("x", b"2", None) is None
    second = folder.write_if("x", b"2", first)
    assert folder.write_if("x", b"3", first) is None
    assert folder.write_if("x", b"2", first) == second
    assert folder.read("x") == b"2"
    folder.remove("x")
    assert folder.write_if("x", b"4", second) is None


@pytest.mark.parametrize("is_new", [True, False])
def test_a_conditional_write_that_meets_a_409_is_sent_again(folder, monkeypatch, is_new):
    monkeypatch.setattr(bucket, "RETRY_CONFLICT_AFTER_S", (0, 0))
    tag, conflict = None if is_new else folder.write_if("x", b"old", None), refusal(409, "Conflict")
    twice = iter([True, True])
    with failing("PUT", conflict, lambda call: call.path.endswith("/x") and next(twice, False)):
        tag = folder.write_if("x", b"new", tag)
    assert tag and folder.read("x") == b"new"
    with failing("PUT", conflict), pytest.raises(OSError, match="keeps reporting a conflict"):
        folder.write_if("x", b"newer", tag)


@pytest.mark.parametrize("header", ["HTTP_IF_MATCH", "HTTP_IF_NONE_MATCH"])
@pytest.mark.parametrize("answer", [None, refusal(501, "NotImplemented")])
def test_nothing_is_published_on_a_server_that_ignores_a_condition(folder, header, answer):
    with (
        answering(lambda request, _: answer if request.environ.pop(header, None) else None),
        pytest.raises(BrakelineError, match=r"does not heed conditional writes.*Upgrade the server"),
        wrap_os_errors(folder.url),
    ):
        publish(Store(folder.url), "a")
    assert folder.names() == [bucket.PROBE]


def test_an_archived_object_is_to_be_restored(folder):
    other_client().put_object(**at(folder, "r.csv"), Body=b"1", StorageClass="DEEP_ARCHIVE")
    with pytest.raises(OSError) as raised:
        folder.read("r.csv")
    advice = str(explained(pickle.loads(pickle.dumps(raised.value)), "r.csv"))
    assert "The object is archived. Restore it" in advice and "permissions" not in advice


def test_an_archived_blob_is_not_taken_for_a_conflict(folder):
    with (
        settings(AZURE_STORAGE_ENDPOINT=other_client().meta.endpoint_url),
        failing("GET", refusal(409, "BlobArchived")),
        pytest.raises(OSError, match="The object is archived"),
    ):
        open_folder("az://container").read("r.csv")


def test_a_key_may_have_1024_bytes(folder):
    longest = "走" * 339  # 3 bytes each, after the 7 of "folder/"
    folder.write(longest, b"1")
    assert folder.read(longest) == b"1"
    with requests_made() as made, pytest.raises(OSError, match=r"1,025 bytes .* allows 1,024") as raised:
        folder.write(f"{longest}x", b"1")
    assert made == [] and "Choose a shorter name" in str(explained(raised.value, folder.url))


@pytest.mark.parametrize(("status", "number"), [(503, errno.EIO), (403, errno.EACCES), (404, errno.ENOENT)])
def test_a_bucket_fails_as_a_disk_would(folder, status, number):
    with failing("GET", refusal(status, "Because")), pytest.raises(OSError) as raised, folder.on_disk("x"):
        pass
    error = raised.value
    assert (error.errno, error.strerror, error.filename) == (number, "Because.", f"{folder.url}/x")


@pytest.mark.parametrize("scheme", ["s3", "gs", "az"])
def test_a_server_that_is_not_there_is_named_without_the_query(scheme):
    with pytest.raises(OSError, match=r"GET http://127\.0\.0\.1:0/[\w/]+ - HTTP error") as raised:
        open_folder(f"{scheme}://bucket/data").names()
    assert raised.value.errno == errno.EIO


@pytest.mark.parametrize("breaks", [2, 3])
def test_a_body_that_breaks_off_is_fetched_again(folder, breaks):
    left = iter(range(breaks))
    folder.write("x", b"whole")

    def cut_short(_, forward):
        return None if next(left, None) is None else Response(iter([b"who"]), headers=forward().headers)

    with answering(cut_short):
        if breaks == 3:
            with pytest.raises(OSError, match="broke off"):
                folder.read("x")
        assert folder.read("x") == b"whole"


def test_a_conditional_write_to_google_names_the_generation(folder, monkeypatch):
    """This shows only what is sent, as no server here behaves as Google's does."""
    conditions = []

    def google(request, _):
        conditions.append(request.headers.get("x-goog-if-generation-match"))
        return Response(headers={"ETag": '"e"', "x-goog-generation": "17"})

    monkeypatch.setattr(bucket.BucketFolder, "server_time_s", lambda _: 0.0)
    with settings(GOOGLE_BASE_URL=other_client().meta.endpoint_url), answering(google):
        folder = open_folder("gs://bucket/out")
        folder.write_if("x", b"2", folder.write_if("x", b"1", None))
    assert conditions == ["0", "17"]


def test_a_scan_makes_one_request(folder):
    for path in ("vehicles.csv", "telemetry/a/r.parquet", "results/r.csv", "tracks/t.toml", "runlogs/l.csv"):
        folder.write(path, b"1")
    with requests_made() as made:
        listing = scan(folder)
    assert (made, len(listing.runs), len(listing.settings)) == ([("GET", "")], 2, 3)


@on_s3
def test_a_browser_is_told_each_objects_type(folder):
    expected = {
        "i.html": "text/html",
        "a.js": "text/javascript",
        "a.css": "text/css",
        "m.json": "application/json",
    }
    for path, wanted in expected.items():
        folder.write(path, b"1")
        assert other_client().head_object(**at(folder, path))["ContentType"].startswith(wanted)


def test_movies_and_photographs_stay_in_the_bucket(folder):
    needed = ["Reports/t/run.mme", "Reports/t/Channel/run.chn", "Reports/t/Channel/run.001"]
    others = ["Reports/t/Movie/front.avi", "Reports/t/PHOTO/run.pho", "Reports/t/side.MP4"]
    for path in needed + others:
        folder.write(path, b"1")
    with requests_made() as made, folder.on_disk(needed[0], needed[1:] + others):
        assert [key.removeprefix("folder/") for _, key in made] == needed
