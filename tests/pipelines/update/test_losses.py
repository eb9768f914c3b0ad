"""A mishap never replaces good results, and an ordinary deletion still publishes."""

import errno
import shutil

import pytest

from brakeline.io.folders.local import LocalFolder
from brakeline.store.releases import Store
from tests.support import runs
from tests.support.jobs import SHEET_HEADER, VEHICLES, brakeline, put, run
from tests.support.track_day import avoided

PREDATA = "vehicle_id,protocol,scenario,system,test_speed_kph,speed_reduction_kph\nV3,car,CCRs,AEBS,10,10\n"


@pytest.fixture
def published(data, out, tmp_path, capsys):
    """V1 has twelve runs. V2 has two on a linked share, and V3 one on a sheet."""
    for minute in range(12):
        runs.write(data, f"north/day{minute // 3}/r{minute}.parquet", avoided(minute))
    for minute in (20, 21):
        runs.write(tmp_path / "share", f"s{minute}.parquet", avoided(minute, vehicle_id="V2"))
    (data / "telemetry/south").symlink_to(tmp_path / "share/telemetry")
    put(data, "results/a.csv", SHEET_HEADER + "V3,car,,CCRs,AEBS,10,,1,2020-05-01,avoided,,\n")
    put(data, "predata.csv", PREDATA)
    release = run(data, out)
    capsys.readouterr()
    return release


def empty(folder):
    for path in folder.iterdir():
        path.unlink()


def spoil(data, pattern):
    for path in data.glob(pattern):
        path.write_text("junk")


def test_each_mishap_is_refused_until_it_is_said_to_be_meant(published, data, out, tmp_path, capsys):
    mishaps = {
        "under telemetry/south/ is gone, and 2 runs": lambda: empty(data / "telemetry/south"),
        "under results/ is gone, and 1 run would": lambda: empty(data / "results"),
        "under telemetry/north/day1/ is gone, and 3 runs": lambda: shutil.rmtree(
            data / "telemetry/north/day1"
        ),
        "no longer lists V2,": lambda: put(data, "vehicles.csv", VEHICLES.replace("V2", "V22")),
        "Only 6 of 15 runs would remain": lambda: spoil(data, "telemetry/north/day[012]/*"),
        "All 12 runs of V1 would be lost": lambda: spoil(data, "telemetry/north/*/*"),
    }
    whole = {path: path.read_bytes() for folder in (data, tmp_path / "share") for path in folder.rglob("*.*")}
    for words, mishap in mishaps.items():
        for path, content in whole.items():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)
        mishap()
        assert brakeline("run", data, "--out", out) == 1, words
        assert words in capsys.readouterr().err
        assert Store(out).current() == published
    assert run(data, out, "--allow-removals").table("runs").height == 3


def test_a_vehicles_sheet_cut_to_its_header_changes_nothing(published, data, out):
    put(data, "vehicles.csv", "vehicle_id,width_mm\n")
    (data / "predata.csv").unlink()
    assert brakeline("run", data, "--out", out) == 1
    assert Store(out).current() == published


def test_deleting_a_file_moving_a_folder_and_dropping_predata_are_ordinary(published, data, out, capsys):
    (data / "telemetry/north/day0/r0.parquet").unlink()
    (data / "telemetry/north").rename(data / "telemetry/west")
    (data / "predata.csv").unlink()
    assert run(data, out).table("runs").height == 14
    printed = capsys.readouterr().out
    assert "13 removed" in printed and "predata.csv is gone" in printed


def test_nothing_is_published_when_no_log_may_be_read(data, out, monkeypatch, capsys):
    def forbidden(*_):
        raise OSError(errno.EACCES, "Forbidden")

    for minute in range(2):
        runs.write(data, f"r{minute}.parquet", avoided(minute))
    monkeypatch.setattr(LocalFolder, "on_disk", forbidden)
    monkeypatch.setattr("brakeline.measure.recordings.reading._RETRY_AFTER_S", ())
    assert brakeline("run", data, "--out", out) == 1
    assert "2 of 2 files" in capsys.readouterr().err
    assert Store(out).current() is None
