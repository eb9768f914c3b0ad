"""From an empty folder and a logger's CSV to a valid verdict."""

import csv
import re
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from deltalake import write_deltalake

from brakeline.io.folders.locate import open_folder
from brakeline.io.notices import collecting
from brakeline.io.scan import scan
from brakeline.io.settings import read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.results import read_results
from brakeline.io.sheets.table import read_tables
from brakeline.io.sheets.values import parse_flag, parse_word
from brakeline.messages import showing
from brakeline.model.rules.load import load_rules
from brakeline.prepare.check import check_folder
from brakeline.prepare.starter.workbooks import choices, templates
from tests.support import loggers
from tests.support.jobs import SHEET_HEADER, brakeline, put
from tests.support.recordings import channels, hit

RUN = loggers.channels()
# As a driving robot exports it, with the antenna 2 m behind the nose.
EXPORT = {
    "Time (s)": RUN["time_s"],
    "X position (m)": RUN["vut_x_m"] - 2,
    "Y position (m)": RUN["vut_y_m"],
    "Forward velocity (m/s)": RUN["vut_speed_kph"] / 3.6,
    "Forward acceleration (m/s2)": RUN["vut_accel_mps2"],
    "Yaw velocity (deg/s)": RUN["vut_yaw_rate_dps"],
    "SR Velocity (deg/s)": RUN["steering_rate_dps"],
    "Target X position (m)": RUN["target_x_m"],
    "Target Y position (m)": RUN["target_y_m"],
    "Target forward velocity (m/s)": RUN["target_speed_kph"],
}
DESCRIBED = loggers.DESCRIPTORS | {"started_at": datetime(2024, 6, 3, 10, 30)}


def fill(path, values):
    """Type values into the first row under the headings, as in Excel."""
    book = openpyxl.load_workbook(path)
    for heading in book.active[1]:
        if (name := heading.value.split("\n")[-1]) in values:
            book.active.cell(2, heading.column).value = values[name]
    book.save(path)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run1.csv").write_bytes(loggers.plain_csv(EXPORT))
    return tmp_path / "mine"


def test_four_commands_and_one_round_of_blanks_give_a_valid_verdict(folder, capsys):
    assert brakeline("init", "mine", "--from", "run1.csv") == 0
    assert brakeline("check", "mine") == 1
    asked = capsys.readouterr().out.partition("Problems")[2]
    # The protocol, the scenario and the speed are suggested from the log.
    blanks = ("vehicle_id", "started_at", "system", "brake_temp_c", "antenna_to_nose.forward_m")
    assert [name for name in blanks if name not in asked] == []
    assert "It has no" not in asked

    profile = folder / "tracks" / "main.toml"
    drafted = profile.read_text(encoding="utf-8")
    profile.write_text(drafted.replace('forward_m = "?"', "forward_m = 2", 1).replace('"?"', "0"), "utf-8")
    fill(folder / "vehicles.xlsx", {"vehicle_id": "007", "width_mm": 1800})
    fill(folder / "runlogs" / "runlog.xlsx", DESCRIBED)

    assert brakeline("check", "mine") == 0
    assert capsys.readouterr().out.startswith("Found 1 run in 1 file, and no problem.")
    assert brakeline("run", "mine", "--out", "out") == 0
    capsys.readouterr()
    assert brakeline("show", "runs", "--out", "out", "--format", "csv") == 0
    (run,) = csv.DictReader(capsys.readouterr().out.splitlines())
    # 3.6 * sqrt(80) = 32.2 km/h at contact.
    assert (run["vehicle_id"], run["status"], run["impact_speed_kph"]) == ("007", "valid", "32.2")


@pytest.mark.parametrize("language", ["en", "ja"])
def test_each_heading_has_a_note_and_is_read_back_as_is_each_listed_word(folder, language):
    assert brakeline("init", "mine", "--lang", language) == 0
    rules = load_rules()
    for path, template in templates(rules).items():
        sheet = openpyxl.load_workbook(folder / path).active
        assert {"。" in cell.comment.text for cell in sheet[1]} == {language == "ja"}
        (table,) = read_tables(
            (folder / path).read_bytes(), path, Headings(dict.fromkeys(template.columns, "")), ()
        )
        assert list(table.columns) == list(template.columns)
        for rule in sheet.data_validations.dataValidation:
            name = template.columns[min(cells.min_col for cells in rule.sqref.ranges) - 1]
            words, ours = rule.formula1.strip('"').split(","), choices(name, rules)
            if ours == ("yes", "no"):
                assert list(map(parse_flag, words)) == [True, False]
            else:
                assert [parse_word(name, word, ours) for word in words] == list(ours)
    data = open_folder(folder)
    settings = read_settings(read_settings_files(data, scan(data)))
    with collecting() as notices:
        assert read_results(data.read("results/results.xlsx"), "r.xlsx", rules, {}) == []
    assert (settings.vehicles, settings.notices, notices) == ({}, (), [])


