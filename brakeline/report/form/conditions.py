"""Sections 1 to 3 of the form: the vehicle, the settings of the test, and the weather.

A cell whose value the sheets do not give is left blank, to be filled in by hand.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

from brakeline.messages import message
from brakeline.model.case import AEBS, BASE, FCWS
from brakeline.model.vehicle import Vehicle
from brakeline.report.form.headings import beside, in_both, stacked
from brakeline.report.form.results import scenario_order
from brakeline.report.form.sheet import VALUES_FROM, FormSheet, Row, Value

_AXLES = {"front": beside("front_axle"), "rear": beside("rear_axle")}
_LOADS = {"delivery": stacked("at_delivery"), "test": stacked("at_testing")}
_TYRES = {
    "tyre_size_{}": beside("tyre_size"),
    "tyre_brand_{}": beside("brand_type"),
    "tyre_pressure_{}_kpa": beside("air_pressure"),
}
_YES, _NO = beside("yes"), beside("no")


def write_vehicle(sheet: FormSheet, vehicle: Vehicle) -> None:
    """Write section 1."""
    given = vehicle.form
    sheet.section(f"1. {beside('test_vehicle_specifications')}")
    sheet.line(f"(1) {beside('model_name')}", "plain", vehicle.name)
    sheet.line(f"      {beside('type')}", "plain", given.get("model_type"))
    sheet.line(f"(2) {beside('frame_number')}", "plain", given.get("frame_number"))
    sheet.line(f"(3) {beside('sensor_system')}", "plain", given.get("sensor_system"))
    sheet.put(0, f"(4) {beside('installed_tire')}", "plain")
    sheet.cells(
        (None, beside("front_wheels"), beside("rear_wheels")), (3, 2, 2), headings=3, start=VALUES_FROM
    )
    for name, label in _TYRES.items():
        sheet.cells(
            (label, *(given.get(name.format(axle)) for axle in _AXLES)), (3, 2, 2), 1, start=VALUES_FROM
        )
    sheet.row += 1
    sheet.put(0, f"(5) {beside('load_distribution_by_axle')}", "plain")
    sheet.set_lines(2)
    headings = (
        stacked("left_wheel"),
        stacked("right_wheel"),
        stacked("subtotal"),
        stacked("grand_total"),
        stacked("front_rear"),
    )
    sheet.cells((None, None, *headings), [1] * 7, headings=7, start=VALUES_FROM)
    for when, label in _LOADS.items():
        _write_loads(sheet, vehicle, when, label)
    sheet.put(VALUES_FROM, beside("dan_as_kgf"), "note")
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
    sheet.put(VALUES_FROM, label, "heading", rows=2)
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

    sheet.section(f"2. {beside('test_settings')}")
    sheet.line(f"(1) {beside('aebs_start_speed')}", "plain", *speeds(AEBS, vehicle.start_kph, min))
    sheet.line(f"(2) {beside('aebs_end_speed')}", "plain", *speeds(AEBS, vehicle.end_kph, max))
    sheet.line(f"(3) {beside('function_availability')}", "plain", _YES if vehicle.has_fcws else _NO)
    sheet.line(f"(4) {beside('fcws_start_speed')}", "plain", *speeds(FCWS, vehicle.start_kph, min))
    sheet.line(f"(5) {beside('fcws_end_speed')}", "plain", *speeds(FCWS, vehicle.end_kph, max))
    sheet.line(f"(6) {beside('specifications_of_the_function')}", "plain", vehicle.form.get("fcws_signals"))
    sheet.put(0, f"(7) {beside('brake_operation')}", "plain")
    sheet.set_lines(2)
    headings = (
        stacked("test_implemented"),
        stacked("pedal_stroke"),
        stacked("pedal_speed"),
        stacked("pedal_force"),
    )
    sheet.cells(headings, [2] * 4, headings=4, start=VALUES_FROM)
    robot = (vehicle.robot_travel_mm, vehicle.robot_speed_mmps, vehicle.robot_force_n)
    sheet.cells(
        (_YES if any(run["system"] == FCWS for run in runs) else _NO, *robot), [2] * 4, start=VALUES_FROM
    )
    sheet.line(f"(8) {beside('manual_timing')}", "plain", vehicle.form.get("activation_timing"))
    _write_bumper(sheet, vehicle, bumper_inset_mm)


def _write_bumper(sheet: FormSheet, vehicle: Vehicle, inset_mm: float) -> None:
    width_mm = vehicle.width_mm
    width = beside("overall_width") + ("" if width_mm is None else f" {width_mm:g} mm")
    sheet.line(f"(9) {beside('bumper_line')}", "plain", width)
    across_mm: list[Value] = [
        None if width_mm is None else round((width_mm / 2 - inset_mm) * (3 - point) / 3) for point in range(7)
    ]
    spans = [2, *[1] * 7]
    sheet.cells((None, *"ABCDEFG"), spans, headings=8, start=VALUES_FROM)
    sheet.cells((f"x {beside('forward')}", *vehicle.bumper_mm), spans, headings=1, start=VALUES_FROM)
    sheet.cells((f"y {beside('to_the_left')}", *across_mm), spans, headings=1, start=VALUES_FROM)
    if not any(vehicle.bumper_mm):
        sheet.put(4, f"※ {beside('flat_bumper')}", "note")
        sheet.row += 1


def write_weather(sheet: FormSheet, runs: Sequence[Row]) -> None:
    """Write section 3, from the first and the last run of each day and track."""

    def day_of(run: Row) -> tuple[str, str]:
        return f"{run['started_at']:%Y/%m/%d}", run["track"] or ""

    sheet.section(f"3. {beside('environmental_conditions')}")
    weather = (stacked("weather"), stacked("air_temperature"), stacked("wind_speed"))
    headings = (
        None,
        stacked("test_date"),
        stacked("place"),
        stacked("start_time"),
        *weather,
        stacked("end_time"),
        *weather,
    )
    spans = (1, 1, 2, 1, 1, 1, 1, 1, 1, 1, 1, 3)
    sheet.set_lines(2)
    sheet.cells((*headings, stacked("remarks")), spans, headings=len(spans))
    ordered = sorted(runs, key=lambda run: (day_of(run), run["started_at"]))
    for number, ((day, track), found) in enumerate(groupby(ordered, day_of), 1):
        logged = [run for run in found if run["attempt"] is None]
        ends = [_conditions(logged[end] if logged else None) for end in (0, -1)]
        sheet.cells(
            (in_both(message("Day {number}", number=number)), day, track, *ends[0], *ends[1], None), spans
        )


def _conditions(run: Row | None) -> tuple[Value, ...]:
    if run is None:
        return (None,) * 4
    return f"{run['started_at']:%H:%M}", run["weather"], run["air_temp_c"], run["wind_speed_mps"]
