"""The maker's pre-data form. Each expected reduction is worked out by hand from the runs beside it."""

import pytest

from brakeline.errors import BrakelineError
from brakeline.io.notices import collecting
from brakeline.io.sheets.predata import read_predata, read_predata_files
from brakeline.model.case import Case
from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle
from tests.support.sheets import as_csv, as_xlsx, full_width

VEHICLES = {"V1": Vehicle("V1", "アルファ"), "V2": Vehicle("V2", "Beta")}
MAKERS, LABS = "【自動車等アセスメント情報提供事業実施細則で定める事前データ用】", "【試験機関記入用】"
HEADER = [
    ["速度条件", "試験回数", "回避可否 (*)", "(a)", "(b)", "(c)=(a)-(b)", "(d)=(c)/(a)", "速度低減率 中央値"],
    ["", "", "", "初期速度", "衝突速度", "速度低減量", "速度低減率", ""],
]
LEGEND = ["(*)○：衝突回避、 P：パス（回避扱い）、 △：速度低減、 ×：不作動、 -：未実施"]


def cover(head=MAKERS, model="メーカー・6AA-X1（アルファ）"):
    return [
        ["付表 3 衝突被害軽減制動制御装置 [対自転車] 性能試験の試験結果"],
        [head],
        ["試験年月日： 年 月 日 場所："],
        ["(1) 車名・型式（通称名）：", model],
        ["(1) AEBS 試験開始速度 CBL: km/h CBF: 10 km/h CBNO: km/h"],
        ["4. 試験結果"],
    ]


def table(title, runs_by_speed):
    rows = []
    for speed, runs in runs_by_speed.items():
        for attempt, run in enumerate([*runs, [], [], []][:3], 1):
            rows.append([f"{speed}km/h" if attempt == 1 else "", f"{attempt}回目", *run])
    return [[title], *HEADER, *rows, LEGEND]


CBL = table("(1) CBL の AEBS 試験", {40: [["○", 25.2, "-", 25.2, 1], ["○", 25.1]], 50: [], 60: [["-"]]})
CBF = table(
    "(3) CBF の AEBS 試験",
    {
        10: [["○"]],
        15: [["P"]],
        20: [["×", "", 20.1, -20.1]],  # the formula takes the blank for 0
        25: [["", "", "", 0, "#DIV/0!"]],  # not filled in
        30: [["△", 30.2, 10.0], ["△", 30.1, 20.1], ["△", 30.3, 15.0]],
        35: [["△", "", "", 12.5]],
        40: [["○"], ["△", 40.2, 10.0], ["○"]],
        45: [["△", 45.0, 27.0, 18.0, 0.4, "40%"], ["△", 45.0, 22.5]],
        60: [["△", 60.2, 41.0], ["△", 60.1, 45.0]],
    },
)
REDUCTIONS = {Case(None, "CBL", "AEBS", 40): 25} | {
    Case(None, "CBF", "AEBS", speed): reduction
    for speed, reduction in {10: 10, 15: 15, 20: 0, 30: 15.3, 35: 12.5, 40: 40, 45: 18, 60: 15.1}.items()
}
FORM = cover() + CBL + CBF + table("(4) CBF の FCWS 試験", {10: [], 15: []})


def read(content, source="predata.csv"):
    return read_predata(content, source, load_rules(), VEHICLES)


@pytest.mark.parametrize(
    "content",
    [
        as_csv(FORM, "cp932"),
        as_csv([["", *row] for row in full_width(FORM)], "utf-16", "\t"),
        as_xlsx({"付表3": FORM}),
        as_xlsx({"諸元": cover(), "CBL": CBL, "CBF": CBF}),
        as_xlsx({"V1": cover(model="") + CBL + CBF}),
    ],
    ids=["cp932", "indented and full-width", "workbook", "a worksheet for each", "named by its worksheet"],
)
def test_the_form_however_it_is_kept(content):
    assert read(content) == {"V1": {"bicycle": REDUCTIONS}}


def test_forms_of_several_makers_beside_a_plain_table():
    english = [
        ["[For advance data as defined in the detailed regulations]"],
        ["(2) FCWS test for CBL"],
        ["Velocity Conditions", "Number of Tests", "Avoided or Not (*)", "(a)", "(b)"],
        ["", "", "", "Initial Velocity", "Speed at Collision"],
        ["50km/h", "1st", "△", 35.2, 10.1],
    ]
    plain = [
        ["vehicle_id", "protocol", "scenario", "system", "test_speed_kph", "speed_reduction_kph"],
        ["V2", "car", "CCRs", "AEBS", 40, 12],
    ]
    files = {"predata.xlsx": as_xlsx({"a": plain, "b": FORM}), "predata/V2.csv": as_csv(english)}
    assert read_predata_files(files, load_rules(), VEHICLES) == {
        "V1": {"bicycle": REDUCTIONS},
        "V2": {"car": {Case(None, "CCRs", "AEBS", 40): 12}, "bicycle": {Case(None, "CBL", "FCWS", 50): 25.1}},
    }
    files["predata/new.csv"] = as_csv(cover() + table("CBF AEBS", {30: [["○"]]}))
    with pytest.raises(BrakelineError, match=r"predata/new\.csv.*predata\.xlsx gives 15\.3 for CBF AEBS 30"):
        read_predata_files(files, load_rules(), VEHICLES)


def test_the_labs_own_results_are_never_taken_for_predata():
    labs = cover(LABS) + table("CBF AEBS", {50: [["○"]]})
    with collecting() as notices:
        assert read(as_xlsx({"付表2": labs, "付表3": FORM})) == {"V1": {"bicycle": REDUCTIONS}}
    assert [notice.kind for notice in notices] == ["unread_worksheet"]
    with pytest.raises(BrakelineError, match="row 2: this form holds the lab's results"):
        read(as_csv(labs))


@pytest.mark.parametrize(
    ("runs", "model", "cause"),
    [
        ({30: [["○"], ["△", 30.1, 20.1]]}, "Beta", "cell C11.*two runs of CBF AEBS 30 km/h differ"),
        ({30: [["△", 30.1]]}, "Beta", "cell E10.*needs both speeds"),
        ({30: [["△", 30.1, 20.1, 15]]}, "Beta", "cell F10.*differ by 10.0"),
        ({30: [["", "", "", "", "", 0.5]]}, "Beta", "cell C10.*only a rate"),
        ({32: [["○"]]}, "Beta", "cell A10.*no case of bicycle"),
        ({30: [["○"]]}, "Beta Sport", "row 4: the vehicle 'Beta Sport' is not in the vehicles sheet"),
        ({30: [["○"]]}, "", "predata.csv names no vehicle"),
    ],
)
def test_a_doubtful_form_stops_the_job(runs, model, cause):
    with pytest.raises(BrakelineError, match=cause):
        read(as_csv(cover(model=model) + table("CBF AEBS", runs)))


def test_a_blank_form_gives_a_notice():
    with collecting() as notices:
        assert read(as_csv(cover(model="") + table("CBF AEBS", {30: []}))) == {}
    assert [notice.kind for notice in notices] == ["empty_sheet"]
