"""A folder on a disk and one in a bucket behave alike."""

import os
import sys
import threading

import pytest

from brakeline.errors import BrakelineError
from brakeline.io.folders import windows
from brakeline.io.folders.locate import check_apart, open_folder
from pipelines.watch.copying import has_writer
from tests.support.object_stores import REAL_STORES, names_left, place_on
from tests.support.processes import ON_WINDOWS, wait_for
from tests.support.s3 import new_bucket, s3_server

needs_links = pytest.mark.skipif(ON_WINDOWS, reason="an ordinary user cannot make links on Windows")


@pytest.fixture(params=["disk", "whole bucket", "s3", *REAL_STORES])
def folder(request, tmp_path):
    if request.param == "disk":
        yield open_folder(tmp_path / "new")
    elif request.param == "whole bucket":
        with s3_server():
            yield open_folder(new_bucket())
    else:
        with place_on(request.param) as url:
            yield open_folder(f"{url}/試験 2023/")


def test_odd_names_and_sizes_come_back_as_they_were_written(folder):
    files = {f"t/{name}": name.encode() for name in ("100%.csv", "a%20b", "a b+c", "#1&x=~'{^}.csv", "ｶﾞ é")}
    files |= {"t/empty": b"", "t/large": bytes(range(256)) * 24_000}
    for path, content in files.items():
        folder.write(path, content)
    assert {path: folder.read(path) for path in folder.files("t")} == files
    assert all(folder.files(path)[path].stamp == info.stamp for path, info in folder.files("t").items())
    folder.remove("t")
    assert folder.files("") == {}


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
    view = folder.listed()
    assert (view.names(), view.files("a")) == (folder.names(), folder.files("a"))
    assert folder.files("").keys() == {*sizes, "a.csv", "ab/x.csv"}
    folder.remove("a")
    folder.remove("absent")
    assert names_left(folder) == ["a.csv", "ab"]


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


def test_a_table_is_a_folder_with_a_hidden_log(folder):
    parts = ["t/_delta_log/0.json", "t/report/part.parquet"]
    for path in parts:
        folder.write(path, b"1")
    assert list(folder.listed().files("t/_delta_log")) == parts[:1]
    assert folder.listed().files("t/.hoodie") == {}
    with folder.on_disk("t", parts) as local:
        assert [(local.parent / path).read_bytes() for path in parts] == [b"1", b"1"]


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


@pytest.mark.parametrize(("url", "words"), [("ftp://x/y", "not supported"), ("s3://", "names no bucket")])
def test_other_urls_are_refused(url, words):
    with pytest.raises(BrakelineError, match=words):
        open_folder(url)


def test_recycle_bins_are_not_listed(folder):
    for name in ("#recycle", "@eaDir", "@Recycle", "$RECYCLE.BIN", "$Recycle.Bin", "lost+found", "day 1"):
        folder.write(f"telemetry/east/{name}/run.csv", b"1")
    assert list(folder.files("telemetry")) == ["telemetry/east/day 1/run.csv"]


@pytest.mark.parametrize("path", ["aux.csv", "CON/nul", "ends in a dot./x", "/".join(["走行" * 20] * 8)])
def test_reserved_and_long_names_are_ordinary_files(tmp_path, path):
    folder = open_folder(tmp_path)
    folder.write(f"t/{path}", b"1")
    assert list(folder.files("t")) == [f"t/{path}"]
    with folder.on_disk(f"t/{path}") as local:
        assert local.read_bytes() == folder.read(f"t/{path}") == b"1"
    folder.remove("t")
    assert folder.names() == []


@pytest.mark.parametrize(
    ("root", "relative", "expected"),
    [
        ("C:\\data", "a/b.csv", "\\\\?\\C:\\data\\a\\b.csv"),
        ("D:\\", "a", "\\\\?\\D:\\a"),
        ("D:\\", "", "\\\\?\\D:\\"),
        ("\\\\server\\share", "a", "\\\\?\\UNC\\server\\share\\a"),
    ],
)
def test_extended_paths_have_the_form_that_windows_documents(root, relative, expected):
    assert windows.extended_path(root, relative) == expected


def test_a_correction_with_the_old_size_and_date_changes_the_stamp(tmp_path):
    folder, path = open_folder(tmp_path), tmp_path / "x"
    path.write_bytes(b"1")
    before, status = folder.files("x")["x"].stamp, path.stat()

    def correct():
        path.write_bytes(b"2")
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        return folder.files("x")["x"].stamp != before

    assert wait_for(correct)


def test_a_write_waits_for_a_reader_that_soon_lets_go(tmp_path):
    folder = open_folder(tmp_path)
    folder.write("x", b"1")
    threading.Timer(0.1, (tmp_path / "x").open("rb").close).start()
    folder.write("x", b"2")
    assert (folder.names(), folder.read("x")) == (["x"], b"2")


@pytest.mark.skipif(sys.platform not in ("linux", "win32"), reason="only Linux and Windows can tell")
def test_a_file_that_is_being_written_is_told_from_a_closed_one(tmp_path):
    with (tmp_path / "x.csv").open("wb"):
        assert has_writer(tmp_path / "x.csv")
    assert not has_writer(tmp_path / "x.csv") and not has_writer(tmp_path / "absent")


@needs_links
@pytest.mark.parametrize("target", ["/not/mounted", "east"])
def test_a_link_that_leads_nowhere_is_not_an_empty_folder(tmp_path, target):
    (tmp_path / "telemetry").mkdir()
    (tmp_path / "telemetry/east").symlink_to(target)
    found = open_folder(tmp_path).files("telemetry")
    assert {path: info.is_broken_link for path, info in found.items()} == {"telemetry/east": True}


@pytest.mark.parametrize(
    "out",
    [
        "data/telemetry",
        "data/Results/out",
        "data/x/../results/out",
        pytest.param("alias/out", marks=needs_links),
    ],
)
def test_out_may_not_lie_among_the_input_by_any_name(tmp_path, out):
    (tmp_path / "data/telemetry").mkdir(parents=True)
    if out.startswith("alias"):
        (tmp_path / "alias").symlink_to("data/telemetry")
    check_apart(f"{tmp_path}/data", f"{tmp_path}/data/out")
    with pytest.raises(BrakelineError, match="among the input"):
        check_apart(f"{tmp_path}/data", f"{tmp_path}/{out}")
