"""Sheets as offices keep them give the clean sheet's runs, or say what is in doubt."""

import io
from datetime import date
from itertools import pairwise

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.errors import BrakelineError, Reject
from brakeline.io.notices import collecting
from brakeline.io.sheets.dates import parse_moment
from brakeline.io.sheets.predata import read_predata
from brakeline.io.sheets.results import read_results
from brakeline.io.sheets.runlogs import read_runlogs
from brakeline.io.sheets.values import is_no_reason
from brakeline.io.sheets.vehicles import read_vehicles
from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle
from tests.support.sheets import as_csv, as_xls, as_xlsx, rewritten

VEHICLES = {"V1": Vehicle("V1"), "V2": Vehicle("V2")}
HEADER = [
    *("vehicle_id", "protocol", "scenario", "system", "test_speed_kph", "attempt", "test_date", "outcome"),
    *("initial_speed_kph", "impact_speed_kph"),
]
DAY = date(2023, 6, 5)
RUNS = [
    ("V1", "CBF", "AEBS", 10, 1, DAY, 10.2, None),
    ("V1", "CBF", "AEBS", 10, 2, DAY, 10.1, None),
    ("V1", "CBF", "AEBS", 20, 1, DAY, 20.3, 8.5),
    ("V1", "CBF", "AEBS", 20, 2, DAY, 20.2, 10.5),
    ("V1", "CBNO", "AEBS", 30, 1, DAY, 30.4, 3.0),
]


def written(runs):
    return [
        [vehicle, "bicycle", *case, day, "△" if impact else "○", initial, impact or ""]
        for vehicle, *case, day, initial, impact in runs
    ]


ROWS = written(RUNS)


def read(content):
    """The runs, with its message in place of each rejected one, and the notices by kind."""
    with collecting("r") as notices:
        runs = read_results(content, "r", load_rules(), VEHICLES)
    found = [
        run.reject.message
        if run.reject
        else (
            run.vehicle_id,
            *run.case[1:4],
            run.attempt,
            run.test_date,
            run.initial_speed_kph,
            run.impact_speed_kph,
        )
        for run in runs
    ]
    return found, {notice.kind: notice.message for notice in notices}


def described(runlog, run_id):
    return runlog.for_run("telemetry/x.csv", run_id, {"run_id": run_id}, [])


def repeats_as(mark, rows):
    """With the mark in each case cell and date that repeats the one above."""
    return rows[:1] + [
        [
            mark if a == b and column in (0, 1, 2, 3, 4, 6) else b
            for column, (a, b) in enumerate(zip(*pair, strict=True))
        ]
        for pair in pairwise(rows)
    ]


def strike(row, columns):
    def finish(book, sheet):
        for column in columns:
            cell = ROWS[row - 1][column]
            style = {"font_strikeout": True, "num_format": "yyyy/m/d" if cell == DAY else "General"}
            sheet.write(row, column, cell, book.add_format(style))

    return finish


@pytest.mark.parametrize("mark", ["〃", "同上", "々", "″", "↑", ""])
def test_ditto_marks_and_merged_cells_saved_as_csv(mark):
    assert read(as_csv([HEADER, *repeats_as(mark, ROWS), ["以上"]])) == (RUNS, {})


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.sets(
        st.tuples(*map(st.sampled_from, (["V1", "V2"], ["CBF", "CBNO"], ["AEBS", "FCWS"], [20, 30]))),
        min_size=1,
    )
)
def test_merged_cells_never_give_another_case(cases):
    runs = [(*case, attempt, DAY, 20.0, 5.0) for case in sorted(cases) for attempt in (1, 2)]
    assert read(as_csv([HEADER, *repeats_as("〃", written(runs))]))[0] == runs
    found, _ = read(as_csv([HEADER, *repeats_as("", written(runs))]))
    assert all(isinstance(got, str) or got == run for got, run in zip(found, runs, strict=True))


