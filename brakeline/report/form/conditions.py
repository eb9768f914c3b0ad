"""Sections 1 to 3 of the form: the vehicle, the settings of the test, and the weather.

A cell whose value the sheets do not give is left blank, to be filled in by hand.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

from brakeline.model.case import AEBS, BASE, FCWS
from brakeline.model.vehicle import Vehicle
from brakeline.report.form.results import scenario_order
from brakeline.report.form.sheet import VALUES_FROM, FormSheet, Row, Value

_AXLES = {"front": "前軸 / Front", "rear": "後軸 / Rear"}
_LOADS = {"delivery": "納車時 / At delivery", "test": "試験時 / At testing"}
_TYRES = {
    "tyre_size_{}": "サイズ / Size",
    "tyre_brand_{}": "銘柄・型式 / Brand/Type",
    "tyre_pressure_{}_kpa": "空気圧 / Air pressure (kPa)",
}
_YES, _NO = "有り / Yes", "無し / No"


def write_vehicle(sheet: FormSheet, vehicle: Vehicle) -> None:
    """Write section 1."""
    given = vehicle.form
    sheet.section("1. 試験自動車の諸元 / Test vehicle specifications")
    sheet.line("(1) 車名・型式（通称名） / Model name:", "plain", vehicle.name)
    sheet.line("      型式 / Type:", "plain", given.get("model_type"))
    sheet.line("(2) 車台番号 / Frame number:", "plain", given.get("frame_number"))
    sheet.line("(3) センサー方式 / Sensor system:", "plain", given.get("sensor_system"))
    sheet.put(0, "(4) 装着タイヤ / Installed tire", "plain")
    sheet.cells((None, "前輪 / Front", "後輪 / Rear"), (3, 2, 2), headings=3, start=VALUES_FROM)
    for name, label in _TYRES.items():
        sheet.cells(
            (label, *(given.get(name.format(axle)) for axle in _AXLES)), (3, 2, 2), 1, start=VALUES_FROM
        )
    sheet.row += 1
    sheet.put(0, "(5) 試験自動車の荷重配分 / Load distribution, by axle (daN)", "plain")
    sheet.set_lines(2)
    headings = (
        "左輪\nLeft wheel",
        "右輪\nRight wheel",
        "小計\nSubtotal",
        "総計\nGrand total",
        "前後配分 (%)\nFront-rear",
    )
    sheet.cells((None, None, *headings), [1] * 7, headings=7, start=VALUES_FROM)
    for when, label in _LOADS.items():
        _write_loads(sheet, vehicle, when, label)
    sheet.put(VALUES_FROM, "(注) 1 daN = 1 kgf として表記 / Indicated as 1 daN = 1 kgf", "note")
    sheet.row += 1


def _write_loads(sheet: FormSheet, vehicle: Vehicle, when: str, label: str) -> None:
    wheels: dict[str, list[Any]] = {
        axle: [vehicle.form.get(f"{when}_load_{axle}_{side}_dan") for side in ("left", "right")]
        for axle in _AXLES
    }
    subtotals = {axle: None if None in loads else sum(loads) for axle, loads in wheels.items()}
    front, rear = subtotals.values()
    total, front_pct = (front + rear, 100 * front / (front + rear)) if front and rear else (None, None)
    if when == "delivery" and total is None:
        total, front_pct = vehicle.delivery_mass_kg, vehicle.delivery_front_axle_pct
    shares_pct = (None, None) if front_pct is None else (front_pct, 100 - front_pct)
    sheet.put(VALUES_FROM, label.replace(" / ", "\n"), "heading", rows=2)
    sheet.put(VALUES_FROM + 5, total, "text", rows=2)
    for (axle, name), share_pct in zip(_AXLES.items(), shares_pct, strict=True):
        sheet.put(VALUES_FROM + 6, share_pct, "speed")
        sheet.cells((name, *wheels[axle], subtotals[axle]), [1] * 4, headings=1, start=VALUES_FROM + 1)


def write_settings(
    sheet: FormSheet, vehicle: Vehicle, cases: Sequence[Row], runs: Sequence[Row], bumper_inset_mm: float
) -> None:
    """Write section 2. A start or end speed is the maker's, else the protocol's."""
    scenarios = sorted({case["scenario"] for case in cases}, key=scenario_order)

    def speeds(system: str, declared: Mapping[tuple[str, str], float], pick: Callable[..., Any]) -> list[str]:
        found = []
        for scenario in scenarios if system == AEBS or vehicle.has_fcws else ():
            ladder = (scenario, system, BASE)
            planned = (
                c["test_speed_kph"] for c in cases if (c["scenario"], c["system"], c["variant"]) == ladder
            )
            if (speed_kph := declared.get((scenario, system), pick(planned, default=None))) is not None:
                found.append(f"{scenario}: {speed_kph:g} km/h")
        return found

    sheet.section("2. 試験時の条件設定等 / Setting of conditions for testing")
    sheet.line("(1) AEBS 試験開始速度 / Test start speed", "plain", *speeds(AEBS, vehicle.start_kph, min))
    sheet.line("(2) AEBS 試験終了速度 / Test end speed", "plain", *speeds(AEBS, vehicle.end_kph, max))
    sheet.line("(3) FCWS 機能の有無 / Function availability", "plain", _YES if vehicle.has_fcws else _NO)
    sheet.line("(4) FCWS 試験開始速度 / Test start speed", "plain", *speeds(FCWS, vehicle.start_kph, min))
    sheet.line("(5) FCWS 試験終了速度 / Test end speed", "plain", *speeds(FCWS, vehicle.end_kph, max))
    sheet.line(
        "(6) FCWS 機能の仕様 / Specifications of the function", "plain", vehicle.form.get("fcws_signals")
    )
    sheet.put(0, "(7) FCWS 試験時のブレーキ操作の設定値 / Brake operation", "plain")
    sheet.set_lines(2)
    headings = (
        "試験実施の有無\nTest implemented",
        "ペダル踏み込み量\nPedal stroke (mm)",
        "踏み込み速度\nSpeed (mm/s)",
        "ペダル踏力\nPedal force (N)",
    )
    sheet.cells(headings, [2] * 4, headings=4, start=VALUES_FROM)
    robot = (vehicle.robot_travel_mm, vehicle.robot_speed_mmps, vehicle.robot_force_n)
    sheet.cells(
        (_YES if any(run["system"] == FCWS for run in runs) else _NO, *robot), [2] * 4, start=VALUES_FROM
    )
    sheet.line(
        "(8) 作動開始タイミングの手動設定 / Manual timing", "plain", vehicle.form.get("activation_timing")
    )
    _write_bumper(sheet, vehicle, bumper_inset_mm)


def _write_bumper(sheet: FormSheet, vehicle: Vehicle, inset_mm: float) -> None:
    width_mm = vehicle.width_mm
    width = "車両全幅 / Overall width:" + ("" if width_mm is None else f" {width_mm:g} mm")
    sheet.line("(9) 近似バンパーラインの設定値 / Bumper line [mm]", "plain", width)
    across_mm: list[Value] = [
        None if width_mm is None else round((width_mm / 2 - inset_mm) * (3 - point) / 3) for point in range(7)
    ]
    spans = [2, *[1] * 7]
    sheet.cells((None, *"ABCDEFG"), spans, headings=8, start=VALUES_FROM)
    sheet.cells(("x 前方 / forward", *vehicle.bumper_mm), spans, headings=1, start=VALUES_FROM)
    sheet.cells(("y 左方 / to the left", *across_mm), spans, headings=1, start=VALUES_FROM)
    if not any(vehicle.bumper_mm):
        sheet.put(
            4, "※ 設定値がない場合は直線を仮定 / A flat line is assumed where no points are given.", "note"
        )
        sheet.row += 1


def write_weather(sheet: FormSheet, runs: Sequence[Row]) -> None:
    """Write section 3, from the first and the last run of each day and track."""

    def day_of(run: Row) -> tuple[str, str]:
        return f"{run['started_at']:%Y/%m/%d}", run["track"] or ""

    sheet.section("3. 環境条件 / Environmental conditions")
    weather = ("天候\nWeather", "気温 (°C)\nTemp.", "風速 (m/s)\nWind speed")
    headings = (
        None,
        "試験年月日\nTest date",
        "場所\nPlace",
        "開始時刻\nStart time",
        *weather,
        "終了時刻\nEnd time",
        *weather,
    )
    spans = (1, 1, 2, 1, 1, 1, 1, 1, 1, 1, 1, 3)
    sheet.set_lines(2)
    sheet.cells((*headings, "備考\nRemarks"), spans, headings=len(spans))
    ordered = sorted(runs, key=lambda run: (day_of(run), run["started_at"]))
    for number, ((day, track), found) in enumerate(groupby(ordered, day_of), 1):
        logged = [run for run in found if run["attempt"] is None]
        ends = [_conditions(logged[end] if logged else None) for end in (0, -1)]
        sheet.cells((f"第{number}日 / Day {number}", day, track, *ends[0], *ends[1], None), spans)


def _conditions(run: Row | None) -> tuple[Value, ...]:
    if run is None:
        return (None,) * 4
    return f"{run['started_at']:%H:%M}", run["weather"], run["air_temp_c"], run["wind_speed_mps"]
