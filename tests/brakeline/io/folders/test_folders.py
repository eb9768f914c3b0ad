"""A folder on a disk and one on S3 behave alike."""

import errno
import threading

import pytest
from botocore.exceptions import ClientError, EndpointConnectionError, NoCredentialsError

from brakeline.errors import BrakelineError
from brakeline.io.folders import s3
from brakeline.io.folders.locate import check_apart, open_folder
from tests.support.processes import wait_for
from tests.support.s3 import failing, new_bucket, s3_server


@pytest.fixture(scope="module", autouse=True)
def server():
    with s3_server():
        yield


@pytest.fixture(params=["disk", "bucket", "prefix"])
def folder(request, tmp_path):
    if request.param == "disk":
        return open_folder(tmp_path / "new")
    return open_folder(new_bucket() + ("/試験 2023/" if request.param == "prefix" else ""))


def test_listing_skips_hidden_names_and_namesakes(folder):
    assert folder.names() == [] and folder.files("a") == {}
    for path in (
        "a/run[1]+.csv",
        "a/b/走行.csv",
        "a/.tmp",
        "a/_old/x.csv",
        "a/~$x.xlsx",
        "ab/x.csv",
        "a.csv",
    ):
        folder.write(path, b"123")
    assert folder.names() == ["a", "a.csv", "ab"]
    sizes = {path: info.size_bytes for path, info in folder.files("a").items()}
    assert sizes == {"a/run[1]+.csv": 3, "a/b/走行.csv": 3}
    assert list(folder.files("a.csv")) == ["a.csv"]
    folder.remove("a")
    folder.remove("absent")
    assert folder.names() == ["a.csv", "ab"]


def test_a_rewrite_of_the_same_size_changes_the_stamp(folder):
    folder.write("x", b"1")
    before = folder.files("x")["x"].stamp
    wait_for(lambda: folder.write("x", b"2") or folder.files("x")["x"].stamp != before)
    assert folder.read("x") == b"2"


def test_companions_lie_beside_their_file(folder):
    folder.write("t/run.mme", b"header")
    folder.write("t/Channel/run.001", b"channel")
    with folder.on_disk("t/run.mme", ["t/Channel/run.001"]) as path:
        assert (path.read_bytes(), (path.parent / "Channel/run.001").read_bytes()) == (b"header", b"channel")


def test_a_missing_file_is_not_found(folder):
    with pytest.raises(FileNotFoundError):
        folder.read("absent")


def test_a_lock_has_one_holder(folder):
    order = []

    def second():
        with folder.lock("lock"):
            order.append("second")

    waiter = threading.Thread(target=second)
    with folder.lock("lock"):
        waiter.start()
        waiter.join(0.3)
        assert folder.is_locked("lock")
        order.append("first")
    waiter.join()
    assert order == ["first", "second"]
    assert not folder.is_locked("lock")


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


def refusal(status):
    return ClientError({"Error": {"Code": "X"}, "ResponseMetadata": {"HTTPStatusCode": status}}, "GetObject")


@pytest.mark.parametrize(
    ("error", "number"),
    [
        (refusal(503), errno.EIO),
        (refusal(403), errno.EACCES),
        (NoCredentialsError(), errno.EACCES),
        (EndpointConnectionError(endpoint_url="http://127.0.0.1"), errno.EIO),
    ],
)
def test_s3_fails_as_a_disk_would(error, number):
    folder = open_folder(new_bucket())
    with failing("GetObject", error), pytest.raises(OSError) as raised, folder.on_disk("x"):
        pass
    assert (raised.value.errno, raised.value.filename) == (number, f"{folder.url}/x")


@pytest.mark.parametrize(("url", "words"), [("ftp://x/y", "not supported"), ("s3://", "names no bucket")])
def test_other_urls_are_refused(url, words):
    with pytest.raises(BrakelineError, match=words):
        open_folder(url)


def test_out_may_not_lie_among_the_input_by_any_name(tmp_path):
    (tmp_path / "data/telemetry").mkdir(parents=True)
    (tmp_path / "alias").symlink_to("data/telemetry")
    check_apart(f"{tmp_path}/data", f"{tmp_path}/data/out")
    for out in ("data/telemetry", "alias/out", "data/x/../results/out"):
        with pytest.raises(BrakelineError, match="among the input"):
            check_apart(f"{tmp_path}/data", f"{tmp_path}/{out}")