def test_a_forgotten_cell_is_not_taken_for_a_merged_one():
    rows = [*ROWS[:2], [*ROWS[2][:3], "", *ROWS[2][4:]], *ROWS[3:]]
    assert "cell D4 (system): the system is blank" in read(as_csv([HEADER, *rows]))[0][2]


def test_a_ditto_under_a_blank_is_not_guessed():
    log = read_runlogs({"l.csv": "run_id,foul_reason\n1,fell\n2,〃\n3,\n4,〃".encode()})
    assert described(log, "2")["foul_reason"] == "fell"
    with pytest.raises(Reject, match=r"cell B5.*ditto"):
        described(log, "4")


def test_merged_predata_keeps_its_lighting_only_at_night():
    text = "vehicle_id,protocol,lighting,scenario,system,test_speed_kph,speed_reduction_kph\n"
    text += "V1,pedestrian_night,lit,CPF,AEBS,30,1\n,,,,,35,2\n,,,CBF,,20,3\n"
    found = read_predata(text.encode(), "p", load_rules(), VEHICLES)["V1"]
    assert {str(case): kph for cases in found.values() for case, kph in cases.items()} == {
        "lit CPF AEBS 30 km/h": 1,
        "lit CPF AEBS 35 km/h": 2,
        "CBF AEBS 20 km/h": 3,
    }


def test_a_merged_run_log_fills_only_the_rows_that_describe_a_run():
    text = "run_id,vehicle_id,scenario,system,test_speed_kph,brake_temp_c,track,foul_reason\n"
    text += "a,V1,CCRs,AEBS,40,80,,\nb,,,,,81,east,\nc,,,,45,82,,\nd,,,,,,,fell"
    with collecting() as notices:
        log = read_runlogs({"l.csv": text.encode()})
    found = [described(log, name) for name in "bcd"]
    assert [tuple(map(row.get, ("vehicle_id", "test_speed_kph", "track"))) for row in found] == [
        ("V1", 40, "east"),
        ("V1", 45, None),
        (None, None, None),
    ]
    assert [notice.kind for notice in notices] == ["merged_cells"]


def test_a_table_goes_on_in_a_worksheet_without_a_header():
    rows = repeats_as("〃", ROWS)
    runs, notices = read(as_xlsx({"p1": [HEADER, *rows[:2]], "p2": rows[2:], "集計": [["件数", 5]]}))
    assert runs == RUNS
    assert "'p2'" in notices["continued_table"]
    assert "'集計'" in notices["unread_worksheet"]


def test_a_plain_sheet_goes_on_too_and_names_the_right_cell():
    first = {"a": [["vehicle_id", "width_mm"], ["V1", 1800]], "sum": [["total", 2]]}
    vehicles = read_vehicles(as_xlsx(first | {"b": [["続き"], ["V2", 1700]]}), "v", load_rules())
    assert {name: vehicle.width_mm for name, vehicle in vehicles.items()} == {"V1": 1800, "V2": 1700}
    with pytest.raises(BrakelineError, match="worksheet 'b', row 1, cell B1"):
        read_vehicles(as_xlsx(first | {"b": [["V2", 17]]}), "v", load_rules())


def test_ditto_marks_reach_across_a_repeated_header():
    rows = repeats_as("〃", ROWS)
    assert read(as_csv([HEADER, *rows[:3], HEADER, *rows[3:]])) == (RUNS, {})


def test_a_run_logs_fouls_on_another_worksheet_are_read_or_stop_the_job():
    first, more = [["file", "foul_reason"], ["morning.csv", "rain"]], ["evening.csv", "fell"]
    log = read_runlogs(
        {"l": as_xlsx({"a": first, "b": [more], "lists": [["scenario", "system"], ["CBF", "AEBS"]]})}
    )
    assert log.for_file("telemetry/evening.csv", {}) == {"foul_reason": "fell"}
    for worksheets in ({"b": [more], "a": first}, {"a": first, "b": [["", *more]]}):
        with pytest.raises(BrakelineError, match="'b' looks like more rows"):
            read_runlogs({"l": as_xlsx(worksheets)})


