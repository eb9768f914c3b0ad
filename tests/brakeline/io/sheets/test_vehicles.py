import dataclasses
from datetime import date

import pytest

from brakeline.errors import BrakelineError
from brakeline.io.notices import collecting
from brakeline.io.sheets.vehicles import read_vehicles
from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle
from tests.support.sheets import SAVINGS, as_csv, as_xlsx

BUMPER = [f"bumper_{point}_mm" for point in "abcdefg"]
ROW = {
    "vehicle_id": "007",
    "simulated": "TRUE",
    "width_mm": 1795.5,
    **dict(zip(BUMPER, (-300, -110.5, -30, 0, -31, -111, -301), strict=True)),
    "antenna_forward_m": 2.1,
    "antenna_left_m": -0.3,
    "pedal_moves_itself": "有",
    "has_fcws": "無し",
    "fcws_same_as_aebs": "○",
    "un_r152_02": 1,
    "type_designated_on": "令和6年7月1日",
    "manufactured_on": "2026/7/1",
    "light_freight": "yes",
    "edition_bicycle": 2022,
    "start_kph_CBF_AEBS": "20km/h",
    "end_kph_CBF_AEBS": 50,
    "scenario_order": "CBL, cbf",
    "delivery_mass_kg": 1500,
    "delivery_front_axle_pct": "58%",
    "opt_out_cold": "true",
    "opt_out_low_light": "true",
    "robot_travel_mm": 40,
    "robot_speed_mmps": 200,
    "robot_force_n": 85,
    "tyre_size_front": "195/65R15",
    "tyre_pressure_rear_kpa": 240,
    "name": "試験車",
    "grade": "標準",
}
EXPECTED = Vehicle(
    *(
        "007",
        "試験車",
        True,
        1795.5,
        (-300, -110.5, -30, 0, -31, -111, -301),
        2.1,
        -0.3,
        True,
        False,
        True,
        True,
    ),
    *(date(2024, 7, 1), date(2026, 7, 1), True, {"bicycle": "2022"}),
    *({("CBF", "AEBS"): 20}, {("CBF", "AEBS"): 50}, ("CBL", "CBF"), 1500, 58, True, True, 40, 200, 85),
    {"tyre_size_front": "195/65R15", "tyre_pressure_rear_kpa": 240},
    {"grade": "標準"},
)


def read(content, suffix="csv", kept=()):
    return read_vehicles(
        content.encode() if isinstance(content, str) else content,
        f"vehicles.{suffix}",
        load_rules(),
        kept=kept,
    )


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_field_however_it_is_saved(saving):
    suffix, content = SAVINGS[saving]([list(ROW), list(ROW.values())])
    assert read(content, suffix, ["grade"]) == {"007": EXPECTED}


def test_the_example_sets_every_field():
    plain = Vehicle("other")
    assert all(getattr(EXPECTED, f.name) != getattr(plain, f.name) for f in dataclasses.fields(Vehicle))


def test_blanks_take_defaults_and_other_columns_are_left():
    others = "Vehicle,manufacturer,model,year,length_mm,height_mm,mass_kg,bumper_type,notes,メーカー,色"
    assert read(f"{others},vehicle_id\n{'x,' * 11}A") == {"A": Vehicle("A")}
    assert read("vehicle_id,has_fcws,colour,width_mm\nA,,red,-\nA,,blue,\n") == {"A": Vehicle("A")}
    assert read("Cars, 2023\nvehicle_id\nA\n") == {"A": Vehicle("A")}


@pytest.mark.parametrize(
    "text", ['車両ID,全幅\nA,"1,800"', "vehicle_id;width (m)\nA;1,8", "vehicle_id;width_mm\nA;1.800"]
)
def test_a_width_has_one_possible_reading(text):
    assert read(text)["A"].width_mm == 1800


