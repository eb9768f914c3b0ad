"""Antennas, ranges, targets with their own logs, and recordings in several files."""

import shutil

import numpy as np
import polars as pl
import pytest

from brakeline.io.tracks.profile import read_profile
from brakeline.measure.joins import extents, find_joins
from brakeline.prepare.convert import convert_log
from expectations.validate import validate
from tests.support.jobs import measure, only, put
from tests.support.recordings import (
    ABSOLUTE,
    EPOCH_S,
    HIT_KPH,
    channels,
    evening,
    hit,
    measure_together,
    outcome,
    results,
    row,
    set_up_track,
)
from tests.support.runs import rows, write

TARGET = ("target_x_m", "target_y_m", "target_speed_kph")
VEHICLES = "vehicle_id,width_mm,antenna_forward_m,antenna_left_m\nV1,1800,2.3,0.4\nV2,1800,,\nV3,1800,,0.4\n"


def at_antenna(run, forward_m, left_m, side=1):
    x_m, y_m = run["vut_x_m"] - forward_m, run["vut_y_m"] - left_m
    return run | {"vut_x_m": x_m, "vut_y_m": y_m, "target_y_m": side * run["target_y_m"], "track": "east"}


@pytest.mark.parametrize("mirror", [False, True])
def test_a_vehicles_antenna_overrides_its_tracks(data, tmp_path, mirror):
    profile = f"frame.mirror = {str(mirror).lower()}\n[antenna_to_nose]\nforward_m = 2.0\nleft_m = -0.2\n"
    put(data, "vehicles.csv", VEHICLES)
    set_up_track(data, profile=profile)
    side = -1 if mirror else 1
    for vehicle, antenna in (("V1", (2.3, 0.4)), ("V2", (2.0, -0.2)), ("V3", (2.0, 0.4))):
        write(data, f"{vehicle}.parquet", at_antenna(hit(vehicle_id=vehicle), *antenna, side))
    raw = write(tmp_path, "raw.parquet", at_antenna(hit(minute=1), 2.3, 0.4, side))
    convert_log(
        raw, data / "telemetry/converted.parquet", read_profile(profile.encode(), "tracks/east.toml"), {}
    )
    measured = measure(data)[0]
    assert measured["impact_speed_kph"].to_list() == [HIT_KPH] * 4
    assert measured["lateral_position_max"].to_list() == pytest.approx([0] * 4)


def by_range(run, heading_deg=0.0):
    seen_m = run["target_x_m"] - run["vut_x_m"] + 1j * (run["target_y_m"] - run["vut_y_m"])
    seen_m *= np.exp(-1j * np.radians(heading_deg))
    ranges = {"target_range_x_m": seen_m.real, "target_range_y_m": seen_m.imag}
    return (
        run
        | ranges
        | {"target_x_m": None, "target_y_m": None, "vut_heading_deg": run["time_s"] * 0 + heading_deg}
    )


def test_a_range_is_turned_by_the_vehicles_heading(data):
    write(data, "a.parquet", by_range(hit("CBL"), heading_deg=1.0))
    run = only(measure(data)[0])
    assert (run["offset_min"], run["offset_max"]) == pytest.approx((0, 0), abs=1e-9)
    assert run["start_time_s"] == pytest.approx(1)


def test_a_held_range_counts_at_its_own_rate(data):
    run = by_range(hit("CBL"))
    write(data, "a.parquet", run | {"target_range_x_m": np.repeat(run["target_range_x_m"][::5], 5)[:901]})
    run = only(measure(data)[0])
    assert run["sample_rate"] == pytest.approx(20)
    assert run["start_time_s"] == pytest.approx(1)


def apart(data, run, late_s=0.0, every=1, name="platform"):
    """Write a run as the vehicle's log, and the target's, whose samples fall between the vehicle's."""
    set_up_track(data)
    write(
        data,
        "track=east/car.parquet",
        run | dict.fromkeys((*TARGET, "track")) | {"time_s": EPOCH_S + run["time_s"]},
    )
    time_s = run["time_s"][:-1:every] + 0.004
    target = {channel: np.interp(time_s, run["time_s"], run[channel]) for channel in TARGET}
    return write(data, f"track=east/{name}.parquet", {"time_s": EPOCH_S + time_s + late_s} | target)


def knocked():
    """The bumper arrives after 4.4 + (13.94 - 7.78) / 8 = 5.17 s, and pushes the pedestrian along."""
    run = hit()
    return run | {"target_x_m": np.maximum(run["target_x_m"], run["vut_x_m"] + 0.25)}


def test_a_targets_own_log_is_joined_by_time(data):
    shutil.copy(apart(data, knocked()), data / "telemetry/track=east/platform copy.parquet")
    measured = measure_together(data)[0]
    run = only(measured, run_id="car")
    assert run["impact_speed_kph"] == pytest.approx(HIT_KPH, abs=0.11)  # the knock falls between samples
    assert run["clock_offset_s"] is None
    assert run["sample_rate"] == pytest.approx(100, abs=0.01)
    assert "telemetry/track=east/platform.parquet" in run["joined_sources"]
    assert results(measured)[1:] == ([], [])


def test_a_slow_target_log_sets_the_sample_rate(data):
    apart(data, hit(), every=4)
    assert only(measure_together(data)[0], run_id="car")["sample_rate"] == pytest.approx(25, abs=0.01)


