import pickle
from dataclasses import replace
from datetime import date

import pytest

from brakeline.errors import Reject
from brakeline.io.sheets.results import read_results
from brakeline.model.case import Case
from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle
from tests.support.sheets import SAVINGS, as_csv, as_xlsx

VEHICLES = {"007": Vehicle("007", name="試験車 A"), "V2": Vehicle("V2")}
HEADER = "vehicle_id,protocol,scenario,system,test_speed_kph,attempt,test_date,outcome"
HEADER += ",initial_speed_kph,impact_speed_kph"
CBL = Case(None, "CBL", "AEBS", 40)


def read(content, source="results/a.csv"):
    return read_results(
        content.encode() if isinstance(content, str) else content, source, load_rules(), VEHICLES
    )


def row(ending):
    return read(f"{HEADER}\n007,bicycle,CBL,AEBS,40,1,2023-04-01,{ending}")


def facts(runs):
    assert [str(run.reject) for run in runs if run.reject] == []
    return [(run.case, run.attempt, run.outcome, run.initial_speed_kph, run.impact_speed_kph) for run in runs]


@pytest.mark.parametrize("saving", SAVINGS)
def test_rows_however_they_are_saved(saving):
    start = ["007", "対自転車", "CBL", "AEBS", 40]
    suffix, content = SAVINGS[saving](
        [
            HEADER.split(","),
            [*start, 1, "2023/4/1", "△", 25.25, 10.5],
            [*start, "2回目", "R5.4.1", "〇", "", ""],
            [*start, "3rd", "2023年4月1日", "Not Activated", "", ""],
            [*start[:-1], 50, 1, "", "P", "", ""],
            [*start[:-1], 60, "", "", "-", "", ""],
        ]
    )
    runs = read(content, f"a.{suffix}")
    # The bicycle rides ahead at 15 km/h, so the closing test speed is 25.
    assert facts(runs) == [
        (CBL, 1, "mitigated", 25.25, 10.5),
        (CBL, 2, "avoided", 25, None),
        (CBL, 3, "not_activated", 25, 25),
    ]
    assert {(r.vehicle_id, r.protocol, r.test_date) for r in runs} == {("007", "bicycle", date(2023, 4, 1))}


@pytest.mark.parametrize(("marks", "outcome"), [("○〇◯⭕OＯ", "avoided"), ("×✕✖XxＸ", "not_activated")])
def test_look_alike_marks(marks, outcome):
    assert {row(f"{mark},,")[0].outcome for mark in marks} == {outcome}


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("△,25.0,25.1", "cell J2.*above the initial"),
        ("○,25.0,3", "cell J2.*avoidance has no impact"),
        ("△,25.0,", "cell J2.*needs both"),
        ("△,,10", "cell I2.*needs both"),
        ("△,25.0,25.0", "cell H2.*reduction of 0.0"),
        ("×,25.0,20", "cell H2.*reduction of 5.0"),
        ("△,40.2,20", "cell I2.*closing test speed of 25"),
        ("△,25,-1", "cell J2.*outside"),
        ("△,25,2,10,5", "more cells"),
        ("P,25,10", "cell H2.*not driven"),
        ("?,25,10", "cell H2.*not an outcome"),
        (",25,10", "cell H2.*blank"),
        (",,", "cell H2.*blank"),
    ],
)
def test_a_contradictory_row_is_rejected_with_its_case(ending, message):
    (run,) = pickle.loads(pickle.dumps(row(ending)))
    assert (run.reject.reason, run.place, run.vehicle_id, run.case) == ("bad_value", "row 2", "007", CBL)
    with pytest.raises(Reject, match=message):
        raise run.reject


def test_one_bad_row_costs_no_other():
    rows = ["X,bicycle,CBL,AEBS,40,1,2023/4/1,○,,", "007,bicycle,CBL,AEBS,40,1,4/1/2023,○,,", "007,bicycle"]
    runs = read("\n".join([HEADER, *rows, HEADER, "v2,bicycle,CBL,AEBS,40,1,2023-03-31T15:00Z,○,,"]))
    assert [run.reject and run.reject.reason for run in runs][:2] == ["unknown_vehicle", "bad_value"]
    assert "cell G3" in runs[1].reject.message
    assert (runs[2].place, runs[2].reject.reason) == ("row 4", "bad_value")
    assert (runs[3].vehicle_id, runs[3].test_date, runs[3].reject) == ("V2", date(2023, 4, 1), None)


def test_a_blank_speed_continues_only_later_attempts():
    rows = ["CBL,AEBS,40,1", "CBL,AEBS,,2", "CBL,FCWS,,3", "CBL,FCWS,50,1", "CBL,FCWS,,1"]
    runs = read("\n".join([HEADER, *(f"007,bicycle,{cells},2023/4/1,○,," for cells in rows)]))
    assert [run.case and run.case.test_speed_kph for run in runs] == [40, 40, None, 50, None]