@pytest.mark.parametrize(
    ("name", "encoding"), [("Citroën", "cp1252"), ("Owner’s", "cp1252"), ("A車", "cp932"), ("ﾄﾖﾀ", "cp932")]
)
def test_code_pages_are_told_apart(name, encoding):
    assert read(as_csv([["vehicle_id", "name"], ["A", name]], encoding))["A"].name == name


def test_a_row_of_units_is_obeyed():
    assert read("vehicle_id,width\n,cm\nm,180")["m"].width_mm == 1800


def test_damaged_utf8_is_not_taken_for_another_code_page():
    with pytest.raises(BrakelineError, match="not valid utf-8"):
        read("vehicle_id,name\nA,試験車両\nB,".encode() + b"\xeb")


def test_excel_keeps_a_padded_id_a_date_and_a_percentage():
    def finish(book, sheet):
        sheet.write(1, 0, 7, book.add_format({"num_format": "000"}))
        sheet.write(1, 2, 0.58, book.add_format({"num_format": "0%"}))

    rows = [["vehicle_id", "manufactured_on", "delivery_front_axle_pct"], ["", date(2026, 7, 1)]]
    expected = Vehicle("007", manufactured_on=date(2026, 7, 1), delivery_front_axle_pct=58)
    assert read(as_xlsx({"s": rows}, finish), "xlsx") == {"007": expected}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vehicle_id,width_mm\nA,1800\nA,1700", "cell A3.*listed twice"),
        ("vehicle_id,width_mm\nA,1.8", "cell B2.*outside 500 to 3500 mm"),
        ("vehicle_id,width_mm\nA,1800,5", "row 2.*more cells"),
        ("vehicle_id,width_mm\n,1800", "cell A2.*blank"),
        ("vehicle_id,edition_bicycle\nA,2023", "cell B2.*2022, 2024"),
        ("vehicle_id,start_kph_CBF_AEBS,end_kph_CBF_AEBS\nA,50,40", "cell B2.*above end_kph"),
        ("vehicle_id,bumper_a_mm\nA,300", "cell B2.*outside -2000 to 0"),
        ("vehicle_id,bumper_a_mm\nA,-300", "bumper_b_mm is not given"),
        (f"vehicle_id,{','.join(BUMPER)}\nA,-.3,-.1,0,0,0,-.1,-.3", "look like metres"),
        (f"vehicle_id,{','.join(BUMPER)}\nA,-9,-9,-9,-9,-9,-9,-9", "cell E2.*origin"),
        ("vehicle_id,has_fcw\nA,false", "cell B1.*looks like has_fcws"),
        ("vehicle_id,has_fcws,has_fcw\nA,,false", "cell C1.*looks like has_fcws"),
        ("vehicle_id,widht_mm\nA,1800", "looks like width_mm"),
        ("vehicle_id,un_r152\nA,true", "looks like un_r152_02"),
        ("vehicle_id,edition\nA,2022", "cell B1"),
        ("vehicle_id,start_kph_XYZ\nA,20", "cell B1"),
        ("vehicle_id,has_fcws\nA,maybe", "cell B2.*true, false"),
        ("vehicle_id,width_mm,Width\nA,1800,1700", "cell C1.*two columns"),
        ('vehicle_id,name\nA,"open\nB,b', "row 2.*quotation"),
        ("width_mm\n1800", "lacks vehicle_id"),
        ("", "no header"),
    ],
)
def test_contradictions_stop_the_job(text, message):
    with pytest.raises(BrakelineError, match=f"vehicles.csv.*{message}"):
        read(text)


def test_a_declaration_against_the_dates_is_noted_and_a_blank_is_none():
    text = "vehicle_id,un_r152_02,type_designated_on\nA,非対応,2024-07-01\nB,,2024-07-01\nC,no,2024-06-30"
    with collecting() as notices:
        vehicles = read_vehicles(text.encode(), "vehicles.csv", load_rules())
    assert [vehicle.un_r152_02 for vehicle in vehicles.values()] == [False, None, False]
    assert [(notice.kind, notice.message[0]) for notice in notices] == [("declaration_outranks_dates", "A")]