def test_a_second_table_may_order_its_columns_otherwise():
    text = b"vehicle_id,width_mm\nV1,1800\n\nwidth_mm,name,vehicle_id\n1700,Two,V2\n"
    assert [v.width_mm for v in read_vehicles(text, "v", load_rules()).values()] == [1800, 1700]


def test_rows_that_were_sorted_above_the_header_are_not_lost():
    with pytest.raises(BrakelineError, match="row 1: it looks like data"):
        read_vehicles(b"V1,1800\nvehicle_id,width_mm\nV2,1700", "v", load_rules())


def test_rows_under_a_new_title_or_date_take_it():
    rows = [
        ["車両ID: V1"],
        ["試験日: 2023/6/5"],
        ["CBF の AEBS 試験"],
        ["速度条件", "試験回数", "回避可否", *HEADER[8:]],
    ]
    rows += [[10, 1, "○"], ["CBNO の FCWS 試験"], [20, 1, "○"], ["試験日: 2023/6/6"], [30, 1, "○"]]
    assert [(*run[1:4], run[5].day) for run in read(as_csv(rows))[0]] == [
        ("CBF", "AEBS", 10, 5),
        ("CBNO", "FCWS", 20, 5),
        ("CBNO", "FCWS", 30, 6),
    ]


@pytest.mark.parametrize(
    "number_format", [0, 14, 27, 31, 55, 57, 58, '[$-411]ggge"年"m"月"d"日"', "[$-411]ge.m.d"]
)
@pytest.mark.parametrize(("from_1904", "serial"), [(False, 45082), (True, 43620)])
def test_dates_in_each_format_and_epoch(number_format, from_1904, serial):
    def finish(book, sheet):
        sheet.write(1, 6, serial, book.add_format({"num_format": number_format}))

    assert read(as_xlsx({"s": [HEADER, ROWS[0]]}, finish, date_1904=from_1904)) == (RUNS[:1], {})


@pytest.mark.parametrize(("serial", "expected"), [(0.4375, "2023/6/5 10:30"), (1.0625, "2023/6/6 1:30")])
def test_a_time_in_a_japanese_format_may_pass_midnight(serial, expected):
    def finish(book, sheet):
        sheet.write(1, 2, serial, book.add_format({"num_format": 32}))

    log = read_runlogs({"l.xlsx": as_xlsx({"s": [["run_id", "日付", "時刻"], ["a", DAY]]}, finish)})
    assert described(log, "a")["started_at"] == parse_moment(expected)


def test_a_struck_row_is_left_out_and_a_struck_cell_is_refused():
    runs, notices = read(as_xlsx({"s": [HEADER, *ROWS]}, strike(3, range(10))))
    assert runs == RUNS[:2] + RUNS[3:]
    assert "row 4" in notices["struck_through"]
    assert (
        "cell J4 (impact_speed_kph): it is struck"
        in read(as_xlsx({"s": [HEADER, *ROWS]}, strike(3, [9])))[0][2]
    )


def test_a_ditto_under_a_struck_row_means_that_row():
    runs, _ = read(as_xlsx({"s": [HEADER, *repeats_as("〃", ROWS)]}, strike(3, range(10))))
    assert runs == RUNS[:2] + RUNS[3:]


def test_a_corrected_cell_gives_what_is_not_struck():
    def finish(book, sheet):
        sheet.write_rich_string(1, 8, book.add_format({"font_strikeout": True}), "10.9", " 10.2")

    runs, notices = read(as_xlsx({"s": [HEADER, ROWS[0]]}, finish))
    assert (runs, list(notices)) == (RUNS[:1], ["struck_through"])


def test_hidden_cells_are_read_and_noted():
    def finish(book, sheet):
        sheet.set_row(2, options={"hidden": True})
        sheet.set_column(8, 8, options={"hidden": True})
        book.add_worksheet().activate()
        sheet.hide()

    runs, notices = read(as_xlsx({"old": [HEADER, *ROWS]}, finish))
    assert runs == RUNS
    assert "(worksheet 'old', row 3; column I; worksheet 'old')" in notices["hidden_content"]


