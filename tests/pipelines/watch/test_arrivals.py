"""When a file counts as arrived, on a clock that the test moves."""

import io
import sys
import zipfile

import pytest

from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import scan
from brakeline.store.code import code_digests
from pipelines.watch import arrivals, copying
from pipelines.watch.arrivals import Arrivals
from pipelines.watch.events import FileEvents
from tests.support.jobs import VEHICLES, put
from tests.support.processes import wait_for

PARQUET = b"PAR1 rows and footer PAR1"


class Scene:
    def __init__(self, data):
        self.data, self.now_s = data, 0.0
        put(data, "vehicles.csv", VEHICLES)
        (data / "telemetry/today").mkdir(parents=True)
        self.arrivals = Arrivals(open_folder(data), lambda: self.now_s)
        self.after(0)
        self.after(60)

    def after(self, seconds):
        self.now_s += seconds
        return self.arrivals.poll()

    def write(self, path, content):
        (self.data / path).write_bytes(content)
        return self.after(0)


@pytest.fixture
def scene(tmp_path):
    return Scene(tmp_path)


def workbook():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        file.writestr("sheet.xml", "<rows/>")
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "wait_s"),
    [
        ("a.parquet", PARQUET, 0.15),
        ("a.parquet", PARQUET[:-1], 15),
        ("a.parquet", b"PAR1", 15),
        ("a.parquet", b"", 15),
        ("a.parquet", bytes(500), 15),
        ("a.parquet", b"not Parquet at all", 0.8),
        ("a.zip", workbook(), 0.15),
        ("a.zip", workbook()[:50], 15),
        ("a.csv", b"t,v\r\n0,1\r\n", 0.8),
        ("a.csv", "t,v\n0,1\n".encode("utf-16"), 0.8),
        ("a.csv", b"t,v\n0,1", 1.5),
    ],
)
def test_a_file_waits_longer_the_less_whole_it_looks(scene, name, content, wait_s):
    path = f"telemetry/today/{name}"
    assert scene.write(path, content).unready == {path}
    assert scene.after(wait_s - 0.01).unready == {path}
    snapshot = scene.after(0.02)
    assert (snapshot.unready, list(snapshot.listing.runs)) == (set(), [path])


def test_a_file_that_keeps_growing_is_followed_until_it_rests(scene):
    scene.write("telemetry/a.csv", b"t,v\n")
    first = scene.write("telemetry/a.csv", b"t,v\n0\n")
    for lines in range(2, 40):
        scene.write("telemetry/a.csv", b"0,1\n" * lines)
        snapshot = scene.after(0.7)
        assert (snapshot.growing, snapshot.digest) == ({"telemetry/a.csv"}, first.digest)
        assert not snapshot.must_wait
    assert scene.after(5).unready == {"telemetry/a.csv"}
    last = scene.after(1)
    assert (last.growing, last.unready, last.listing.runs["telemetry/a.csv"].size_bytes) == (
        set(),
        set(),
        156,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_a_log_that_is_held_open_is_followed_however_long_it_pauses(scene):
    with (scene.data / "telemetry/a.csv").open("wb", buffering=0) as file:
        file.write(b"t,v\n0,1\n")
        scene.after(0)
        assert scene.after(10 * copying.STALLED_S).growing == {"telemetry/a.csv"}
    snapshot = scene.after(0)
    assert snapshot.growing == snapshot.unready == set()


def test_a_sheet_being_saved_holds_everything(scene):
    assert scene.write("vehicles.csv", b"").must_wait
    assert scene.after(5).must_wait
    scene.write("vehicles.csv", VEHICLES.encode())
    assert not scene.after(1).must_wait


def test_a_renamed_file_is_never_seen_under_both_names(scene):
    scene.write("telemetry/a.parquet", PARQUET)
    scene.after(1)
    (scene.data / "telemetry/a.parquet").rename(scene.data / "telemetry/b.parquet")
    scene.after(0)
    assert scene.after(0.5).must_wait
    assert scene.after(0.5).unready == set()


def test_idling_lists_seldom_and_still_finds_an_old_file_rewritten(scene, monkeypatch):
    monkeypatch.setattr(arrivals, "_NEWEST_STATTED", 0)
    scene.write("telemetry/a.parquet", PARQUET)
    scene.after(1)
    before = scene.after(60)
    assert scene.write("telemetry/a.parquet", PARQUET * 2) is before
    assert scene.after(60).listing.runs["telemetry/a.parquet"].size_bytes == 2 * len(PARQUET)


@pytest.fixture
def large(tmp_path, monkeypatch):
    """A folder that counts as large, and the list of the full listings made of it."""
    monkeypatch.setattr(arrivals, "_NEWEST_STATTED", 0)
    monkeypatch.setattr(arrivals, "_LEAST_FILES_FOR_EVENTS", 0)
    monkeypatch.setattr(arrivals, "_LIST_EVERY_S", 10_000)
    put(tmp_path, "telemetry/iso/test.mme", "header\n")
    put(tmp_path, "telemetry/table/_delta_log/0.json", "{}")
    (tmp_path / "telemetry/table/part-0.parquet").write_bytes(PARQUET)
    put(tmp_path, "telemetry/old/a.csv", "t,v\n")
    scene, listings = Scene(tmp_path), []
    monkeypatch.setattr(arrivals, "scan", lambda data: listings.append(data) or scan(data))
    yield scene, listings
    scene.arrivals.close()


def settled(scene):
    """Poll until the stream's listing is that of a full scan, and no file is waited for."""

    def is_settled():
        scene.arrivals.pause()
        snapshot = scene.after(0.2)
        return snapshot.listing == scan(open_folder(scene.data)) and not snapshot.unready and snapshot

    return wait_for(is_settled)


def test_in_a_large_folder_a_log_arrives_without_a_full_listing(large, monkeypatch):
    scene, listings = large
    (scene.data / "telemetry/today/.a.partial").write_bytes(PARQUET)
    (scene.data / "telemetry/today/.a.partial").rename(scene.data / "telemetry/today/a.parquet")
    (scene.data / "telemetry/old/a.csv").write_bytes(b"t,v\n0,1\n")
    wait_for(lambda: scene.arrivals.pause() or len(scene.arrivals._news()) == 2)
    snapshot = settled(scene)
    assert snapshot.digest == scan(open_folder(scene.data)).digest(code_digests())
    assert listings == []


@pytest.mark.parametrize(
    "change",
    [
        lambda data: put(data, "telemetry/today/film.mp4", "film"),
        lambda data: put(data, "telemetry/iso/Photo/front.txt", "photo"),
        lambda data: put(data, "telemetry/table/_delta_log/1.json", "{}"),
        lambda data: put(data, "telemetry/old/b.mme", "header\n"),
        lambda data: put(data, "telemetry/new/deep/b.csv", "t,v\n"),
        lambda data: put(data, "vehicles.csv", VEHICLES + "V4,1800\n"),
        lambda data: (data / "telemetry/old/a.csv").unlink(),
        lambda data: (data / "telemetry/old").rename(data / "telemetry/older"),
    ],
)
def test_any_other_change_in_a_large_folder_is_left_to_a_full_listing(large, change):
    scene, listings = large
    change(scene.data)
    settled(scene)
    assert listings


def test_a_share_that_sends_no_events_is_still_polled(large, monkeypatch):
    scene, _ = large
    monkeypatch.setattr(FileEvents, "collect", lambda _: None)
    put(scene.data, "telemetry/today/b.csv", "t,v\n")
    assert "telemetry/today/b.csv" in settled(scene).listing.runs