def test_warning_lead():
    start = "007,bicycle,CBL,AEBS,40,1,2023/4/1,×,,,"
    runs = read("\n".join([f"{HEADER},warning_lead_s", *(start + lead for lead in ("", "1.25", "警報なし"))]))
    assert [(r.warning_known, r.warning_lead_s) for r in runs] == [(False, None), (True, 1.25), (True, None)]


def test_a_file_without_a_needed_column_is_rejected_whole():
    with pytest.raises(Reject, match="row 1: the header lacks attempt") as caught:
        read(HEADER.replace("attempt,", ""))
    assert caught.value.reason == "missing_column"


def official_table(title, initial="初期速度", impact="衝突速度"):
    return [
        [title],
        [
            "速度条件",
            "試験回数",
            "回避可否 (*)",
            "(a)",
            "(b)",
            "(c)=(a)-(b)",
            "(d)=(c)/(a)",
            "速度低減率 中央値",
        ],
        ["", "", "", initial, impact, "速度低減量", "速度低減率", ""],
        ["40km/h", "1回目", "△", 25.2, 10.1, 15.1, 0.6, 0.6],
        ["", "2回目", "○", 25.1, "-", 25.1, 1],
        ["", "3回目"],
        ["50km/h", "1回目", "P"],
        ["(*)○：衝突回避、 P：パス（回避扱い）、 △：速度低減、 ×：不作動、 -：未実施"],
    ]


COVER = [
    ["付表2 衝突被害軽減制動制御装置〔対自転車〕性能試験の試験結果"],
    ["試験年月日： 年 月 日 場所："],
    ["(1) 車名・型式（通称名）：", "試験車Ａ"],
    ["(1) AEBS 試験開始速度", "CBL:", "40 km/h"],
    ["第1日 試験年月日: 令和6年3月29日 場所: つくば"],
    ["第2日", "試験年月日:", "令和6年4月2日"],
    ["4. 試験結果"],
]
TABLES = [
    *official_table("(1) CBL の AEBS 試験", "初期速度差", "衝突時 相対速度"),
    *official_table("(4) CBFのFCWS試験"),
]
FORM_RUNS = [
    (case, *run)
    for case in (CBL, Case(None, "CBF", "FCWS", 40))
    for run in ((1, "mitigated", 25.2, 10.1), (2, "avoided", 25.1, None))
]


def test_the_official_form_as_csv():
    runs = read(as_csv(COVER + TABLES, "cp932"))
    assert facts(runs) == FORM_RUNS
    assert {(r.vehicle_id, r.protocol, r.test_date, r.track) for r in runs} == {
        ("007", "bicycle", date(2024, 3, 29), "つくば")
    }


def test_the_official_form_as_a_workbook_with_a_cover_and_merged_cells():
    def merge(book, sheet):
        for top in (1, 9):
            for column in (0, 1, 2, 7):
                sheet.merge_range(top, column, top + 1, column, TABLES[top][column])
            sheet.merge_range(top + 2, 0, top + 4, 0, "40km/h")

    runs = read(as_xlsx({"諸元": COVER, "結果": TABLES}, merge), "a.xlsx")
    assert runs[0].place == "worksheet '結果', row 4"
    assert [replace(run, place="") for run in runs] == [
        replace(run, place="") for run in read(as_csv(COVER + TABLES))
    ]


def test_the_english_form_takes_its_vehicle_from_the_file_name():
    rows = [
        ["※ Test date (YYYY/MM/DD): 2024/03/29 Place: _____"],
        ["(1) AEBS test for CBL"],
        ["Velocity Conditions", "Number of Tests", "Avoided or Not (*)", "(a)", "(b)"],
        ["", "", "", "Initial Velocity Difference", "Relative Speed at Collision"],
        ["40km/h", "1st", "△", 25.2, 10.1],
    ]
    (run,) = read(as_csv(rows), "results/V2.csv")
    assert (facts([run]), run.vehicle_id, run.track) == (FORM_RUNS[:1], "V2", None)


def test_a_night_form_takes_its_lighting_from_above():
    rows = [
        *COVER,
        ["街灯なし試験"],
        *official_table("(1) CPFO の AEBS 試験"),
        *official_table("CPF AEBS 街灯あり"),
    ]
    assert [str(r.case) for r in read(as_csv(rows))[::2]] == [
        "unlit CPFO AEBS 40 km/h",
        "lit CPF AEBS 40 km/h",
    ]


def test_a_table_never_takes_the_title_of_the_one_before():
    with pytest.raises(Reject, match="lacks scenario, system"):
        read(as_csv(COVER + TABLES + official_table("(5) 追加")))


def test_a_stated_reduction_must_agree():
    content = as_csv(COVER + TABLES).replace(b"15.1", b"17.1", 1)
    assert "differ by 15.1" in read(content)[0].reject.message


def test_the_makers_form_is_not_taken_for_results():
    with pytest.raises(Reject, match="holds pre-data"):
        read(as_csv([["【事前データ用】"], *COVER, *TABLES]))
