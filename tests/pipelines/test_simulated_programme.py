"""The pipeline against the simulator, which knows each run's exact answer by other means."""

import polars as pl
import pytest

from brakeline.simulate.programme import simulate
from pipelines.cli import main

# The first 19 cars hold every protocol, most editions and the stray files.
CARS = 19


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    data, out = (tmp_path_factory.mktemp(name) for name in ("data", "out"))
    simulate(data, vehicles=CARS, layout="day")
    assert main(["run", str(data), "--out", str(out)]) == 0
    truth = pl.read_csv(data / "_truth.csv", infer_schema_length=None)
    return lambda name: truth if name == "truth" else pl.read_parquet(out / "current" / f"{name}.parquet")


def with_truth(table, name):
    return table(name).join(table("truth"), on=["source", "run_id"], suffix="_true")


def differing(rows, column, by=None):
    measured, true = pl.col(column), pl.col(f"{column}_true")
    differs = (
        measured.ne_missing(true)
        if by is None
        else ((measured - true).abs() > by) | (measured.is_null() != true.is_null())
    )
    return rows.filter(differs).select("run_id", measured, true).rows()


def test_every_run_has_the_intended_status_for_the_intended_cause(table):
    found = pl.concat(
        [
            table("runs").select("source", "run_id", "status", cause="failed_checks"),
            table("rejects").select("source", "run_id", status=pl.lit("rejected"), cause="reason"),
        ]
    )
    intended = table("truth").select(found.columns)
    assert set(intended["status"]) >= {"valid", "foul", "rejected"}
    assert len(found) == len(intended)
    assert set(found.rows()) == set(intended.rows())


def test_outcomes_and_speeds_agree(table):
    runs = with_truth(table, "runs").filter(pl.col("protocol") != "false_reaction")
    assert set(runs["outcome"]) == {"avoided", "mitigated", "not_activated"}
    assert differing(runs, "outcome") == differing(runs, "variant") == []
    # Half a recorded digit, and four standard deviations of the sensors' noise.
    assert differing(runs, "initial_speed_kph", by=0.11) == differing(runs, "impact_speed_kph", by=0.15) == []


def test_the_crews_followed_the_procedure_to_its_end(table):
    ladder_flags = table("flags").filter(pl.col("flag") != "rejected_input")
    assert ladder_flags.select("vehicle_id", "flag", "message").rows() == []
    assert table("next_runs").select("vehicle_id", "reason").rows() == []
    assert table("scores")["complete"].all()


def test_only_gusts_and_narrow_avoidances_raise_warnings(table):
    assert set(table("checks").filter(severity="warning")["check"]) - {"near_miss"} == {"wind_speed"}


def test_false_reaction_moments_and_results_agree(table):
    runs = with_truth(table, "false_reaction_runs")
    assert differing(runs, "result") == []
    for moment in ("steering", "clearing"):
        assert (
            differing(runs, f"{moment}_ttc_s", by=0.08)
            == differing(runs, f"{moment}_speed_kph", by=0.3)
            == []
        )
    assert table("false_reaction_verdicts").select(
        "vehicle_id", "edition", "verdict", "scenarios_failed"
    ).rows() == [
        ("SIM003", "r152-rev2", "pass", None),
        ("SIM010", "r152-rev2", "fail", "C"),
        ("SIM013", "2021-proposal", "pass", None),
        ("SIM019", "2021-proposal", "fail", "A"),
    ]


def test_ordinary_drivers_are_summed_up_at_both_moments_of_five_scenes(table):
    assert (
        table("false_reaction_drivers").select("drivers", "runs", "simulated").rows() == [(10, 10, True)] * 10
    )