@pytest.mark.parametrize("late_s", [0.2, -0.2])
def test_clocks_that_cannot_agree_are_noted(data, late_s):
    apart(data, knocked(), late_s)
    measured = measure_together(data)[0]
    assert only(measured, run_id="car")["clock_offset_s"] == pytest.approx(late_s, abs=0.02)
    assert "clocks_disagree" in measured["notice"]


def test_a_target_log_at_another_time_is_not_used(data):
    apart(data, hit(), late_s=9 * 3600)
    assert outcome(data) == ({}, ["missing_column"], ["unused_target_log"])


def test_two_different_targets_are_never_chosen_between(data):
    apart(data, hit())
    apart(data, hit(target_y_due_m=2.0), name="other")
    assert outcome(data) == ({}, ["ambiguous"], [])


def test_a_dropout_in_the_targets_log_is_a_gap(data):
    path = apart(data, hit())
    target = pl.read_parquet(path, hive_partitioning=False)
    pl.concat([target[:300], target[320:]]).write_parquet(path)
    assert outcome(data) == ({}, ["gap"], [])


@pytest.mark.parametrize(
    ("second_from", "expected"),
    [(300, ["valid"]), (298, ["valid"]), (304, ["valid"]), (306, [])],
)
def test_a_run_continues_in_the_next_file(data, second_from, expected):
    write(data, "b/first.parquet", rows(hit(run_id="7"), slice(300)))
    write(data, "a/second.parquet", rows(hit(run_id="7"), slice(second_from, None)))
    runs = validate(*measure_together(data))["runs"]
    assert runs["status"].to_list() == expected
    assert runs.select("source", "impact_speed_kph").rows() == [("telemetry/b/first.parquet", HIT_KPH)] * len(
        expected
    )


def test_a_copy_of_one_part_is_a_duplicate(data):
    write(data, "1.parquet", rows(hit(run_id="7"), slice(300)))
    shutil.copy(
        write(data, "2.parquet", rows(hit(run_id="7"), slice(300, None))), data / "telemetry/3.parquet"
    )
    judged = validate(*measure_together(data))
    assert only(judged["runs"])["source"] == "telemetry/1.parquet"
    assert judged["rejects"].select("source", "reason").rows() == [("telemetry/3.parquet", "duplicate")]


def write_parts(data, columns, *breaks_s):
    edges = [0, *(round(100 * second) for second in breaks_s), None]
    for number in range(len(edges) - 1):
        write(data, f"track=east/part{number}.parquet", rows(columns, slice(*edges[number : number + 2])))


def test_an_evening_in_several_files_with_a_target_log_of_its_own(data):
    columns = evening((20, hit()), (60, hit(brake_ttc_s=2)), (100, hit()))
    write_parts(data, columns | dict.fromkeys(TARGET), 22, 80, 90)
    write(data, "track=east/platform.parquet", {name: columns[name] for name in ("time_s", *TARGET)})
    set_up_track(data, row("a", 20, file="part0"), row("b", 60, file="part0"), row("c", 100, file="part3"))
    assert outcome(data) == ({"a": HIT_KPH, "b": None, "c": HIT_KPH}, [], [])
    assert only(measure_together(data)[0], run_id="b")["source"].endswith("part1.parquet")


def test_a_new_file_for_each_run_keeps_each_files_description(data):
    write_parts(data, evening((20, hit()), (60, hit(brake_ttc_s=2)), (100, hit("CBL"))), 22, 40, 80)
    set_up_track(data)
    lines = ["part0,pedestrian_night,lit,CPF", "part2,pedestrian_night,lit,CPF", "part3,bicycle,,CBL"]
    header = "file,protocol,lighting,scenario,vehicle_id,system,test_speed_kph\n"
    put(data, "runlogs/crew.csv", header + "".join(f"{line},V1,AEBS,50\n" for line in lines))
    assert outcome(data) == ({"part0": HIT_KPH, "part2": None, "part3": 4.7}, [], [])


def test_only_what_continues_is_joined(data):
    put(data, "tracks/west.toml", ABSOLUTE)
    set_up_track(data)
    first, second = (rows(channels(evening((20, hit()))), part) for part in (slice(2200), slice(2200, None)))
    write(data, "track=east/1.parquet", first)
    write(data, "track=east/2.parquet", second)
    write(data, "track=west/2.parquet", second)
    write(data, "track=east/elsewhere.parquet", second | {"vut_x_m": second["vut_x_m"] + 100})
    write(data, "run-a.parquet", rows(hit(run_id="a"), slice(300)))
    write(data, "run-b.parquet", rows(hit(run_id="b"), slice(300, None)))
    measured = measure(data)[0]
    assert find_joins(extents(measured)) == [
        ("telemetry/track=east/1.parquet", "telemetry/track=east/2.parquet")
    ]
    assert find_joins(extents(measured.select("source"))) == []


def test_a_targets_own_log_that_is_blank_between_updates_counts_at_their_rate(data):
    path = apart(data, hit())
    is_update = pl.int_range(pl.len()) % 4 == 0
    pl.read_parquet(path).with_columns(pl.when(is_update).then(pl.col(TARGET))).write_parquet(path)
    assert only(measure_together(data)[0], run_id="car")["sample_rate"] == pytest.approx(25, abs=0.01)
