"""Ids such as 1-2, which Excel turns into dates."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.assess.dated_ids import without_doubtful_ids
from brakeline.errors import Reject
from brakeline.io.notices import collecting
from brakeline.io.sheets.dated_ids import typed_ids
from brakeline.io.sheets.results import read_results
from brakeline.io.sheets.runlog_notices import runlog_notices
from brakeline.io.sheets.runlogs import read_runlogs
from brakeline.io.sheets.vehicles import read_vehicles
from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle
from tests.support.jobs import SHEET_HEADER, measure, put
from tests.support.runs import log, write
from tests.support.sheets import as_xlsx


def workbook(header, rest, number_format):
    """A sheet whose cell A2 is 2 January, shown in this format."""

    def put_date(book, sheet):
        sheet.write_datetime(1, 0, date(2026, 1, 2), book.add_format({"num_format": number_format}))

    return as_xlsx({"s": [header, ["", *rest]]}, put_date)


def foul_of(runlog, run_id, file=None):
    known = {"run_id": run_id} if file else {}
    return runlog.for_run(f"telemetry/{file or run_id}.csv", run_id, known, []).get("foul_reason")


@pytest.mark.parametrize(
    ("text", "typed"),
    [
        ("1月2日", {"1-2"}),
        ("1月13日", {"1-13", "13-1"}),
        ("2-Jan", {"1-2", "2-1"}),
        ("03-Mar", {"3-3"}),
        ("Jan-45", {"1-45", "2045-1"}),
        ("2001/2/3", {"2001-2-3", "1-2-3"}),
        *((text, set()) for text in ("1-2", "46024", "MAR-2", "2023-04-01", "2026-01-02T09:30:00", "")),
    ],
)
def test_what_may_have_been_typed(text, typed):
    assert set(typed_ids(text)) == typed


@settings(derandomize=True, max_examples=40)
@given(st.dates(date(2020, 1, 1), date(2030, 1, 1)))
def test_the_typed_id_is_always_among_them(day):
    for saved in (f"{day.month}月{day.day}日", f"{day.day}-{day:%b}", f"{day}T00:00:00", f"{day} 00:00:00"):
        assert f"{day.month}-{day.day}" in typed_ids(saved)


@pytest.mark.parametrize("column", ["run_id", "file"])
@pytest.mark.parametrize("number_format", [56, 'm"月"d"日"', "d-mmm", "yyyy/m/d"])
def test_a_foul_reaches_its_run(column, number_format):
    with collecting() as notices:
        runlog = read_runlogs({"a.xlsx": workbook([column, "foul_reason"], ["fell"], number_format)})
    assert [foul_of(runlog, name) for name in ("1-2", "01-02", "1-3", "12")] == ["fell", "fell", None, None]
    assert [notice.kind for notice in notices] == ["id_as_date"]


def test_japanese_excel_puts_the_month_first_and_a_real_date_keeps_its_name():
    runlog = read_runlogs({"a.csv": "file,foul_reason\n1月2日,fell".encode("cp932")})
    assert [foul_of(runlog, name) for name in ("1-2", "2-1", "1月2日")] == ["fell", None, "fell"]


def test_a_run_among_others_in_one_file():
    runlog = read_runlogs({"a.csv": b"file,run_id,foul_reason\nday.csv,1-Jan,\nday.csv,2-Jan,fell"})
    assert [foul_of(runlog, name, "day") for name in ("1-1", "1-2")] == [None, "fell"]


def test_two_rows_that_may_mean_one_run_are_not_chosen_between():
    runlog = read_runlogs({"a.csv": b"run_id,brake_temp_c\n2-Jan,70\n1-Feb,80"})
    with pytest.raises(Reject, match=r"row 2 and a\.csv, row 3 may both mean this run"):
        foul_of(runlog, "1-2")


def test_a_row_that_fits_two_runs_rejects_both(data):
    for minute, name in enumerate(("1-2", "2-1", "1-3")):
        write(data, f"{name}.parquet", log(minute=minute))
    put(data, "runlogs/a.csv", "run_id,foul_reason\n2-Jan,fell\n3-Jan,late\n4-Jan,lost\n")
    measured, known = measure(data)
    rows = without_doubtful_ids(measured).sort("run_id")
    assert rows["reason"].to_list() == ["ambiguous", None, "ambiguous"]
    assert rows["foul_reason"][1] == "late"
    assert [notice.message[:20] for notice in runlog_notices(known.runlog, rows)] == ["runlogs/a.csv, row 4"]


def test_a_vehicle_gets_its_id_back():
    content = workbook(["vehicle_id", "width_mm"], [1800], 56)
    assert list(read_vehicles(content, "vehicles.xlsx", load_rules())) == ["1-2"]


def test_a_result_row_finds_its_vehicle_only_if_one_fits():
    def read(*vehicle_ids):
        text = f"{SHEET_HEADER[:-1]},run_id\n2-Jan,car,,CCRs,AEBS,40,,1,2023-09-01,○,,,3月4日"
        (run,) = read_results(text.encode(), "a.csv", load_rules(), {v: Vehicle(v) for v in vehicle_ids})
        return run

    assert (read("1-2", "1-3").vehicle_id, read("1-2").run_id) == ("1-2", "3-4")
    assert read("1-2", "2-1").reject.reason == "ambiguous"
