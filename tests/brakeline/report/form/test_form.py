"""The official form: what it shows, and that it reads back to the same results."""

import io
import shutil
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from polars.testing import assert_frame_equal

from brakeline.io.sheets.results import read_results
from brakeline.model.vehicle import Vehicle
from brakeline.report.form.workbook import form_of
from brakeline.report.site.fingerprints import of_forms
from brakeline.report.tables import Tables
from brakeline.simulate.programme import simulate
from tests.support.jobs import put, run
from tests.support.runs import log, write
from tests.support.sign_off import finished_car, put_results, put_reviews

VEHICLES = (
    "vehicle_id,name,width_mm,frame_number,tyre_size_rear,start_kph_CBF_AEBS,"
    + ",".join(f"test_load_{axle}_{side}_dan" for axle in ("front", "rear") for side in ("left", "right"))
    + "\nV1,=1+1,1900,ZZ-001,195/65R15,20,460,440,310,290\n"
)


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    put(data, "vehicles.csv", VEHICLES)
    put_results(data, finished_car("V1"))
    write(
        data,
        "day.parquet",
        log("CBL", 40, brake_ttc_s=2, run_id="a", weather="晴れ", air_temp_c=21.0, wind_speed_mps=1.5),
        log("CBL", 40, brake_ttc_s=2, run_id="b", minute=10, brake_temp_c=20.0),
        log("CBL", 40, brake_ttc_s=2, run_id="c", minute=95, weather="曇り", air_temp_c=18.0),
    )
    put_reviews(
        data,
        "V1,a,correct,=cmd|touch,test lead,2023-09-02,mitigated,5,https://example.org/a.mp4",
        "V1,c,void,<r>no video</r>,test lead,2023-09-02,,,javascript:alert(1)",
    )
    return Tables(run(data, tmp_path_factory.mktemp("out")))


def lines(content, worksheet=0):
    sheet = openpyxl.load_workbook(io.BytesIO(content)).worksheets[worksheet]
    return "\n".join(
        " | ".join(str(v) for v in row if v is not None) for row in sheet.iter_rows(values_only=True)
    )


def test_it_has_the_four_sections_in_the_forms_own_order(tables):
    text = lines(form_of(tables, "V1", "bicycle").workbook())
    in_order = (
        "UNFINISHED",
        tables.release.release_id,
        "provisional points",
        "1. 試験自動車の諸元",
        "Frame number: | ZZ-001",
        "Size | 195/65R15",
        "Front | 460 | 440 | 900 | 1500 | 60",
        "Rear | 310 | 290 | 600 | 40",
        "2. 試験時の条件設定等",
        "CBL: 40 km/h | CBF: 20 km/h | CBNO: 10 km/h",
        "900 | 600 | 300 | 0 | -300 | -600 | -900",  # 1,900 mm less 50 mm a side, from the left
        "3. 環境条件",
        "Day 1 | 2023/09/01 | north | 19:00 | 晴れ | 21 | 1.5 | 20:35 | 曇り | 18",
        "(1) CBL の AEBS 試験",
        "初期速度差",
        "訂正 / correct",
        "(2) CBL の FCWS 試験",
        "(3) CBF の AEBS 試験",
        "(6) CBNO の FCWS 試験",
    )
    places = [text.index(words) for words in in_order]
    assert places == sorted(places)


def test_a_finished_form_has_no_mark_and_no_second_worksheet(tables):
    content = form_of(tables, "V1", "car").workbook()
    assert "unfinished" not in lines(content).lower()
    assert len(openpyxl.load_workbook(io.BytesIO(content)).worksheets) == 1


def test_reviews_and_fouls_are_listed_and_users_text_stays_text(tables):
    content = form_of(tables, "V1", "bicycle").workbook()
    text = lines(content, 1)
    # From a closing speed of 25.2 to 5 km/h: 20.2 / 25.2 = 0.80.
    assert "=cmd|touch | test lead | 2023/09/02 | 有効 / valid ○ 1.00\n→ 有効 / valid △ 0.80" in text
    assert "<r>no video</r>" in text and "brake_temp: 20 °C" in text
    cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(content)) for row in sheet for cell in row]
    assert "f" not in {cell.data_type for cell in cells}
    assert [cell.hyperlink.target for cell in cells if cell.hyperlink] == ["https://example.org/a.mp4"]
    assert not any("externalLink" in name for name in zipfile.ZipFile(io.BytesIO(content)).namelist())


def test_its_fingerprint_follows_the_vehicles_row(tables):
    edited = Tables(tables.release)
    assert of_forms(edited) == of_forms(tables)
    edited.vehicles = {"V1": replace(tables.vehicles["V1"], form={})}
    assert set(of_forms(edited).values()).isdisjoint(of_forms(tables).values())


@pytest.mark.parametrize(
    "vehicle_id", ['=HYPERLINK("http://a")', "007", "Place: 1", "<b>車両：Ａ</b>", "date"]
)
def test_any_vehicle_id_comes_back(tables, vehicle_id):
    vehicle = Vehicle(vehicle_id, name="CBF AEBS 事前データ用")
    content = form_of(tables, "V1", "bicycle")._replace(vehicle=vehicle).workbook()
    runs = read_results(content, "a.xlsx", tables.rules, {vehicle_id: vehicle})
    assert [(one.vehicle_id, one.run_id, one.reject) for one in runs] == [(vehicle_id, "a", None)]


def test_a_simulated_programme_reads_back_to_the_same_cases_and_scores(tmp_path):
    simulate(tmp_path / "data", vehicles=4, layout="day")
    first, again = Tables(run(tmp_path / "data", tmp_path / "out")), tmp_path / "again"
    (again / "results").mkdir(parents=True)
    for path in (tmp_path / "data").glob("*.csv"):
        shutil.copy(path, again)
    for vehicle_id, protocol in first.assessments():
        content = form_of(first, vehicle_id, protocol).workbook()
        (again / "results" / f"{vehicle_id}-{protocol}.xlsx").write_bytes(content)
    assert "Simulated data" in lines(content)
    second = run(again, tmp_path / "second")
    assert second.table("rejects")["message"].to_list() == []
    assert {"passed", "from_aebs", "driven"} <= set(first["cases"]["basis"])
    assert {"wrap25", "fast"} <= set(first["cases"].filter(basis="driven")["variant"])
    for name in ("cases", "scores"):
        # On the form, every run has the assessment's first date.
        before, after = (
            rows.drop("flags", "last_run_on", strict=False) for rows in (first[name], Tables(second)[name])
        )
        assert_frame_equal(before, after, check_row_order=False)
