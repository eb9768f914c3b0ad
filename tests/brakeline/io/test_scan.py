"""Every file of a data folder is read, noted, or stops the job."""

import sys

import pytest

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import read_settings
from tests.support.jobs import VEHICLES, put
from tests.support.sheets import as_xlsx


def listed(tmp_path, *paths):
    for path in ("vehicles.csv", "telemetry/a.csv", *paths):
        put(tmp_path, path, "x")
    return scan(open_folder(tmp_path))


def test_a_clean_folder_has_no_notices_even_with_its_output_inside(tmp_path):
    output = ("out/releases/1/runs.parquet", "out/history/1", "out/mine.txt", "new/status/run.json")
    (tmp_path / "empty").mkdir()
    assert listed(tmp_path, "tracks/east.toml", "_old/predata.csv", "~$vehicles.xlsx", *output).notices == ()


def test_other_spellings_and_formats_are_read(tmp_path):
    settings = ("predata.csv.csv", "Points.XLSM", "reviews.xls", "Tracks/east.toml.txt", "run_logs/a/l.xlsm")
    listing = listed(tmp_path, *settings, "Results/r.csv")
    assert (listing.settings.keys(), listing.notices) == ({"vehicles.csv", *settings}, ())
    assert [(s.path, s.is_sheet) for s in find_sources(listing)] == [
        ("Results/r.csv", True),
        ("telemetry/a.csv", False),
    ]


def test_side_files_give_one_line_and_are_no_sources(tmp_path):
    side = (
        "telemetry/a.spec",
        "telemetry/CurrentTestSpec.txt",
        "telemetry/a.MP4",
        "runlogs/page.jpg",
        "README.md",
    )
    listing = listed(tmp_path, *side, "results/r.csv", "results/r.pdf", "results/only.pdf")
    assert listing.runs.keys() == {"telemetry/a.csv", "results/r.csv", "results/only.pdf"}
    assert [notice.kind for notice in listing.notices] == ["side_files"]
    assert listed(tmp_path, "telemetry/b.mp4").notices == listing.notices


def test_other_files_are_noted(tmp_path):
    others = (
        "todo",
        "budget.xlsx",
        "logs/b.csv",
        "tracks/survey.csv",
        "tracks/east.txt",
        "vehicles - コピー.csv",
    )
    listing = listed(tmp_path, "tracks/east.toml", *others)
    assert {notice.source for notice in listing.notices} == {*others, "logs"} - {"logs/b.csv"}


def test_what_could_change_a_score_stops_the_job_all_at_once(tmp_path):
    stopping = [
        "predata.ods",
        "points (1).csv",
        "runlogs/l.numbers",
        "runlog.xlsx",
        "tracks/east.txt",
        "west.toml",
    ]
    with pytest.raises(BrakelineError) as caught:
        listed(tmp_path, *stopping, "result/r.csv")
    lines = str(caught.value).splitlines()
    assert [sum(f"{name} " in line[:40] for line in lines) for name in [*stopping, "result"]] == [1] * 7


def test_a_blank_workbook_gives_way_but_two_filled_sheets_stop_the_job():
    files = {"vehicles.csv": VEHICLES.encode(), "vehicles.xlsx": as_xlsx({"s": [["vehicle_id"]]})}
    assert read_settings(files).vehicles_sheet[0] == "vehicles.csv"
    with pytest.raises(BrakelineError, match=r"both vehicles.csv and vehicles.xlsx"):
        read_settings(files | {"vehicles.xlsx": as_xlsx({"s": [["vehicle_id"], ["V9"]]})})


def test_the_faults_of_all_settings_are_named_at_once():
    files = {
        "vehicles.csv": b"vehicle_id,width_mm\nA,1",
        "tracks/a.toml": b"[",
        "runlogs/a.csv": b"x",
        "runlogs/b.csv": b"x",
    }
    with pytest.raises(BrakelineError) as caught:
        read_settings(files)
    assert [path for path in files if path not in str(caught.value)] == []


def test_a_profile_keeps_its_track_when_notepad_adds_a_suffix():
    settings = read_settings({"vehicles.csv": VEHICLES.encode(), "Tracks/East.toml.txt": b""})
    assert settings.profile("east").source == "Tracks/East.toml.txt"


@pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege")
def test_run_logs_on_a_share_that_is_not_mounted_stop_the_job(tmp_path):
    (tmp_path / "runlogs").symlink_to(tmp_path / "share")
    with pytest.raises(BrakelineError, match="runlogs is a link that leads nowhere"):
        listed(tmp_path)