def test_init_adds_and_never_replaces(folder, capsys):
    put(folder, "vehicles.csv", "vehicle_id\nA\n")
    assert brakeline("init", "mine", "--from", "run1.csv", "--track", "east") == 0
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    assert folder / "vehicles.xlsx" not in before
    assert brakeline("init", "mine", "--from", "run1.csv", "--track", "east") == 0
    assert {path: path.read_bytes() for path in folder.rglob("*.*")} == before

    (folder.parent / "run1.csv").write_bytes(loggers.plain_csv())
    assert brakeline("init", "mine", "--from", "run1.csv", "--track", "east") == 1
    assert "is there already" in capsys.readouterr().err
    loggers.write_files(folder.parent / "day2", {"run1.csv": loggers.plain_csv(), "run1.mp4": "x"})
    assert brakeline("init", "mine", "--from", "day2", "--track", "east") == 0
    added = {path.relative_to(folder).as_posix() for path in folder.rglob("*.*") if path not in before}
    assert added == {"telemetry/east/day2/run1.csv", "runlogs/runlog-2.xlsx"}


def test_a_log_that_can_be_read_gets_its_case_suggested(folder):
    (folder.parent / "ours.csv").write_bytes(loggers.plain_csv())
    assert brakeline("init", "mine", "--from", "ours.csv") == 0
    header, row = openpyxl.load_workbook(folder / "runlogs" / "runlog.xlsx").active.iter_rows()
    cells = {heading.value: cell for heading, cell in zip(header, row, strict=True)}
    # The car drives at 50.4 km/h toward a standing target.
    assert [cells[name].value for name in ("file", "scenario", "test_speed_kph")] == [
        "main/ours.csv",
        "CCRs",
        50,
    ]
    to_fill = {name for name, cell in cells.items() if cell.fill.patternType}
    assert to_fill == {"started_at", "vehicle_id", "system", "brake_temp_c"}


def test_a_blank_folder_is_not_yet_ready(folder, capsys):
    assert (brakeline("init", "mine"), brakeline("check", "mine")) == (0, 1)
    said = capsys.readouterr().out
    assert "vehicles.xlsx has no vehicle yet" in said
    assert "no runs yet" in said


@pytest.mark.parametrize(("log", "said"), [("absent.csv", "absent.csv"), ("run.vbb", "VBOX Test Suite")])
def test_a_wrong_log_leaves_nothing_behind(folder, capsys, log, said):
    (folder.parent / "run.vbb").write_bytes(b"\0\1")
    assert brakeline("init", "mine", "--from", log) == 1
    assert said in capsys.readouterr().err
    assert not folder.exists()


def test_check_names_everything_at_once_without_the_heavy_imports(folder):
    unsteered = {name: values for name, values in RUN.items() if name != "steering_rate_dps"}
    row = "2024/6/3 10:30,car,CCRs,AEBS,50"
    files = {
        "vehicles.csv": "vehicle_id,width_mm,has_fcws\nV1,1800,maybe\n",
        "predata.ods": "x",
        "reviews.csv": "vehicle_id,run_id,decision,reason,reviewer,reviewed_on\nV1,zz,void,r,A,2024/6/4\n",
        "runlogs/l.csv": "file,vehicle_id,started_at,protocol,scenario,system,test_speed_kph,status\n"
        f"a.csv,V1,{row},NG\nb.csv,V9,{row},\nlost.csv,V1,{row},\n",
        "results/r.csv": f"{SHEET_HEADER}V1,bicycle,,CBF,AEBS,20,,1,2005/6/5,○,,\n"
        "V1,bicycle,,CBF,AEBS,20,,2,2005/6/5,△,,\n",
        "telemetry/a.csv": loggers.plain_csv(unsteered),
        "telemetry/b.csv": loggers.plain_csv(),
        "telemetry/east/c.csv": loggers.plain_csv(EXPORT),
        "tracks/east.toml": '[channels]\nvut_x_m = "X pos"\nvut_y_m = "Y pos"',
        "tracks/west.toml": "",
    }
    loggers.write_files(folder, files)
    script = (
        "import sys; from pipelines.cli import main; status = main(['check', sys.argv[1]]);"
        "print('heavy:', sorted({'apache_beam', 'great_expectations', 'scipy'} & set(sys.modules)), status)"
    )
    said = subprocess.run(
        [sys.executable, "-c", script, folder],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        encoding="utf-8",
        check=True,
    ).stdout
    problems, _, notices = said.partition("Notices")
    expected = ["predata.ods", "cell C2", "'V9'", "no steering_rate_dps", "no brake_temp_c", "X pos", "Y pos"]
    assert [text for text in (*expected, "cell K3", "no run 'zz'") if text not in problems] == []
    assert [text for text in ("'status'", "lost.csv", "west.toml", "2005-06-05") if text not in notices] == []
    assert said.endswith("heavy: [] 1\n")


