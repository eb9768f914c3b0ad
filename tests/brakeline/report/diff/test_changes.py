"""Each kind of input is named as the cause of what it changed, and no other is."""

import pytest

from brakeline.report.diff.changes import changes_table, compare, job_lines
from tests.support.jobs import VEHICLES, only, put, run
from tests.support.runs import log, write
from tests.support.sign_off import finished_car, put_results

CASE = "protocol,scenario,system,test_speed_kph"


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    """Two releases. Between them, each vehicle's result is changed by another kind of input."""
    data, out = tmp_path_factory.mktemp("data"), tmp_path_factory.mktemp("out")
    vehicles = VEHICLES + "V4,1800\nV5,1800\nV6,1800\nV7,1800\n"
    put(data, "vehicles.csv", vehicles)
    put_results(data, finished_car("V1") + finished_car("V7"))
    twice = "V6,bicycle,,CBF,AEBS,30,,{},2023-06-01,△,30,{},same\n"
    put_results(data, twice.format(1, 15) + twice.format(2, 15), "results/twice.csv")
    # The box ends 0.8 m to the side, so it is hit by a car 1.8 m wide, and missed by one of 1.3 m.
    write(data, "edge.parquet", log(vehicle_id="V2", target_y_due_m=1.1))
    write(data, "south.parquet", log(vehicle_id="V3", track="south", brake_temp_c=None))
    write(data, "redone.parquet", log(vehicle_id="V4"))
    write(data, "first.parquet", log(vehicle_id="V5", run_id="a"))
    before = run(data, out)
    put(data, "predata.csv", f"vehicle_id,{CASE},speed_reduction_kph\nV1,car,CCRs,AEBS,40,10\n")
    put(data, "vehicles.csv", vehicles.replace("V2,1800", "V2,1300"))
    put(data, "tracks/south.toml", 'waived_checks = ["brake_temp"]\n')
    write(data, "redone.parquet", log(vehicle_id="V4", brake_ttc_s=2))
    write(data, "second.parquet", log(vehicle_id="V5", run_id="a", brake_ttc_s=2))
    put_results(data, twice.format(1, 15) + twice.format(2, 6), "results/twice.csv")
    return before, run(data, out, "--allow-removals")


@pytest.mark.parametrize(
    ("vehicle_id", "cause"),
    [
        ("V1", "The maker's pre-data was changed."),
        ("V2", "The row of V2 in vehicles.csv was changed."),
        ("V3", "The profile of the track south was changed."),
        ("V4", "telemetry/redone.parquet was changed."),
        ("V5", "telemetry/second.parquet was added."),
        ("V6", "results/twice.csv was changed."),
    ],
)
def test_the_cause_is_named(releases, vehicle_id, cause):
    assert set(changes_table(compare(*releases, vehicle_id))["cause"]) == {cause}


def test_rows_that_share_a_key_are_compared_one_by_one(releases):
    change = only(changes_table(compare(*releases, "V6")), kind="run")
    assert change["before"].startswith("valid mitigated 0.5") and change["after"].startswith(
        "valid mitigated 0.8"
    )


def test_a_job_lists_only_scores_that_were_finished(releases):
    lines = job_lines(*releases)
    # The case at 40 km/h now needs a retest, so its 2 points are no longer earned.
    assert lines[:2] == [
        "A finished score has moved: V1 car AEBS was 15.50 of 15.50, and is now 13.50 of 15.50 (unfinished).",
        "  The maker's pre-data was changed.",
    ]
    assert all("V1 car" in line for line in lines[::2])
    assert job_lines(None, releases[0]) == job_lines(releases[1], releases[1]) == []
