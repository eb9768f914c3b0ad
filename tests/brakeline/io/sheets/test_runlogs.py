import pickle
from datetime import UTC, datetime

import pytest

from brakeline.errors import BrakelineError, Reject
from brakeline.io.sheets.runlog_notices import runlog_notices
from brakeline.io.sheets.runlogs import TO_THE_MINUTE, name_in_runlog, read_runlogs
from tests.support.jobs import measure, put
from tests.support.runs import log as run_columns
from tests.support.runs import write
from tests.support.sheets import SAVINGS


def log(*texts):
    return read_runlogs({f"runlogs/{number}.csv": text.encode() for number, text in enumerate(texts)})


def lookup(runlog, source, run_id, known):
    return runlog.for_run(source, run_id, known, [])


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_row_however_it_is_saved(saving):
    header = ["vehicle_id", "file", "started_at", "test_speed_kph", "brake_temp_c", "weather"]
    suffix, content = SAVINGS[saving]([header, ["007", "Run1.vbo", "2023/4/1 9:30", "40km/h", 80.5, "晴"]])
    runlog = pickle.loads(pickle.dumps(read_runlogs({f"a.{suffix}": content})))
    assert lookup(runlog, "telemetry/day1/run1.VBO", "run1", {}) == {
        "vehicle_id": "007",
        "started_at": datetime(2023, 4, 1, 9, 30),
        "test_speed_kph": 40,
        "brake_temp_c": 80.5,
        "weather": "晴",
    }
    assert lookup(runlog, "telemetry/day1/run11.vbo", "run11", {}) == {}


def test_the_longest_path_wins():
    runlog = log("file,vehicle_id\nrun.csv,A\nday2\\run,B\nC:\\data\\telemetry\\day3\\run.csv,C")
    found = [lookup(runlog, f"telemetry/day{day}/run.csv", "run", {})["vehicle_id"] for day in (1, 2, 3)]
    assert found == ["A", "B", "C"]


def test_a_converted_log_keeps_its_row():
    assert lookup(log("file,vehicle_id\nrun.vbo,A"), "telemetry/run.parquet", "run", {}) == {
        "vehicle_id": "A"
    }


def test_a_day_file_has_a_row_for_each_run():
    runlog = log("file,run_id,track,test_speed_kph\nday.csv,1,east,30\nday.csv,2,east,40")
    assert runlog.for_file("day.csv", {}) == {"track": "east"}
    assert lookup(runlog, "day.csv", "2", {"run_id": "2"})["test_speed_kph"] == 40
    assert "test_speed_kph" not in lookup(runlog, "day.csv", "3", {"run_id": "3"})
    with pytest.raises(Reject, match=r"row 2 and .* row 3"):
        lookup(runlog, "day.csv", "day", {})


def test_reused_run_numbers():
    runlog = log(
        "run_id,vehicle_id,試験日,開始時刻,brake_temp_c\n1,A,2023/4/1,9:00,70\n1,B,2023/4/1,10:00,80\n1,B,2023/4/1,11:00,90"
    )
    assert lookup(runlog, "x", "1", {"vehicle_id": "A"})["brake_temp_c"] == 70
    assert (
        lookup(runlog, "x", "1", {"started_at": datetime(2023, 4, 1, 2, 0, 20, tzinfo=UTC)})["brake_temp_c"]
        == 90
    )
    assert lookup(runlog, "x", "1", {"vehicle_id": "C"}) == {}
    assert lookup(runlog, "x", "1", {"vehicle_id": "A", "started_at": datetime(2024, 4, 1)}) == {}
    with pytest.raises(Reject, match="differ in") as caught:
        lookup(runlog, "x", "1", {"vehicle_id": "B"})
    assert caught.value.reason == "conflict"


def test_logs_add_to_one_another():
    runlog = log("file,run_id\na.csv,R1", "run_id,air_temp_c\nR1,20", "run_id,brake_temp_c\nR1,80")
    assert lookup(runlog, "a.csv", "a", {}) == {"run_id": "R1", "air_temp_c": 20, "brake_temp_c": 80}


def test_a_bad_cell_rejects_its_run_alone():
    runlog = log("run_id,brake_temp_c\n1,hot\n2,80")
    assert lookup(runlog, "x", "2", {})["brake_temp_c"] == 80
    with pytest.raises(Reject, match=r"runlogs/0\.csv, row 2, cell B2"):
        lookup(runlog, "x", "1", {})


@pytest.mark.parametrize(
    ("text", "message"), [("vehicle_id\nA", "lacks run_id"), ("file,foul_reson\na,b", "foul_reason")]
)
def test_a_bad_header_stops_the_job(text, message):
    with pytest.raises(BrakelineError, match=message):
        log(text)


@pytest.mark.parametrize(
    ("written", "name"),
    [("Ｒ１", "R1"), ("r 1", "R1"), ("1", "001"), ("R1", "R001"), ("ガード1", "\u30ab\u3099ード1")],
)
@pytest.mark.parametrize("column", ["file", "run_id"])
def test_a_name_matches_however_it_is_typed(column, written, name):
    runlog = log(f"{column},foul_reason\n{written},fell")
    found = lookup(runlog, f"telemetry/{name}.csv", name, {})
    assert (found["foul_reason"], found.get("run_id", name)) == ("fell", name)
    assert list(runlog.by_name()) == [name_in_runlog(f"telemetry/{name}.csv")]


@pytest.mark.parametrize("column", ["file", "run_id"])
def test_the_exact_name_wins_and_digits_stay_apart(column):
    runlog = log(f"{column},brake_temp_c\n1,70\n001,80\n1-12,90")
    found = [
        lookup(runlog, f"{name}.csv", name, {}).get("brake_temp_c") for name in ("1", "001", "11-2", "112")
    ]
    assert found == [70, 80, None, None]


@pytest.mark.parametrize(
    ("text", "to_the_minute"),
    [
        ("2023/4/1 9:30", True),
        ("2023年4月1日 9時30分", True),
        ("2023-04-01T09:30+09:00", True),
        ("2023/4/1 0:00", True),
        ("2023/4/1 9:30:00", False),
        ("2023-04-01 09:30:07", False),
        ("2023/4/1", None),
    ],
)
def test_how_exactly_a_time_is_given(text, to_the_minute):
    (row,) = log(f"file,started_at\na,{text}").file_rows("a.csv")
    assert row.get(TO_THE_MINUTE) is to_the_minute


def test_every_row_is_used_or_noted(data):
    write(data, "01.parquet", run_columns(foul_reason="なし"))
    write(data, "001.parquet", run_columns(minute=1))
    put(data, "runlogs/a.csv", "file,run_id,foul_reason\n,1,fell\n,2,fell\ngone.vbo,,fell\n,,fell\n")
    measured, settings = measure(data)
    assert measured["foul_reason"].to_list() == ["fell", "fell"]
    notices = [*runlog_notices(settings.runlog, measured), *settings.notices]
    assert sorted((message.split()[2], kind) for _, kind, message in notices) == [
        ("2", "shared_runlog_row"),
        ("3", "unused_runlog_row"),
        ("4", "unused_runlog_row"),
        ("5", "unused_runlog_row"),
    ]