def test_check_in_japanese_leaves_no_english_and_alters_no_name(folder):
    name = "Car in blue. It has no rows"
    files = {
        "vehicles.csv": f"vehicle_id,width_mm,has_fcws,It is blank\n{name},1800,maybe,x\nV2,18\n",
        "predata.csv": "vehicle_id,protocol,scenario,system,test_speed_kph,speed_reduction_kph\n"
        f"{name},car,CCRs,AEBS,42,1\n{name},cars,CCRs,AEBS,40,1\n",
        "reviews.csv": "vehicle_id,run_id,decision,reason,reviewer,reviewed_on\n"
        f"{name},2-Jan,void,r,A,2024/6/4\n",
        "runlogs/l.csv": "file,started_at,vehicle_id,protocol,scenario,system,test_speed_kph\n"
        f"lost.csv,4/1/2023\n{name}.csv,2023/4/1,{name},car,CCRs,AEBS,50\n",
        "results/r.csv": f"{SHEET_HEADER}{name},bicycle,,CBF,AEBS,20,,1,2005/6/5,×,20,10\n",
        "rules/a.toml": 'protocol = "car"\nscoring.retst = { value = 4, clause = "x" }',
        f"telemetry/{name}.csv": loggers.plain_csv(),
        "tracks/west.toml": "",
    }
    loggers.write_files(folder, files)
    with showing("ja"):
        said = "\n".join(check_folder(open_folder(folder)).lines())
    assert f"telemetry/{name}.csv" in said and "'It is blank'" in said
    ours = said.replace(name, "").replace("It is blank", "").replace("brakeline check", "")
    assert re.findall(r"[A-Za-z]{2,} [a-z]{2,}\b.*|not_activated|\brow\b", ours) == []


def test_a_delta_table_is_copied_with_its_log_and_drafted_as_one(folder):
    write_deltalake("lake", pa.table(channels(hit("CBL"))))
    write_deltalake("lake", pa.table(channels(hit("CPF"))), mode="overwrite")
    assert brakeline("init", "mine", "--from", "lake") == 0
    assert len(list(folder.glob("telemetry/main/lake/_delta_log/*.json"))) == 2
    header, row = openpyxl.load_workbook(folder / "runlogs" / "runlog.xlsx").active.iter_rows()
    cells = {heading.value: cell for heading, cell in zip(header, row, strict=True)}
    assert (cells["file"].value, cells["scenario"].value) == ("main/lake", "CPF")
    assert cells["lighting"].fill.patternType  # a night run needs it


def test_each_makers_form_is_read_from_the_predata_folder(folder):
    form = "【事前データ用】\nCBF の AEBS 試験\n"
    form += "速度条件,試験回数,回避可否,初期速度,衝突速度\n30km/h,1回目,△,30.2,{}\n"
    files = {"predata/V1.csv": form.format(10), "predata/V2.csv": form.format(20)}
    loggers.write_files(folder, files | {"vehicles.csv": "vehicle_id\nV1\nV2\n"})
    data = open_folder(folder)
    predata = read_settings(read_settings_files(data, scan(data))).predata
    assert [list(predata[vehicle]["bicycle"].values()) for vehicle in ("V1", "V2")] == [[20.2], [10.2]]
