"""The output suite can fail: each kind of wrong table is caught."""

import polars as pl
import pytest

from expectations.outputs import OutputError, check_outputs
from tests.support.jobs import VEHICLES, put, run, tables
from tests.support.runs import log, write

SOURCES = pl.Series(["telemetry/day.parquet"])


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    put(data, "vehicles.csv", VEHICLES)
    write(data, "day.parquet", *(log(brake_ttc_s=0.6, minute=n, run_id=f"r{n}") for n in range(2)))
    return tables(run(data, tmp_path_factory.mktemp("out")))


@pytest.mark.parametrize(
    ("table", "column", "value", "caught"),
    [
        ("runs", "reduction_rate", 1.2, "runs.reduction_rate"),
        ("runs", "reduction_rate", None, "runs.reduction_rate"),
        ("runs", "reduction_rate", float("nan"), "runs.reduction_rate"),
        ("runs", "speed_reduction_kph", 3.0, "reduction_less_speed_lost"),
        ("runs", "outcome", "avoided", "outcome_fits_speeds"),
        ("runs", "status", "foul", "status_fits_checks"),
        ("runs", "measured_status", "foul", "status_fits_checks"),
        ("runs", "measured_reduction_rate", 0.9, "only_reviews_change_results"),
        ("runs", "source", "elsewhere", "sources.accounted_for"),
        ("cases", "test_speed_kph", 50.0, "repeated_keys"),
        ("cases", "basis", "driven", "basis_fits_runs"),
        ("cases", "max_points", 9.0, "points_less_earned"),
        ("scores", "points", 7.0, "points_less_cases"),
        ("study_vehicles", "score_error", float("nan"), "score_error"),
    ],
)
def test_a_wrong_table_is_refused(good, table, column, value, caught):
    wrong = good[table].with_columns(pl.lit(value, good[table].schema[column]).alias(column))
    with pytest.raises(OutputError, match=caught):
        check_outputs(good | {table: wrong}, SOURCES)


def test_right_tables_pass(good):
    assert {check["unexpected"] for check in check_outputs(good, SOURCES)} == {0}