def test_an_old_workbook_keeps_its_dates_merges_and_formatting():
    rows = [HEADER, ROWS[0], *(["", *row[1:]] for row in ROWS[1:])]
    runs, notices = read(as_xls(rows, struck_rows=[5], hidden_rows=[2], merges=[(1, 5, 0)], from_1904=True))
    assert (runs, sorted(notices)) == (RUNS[:4], ["hidden_content", "struck_through"])


def test_a_formula_counts_only_with_a_real_result():
    def workbook(result):
        return as_xlsx(
            {"s": [HEADER, ROWS[2]]}, lambda _, sheet: sheet.write_formula("J2", "=9-0.5", None, result)
        )

    unflagged = rewritten(workbook(0), (b' fullCalcOnLoad="1"', b""))
    assert read(workbook(8.5))[0] == [RUNS[2]]
    for content in (workbook(0), unflagged):
        assert "cell J2 (impact_speed_kph): it is a formula" in read(content)[0][0]
    assert "gives an error" in read(workbook("#REF!"))[0][0]


def test_a_formula_that_is_not_read_does_no_harm():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in ([*HEADER, "speed_reduction_kph", "reduction_rate"], [*ROWS[2], "=I2-J2", "=K2/I2"]):
        book.active.append(row)
    book.create_sheet("集計").append(["件数", "=COUNT(Sheet!F:F)"])
    book.save(content)
    runs, notices = read(content.getvalue())
    assert (runs, list(notices)) == ([RUNS[2]], ["unread_worksheet"])


def test_columns_and_comments_without_effect_are_noted():
    text = "run_id,status,empty,制動前ブレーキ温度 (℃)\na,NG,,80\n※ b はファウル\n以上"
    with collecting() as notices:
        assert described(read_runlogs({"l.csv": text.encode()}), "a")["brake_temp_c"] == 80
    said = {notice.kind: (notice.source, notice.message) for notice in notices}
    assert said.keys() == {"unread_column", "unread_row"}
    assert said["unread_column"][0] == "l.csv"
    assert "effect: 'status'." in said["unread_column"][1]
    assert "(row 3)" in said["unread_row"][1]


def test_an_example_row_is_no_run():
    runs, notices = read(as_csv([["No", *HEADER], ["記入例", *ROWS[2]], [1, *ROWS[0]], ["合計", "", 1]]))
    assert runs == RUNS[:1]
    assert "(row 2; row 4)" in notices["unread_row"]


def test_a_vehicle_may_be_named_example():
    vehicles = read_vehicles("vehicle_id\nEXAMPLE\nTotal\n記入例".encode(), "v", load_rules())
    assert list(vehicles) == ["EXAMPLE", "Total"]


def test_the_forms_words_for_a_declared_speed():
    text = "車両ID,(1) AEBS 試験開始速度 CBF (km/h),FCWS test end speed CBL\nA,20,50"
    vehicle = read_vehicles(text.encode(), "v", load_rules())["A"]
    assert (vehicle.start_kph, vehicle.end_kph) == ({("CBF", "AEBS"): 20}, {("CBL", "FCWS"): 50})


def test_all_faults_of_a_sheet_are_named_at_once():
    with pytest.raises(BrakelineError) as caught:
        read_vehicles(b"vehicle_id,width_mm,has_fcws\nA,1.8,maybe\nB,wide,", "v", load_rules())
    assert sorted(line.split("cell ")[1][:2] for line in str(caught.value).splitlines()) == ["B2", "B3", "C2"]


def test_ways_to_say_that_there_was_no_foul():
    nothing = [
        "N/A",
        "NA",
        "<NA>",
        "no",
        "Ｎｏ",
        "なし",
        "ﾅｼ",
        "無",
        "無し",
        "特になし",
        "特になし。",
        "０",
        "0.0",
        *"-ー―－",
    ]
    assert [text for text in nothing if not is_no_reason(text)] == []
    assert not any(map(is_no_reason, ["no video", "映像なし", "無効", "NG", "1", "?", "×"]))
