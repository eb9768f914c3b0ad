"""Each kind of expectation on a small table, and each suite that must be refused."""

import json
import random
from datetime import date, datetime

import polars as pl
import pytest

from brakeline.io.faults import Faults
from brakeline.io.settings import read_settings
from brakeline.io.suites.read import read_suites
from brakeline.model.rules.book import JAPAN
from expectations.adapter import gx, gxe, run_expectations
from expectations.faults import suite_faults
from expectations.user.evaluate import evaluate
from tests.support.jobs import VEHICLES
from tests.support.suites import expect, suite_json

TABLE = pl.DataFrame(
    {
        "row": [0, 1, 2, 3],
        "a": [1.0, 2.0, 9.0, None],
        "b": [1.0, 3.0, 2.0, None],
        "word": ["x", "y & z", "x", None],
        "day": [date(2023, 3, 31), date(2023, 4, 1), date(2023, 4, 2), None],
        "moment": [datetime(2023, 4, 1, hour, tzinfo=JAPAN) for hour in (0, 8, 9, 10)],
    }
)


def evaluated(written, table=TABLE, **more):
    faults = Faults()
    (suite,) = read_suites({"lab.json": suite_json(written, **more).encode()}, (), faults)
    assert faults == []
    return evaluate(suite.expectations[0], table)


def faults_of(text):
    faults = Faults()
    content = text if isinstance(text, bytes) else text.encode()
    settings = read_settings({"vehicles.csv": VEHICLES.encode(), "expectations/lab.json": content}, faults)
    return [*faults, *suite_faults(settings)]


@pytest.mark.parametrize(
    ("written", "success", "failing", "missing"),
    [
        (expect("column_values_to_be_between", column="a", max_value=2), False, [2], [3]),
        # Two of the three values are within the limit.
        (expect("column_values_to_be_between", column="a", max_value=2, mostly=0.66), True, [], [3]),
        (expect("column_values_to_be_between", column="a", max_value=2, mostly=0.67), False, [2], [3]),
        (expect("column_values_to_be_in_set", column="word", value_set=["x"]), False, [1], [3]),
        (expect("column_values_to_not_be_null", column="word"), False, [3], []),
        (expect("column_values_to_be_unique", column="word"), False, [0, 2], [3]),
        (expect("column_pair_values_a_to_be_greater_than_b", column_A="a", column_B="b"), False, [0, 1], [3]),
        (expect("multicolumn_sum_to_equal", column_list=["a", "b"], sum_total=5), False, [0, 2], [3]),
        (expect("column_mean_to_be_between", column="a", min_value=4, max_value=4), True, [], [3]),
        (expect("column_distinct_values_to_equal_set", column="word", value_set=["x"]), False, [], [3]),
        (expect("column_max_to_be_between", column="a", max_value=8), False, [], [3]),
        (expect("table_row_count_to_equal", value=2, row_condition="word == 'x'"), True, [], []),
        (expect("table_column_count_to_equal", value=6), True, [], []),
        (expect("column_to_exist", column="a", column_index=1), True, [], []),
        (expect("column_values_to_be_between", column="a", max_value=2, row_condition="b>1"), False, [2], []),
    ],
)
def test_each_kind_names_its_failing_and_its_unjudged_rows(written, success, failing, missing):
    found = evaluated(written)
    assert found.verdict.success is success
    assert found.failing_rows["row"].to_list() == failing
    assert found.rows.filter(found.is_missing)["row"].to_list() == missing


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("a > 1 & b > 2", [1]),
        ("1 < a <= 9", [1, 2]),
        ("word == 'y & z' | `a` == 9", [1, 2]),
        ("word != 'x'", [1, 3]),
        ("word not in ['x']", [1, 3]),
        ("~word.isin(['x']) and word.notnull()", [1]),
        ('col("a").notNull()', [0, 1, 2]),
        ("a != b", [1, 2]),
        ("row >= 2.5", [3]),
        ("day >= '2023-04-01'", [1, 2]),
        ("moment >= '2023-04-01T00:00:00+00:00'", [2, 3]),
        ("moment < '2023-04-01 08:30'", [0, 1]),
    ],
)
def test_a_row_condition_chooses_its_rows(condition, rows):
    written = expect("column_values_to_not_be_null", column="row", row_condition=condition)
    assert evaluated(written).rows["row"].to_list() == rows


def test_conditions_choose_the_rows_that_the_library_would():
    column, choose = gx.expectations.row_conditions.Column, random.Random(1).choice
    tests = [column("a") > 1, column("a") != 2, column("a") <= column("b"), column("a") != column("b")]
    tests += [column("word").is_not_in(["x"]), column("b").is_in([1, 2]), column("word").is_null()]
    for _ in range(12):
        condition = (choose(tests) & choose(tests)) | choose(tests)
        expectation = gxe.ExpectColumnValuesToBeNull(column="row", row_condition=condition)
        (verdict,) = run_expectations("library", [expectation], TABLE.to_pandas())
        ours = evaluated(expectation.configuration.to_json_dict())
        assert ours.rows["row"].to_list() == verdict.unexpected.nonzero()[0].tolist()


def test_a_suite_parameter_is_filled_in():
    written = expect("column_values_to_be_between", column="a", max_value={"$PARAMETER": "most"})
    assert evaluated(written, suite_parameters={"most": 1}).failing_rows["row"].to_list() == [1, 2]


def between(effect=None, check=None, **arguments):
    given = {"column": "air_temp_c", "max_value": 30} | arguments
    return expect("column_values_to_be_between", effect, check, **given)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (between(column="air_temp"), "no column 'air_temp'. Correct the name. Did you mean 'air_temp_c'?"),
        (between(row_condition="trak == 'a'"), "no column 'trak'"),
        (between(row_condition="track == 1"), "a value of another type"),
        (between(row_condition="track.str.len() > 1"), "row_condition cannot be used"),
        (between(row_condition="@limit > 1"), "row_condition cannot be used"),
        (between(max_valu=1), "max_valu"),
        (between(max_value={"$PARAMETER": "most"}), "'most' has no value"),
        (between(effect="fowl"), "Did you mean 'foul'?"),
        (between() | {"meta": {"efect": "foul"}}, "Write 'effect'"),
        (between(check="yaw_rate"), "own checks"),
        (between("foul", column="used_as"), "decided after the fouls"),
        (expect("column_mean_to_be_between", "foul", column="air_temp_c", max_value=1), "names no run"),
        (expect("column_mean_to_be_between", column="track", max_value=1), "cannot run it"),
        (expect("column_values_to_be_betwen", column="track"), "expect_column_values_to_be_between"),
        ({"type": "unexpected_rows_expectation", "kwargs": {"unexpected_rows_query": "SELECT 1"}}, "no SQL"),
        (expect("column_values_to_match_like_pattern", column="track", like_pattern="a%"), "regular expr"),
        (
            expect("column_values_to_match_json_schema", column="track", json_schema={"$ref": "other.json"}),
            "never fetched",
        ),
    ],
)
def test_an_expectation_that_cannot_run_is_refused_with_its_place_and_cause(written, cause):
    (fault,) = faults_of(suite_json(between(), written))
    assert fault.startswith("expectations/lab.json, expectation 2: ")
    assert cause in fault


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"name": "lab",\n "expectations": [}', "line 2, column 19"),
        ("", "not JSON"),
        ("[]", "no list of expectations"),
        ('{"expectations": [], "expectations": []}', "twice"),
        (suite_json(between(), table="run"), "no table 'run'"),
        (suite_json(between("foul", column="points"), table="scores"), "Only runs can be fouls"),
    ],
)
def test_a_broken_suite_is_refused(text, cause):
    (fault,) = faults_of(text)
    assert fault.startswith("expectations/lab.json") and cause in fault


def test_a_condition_that_would_write_a_file_is_not_run(tmp_path):
    condition = {"type": "pass_through", "pass_through_filter": f"track.to_csv({str(tmp_path / 'x')!r})"}
    (fault,) = faults_of(suite_json(between(row_condition=condition)))
    assert "row_condition cannot be used" in fault
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_a_suite_reads_alike_in_any_usual_encoding(encoding):
    text = json.dumps({"expectations": [between(check="気温")]}, ensure_ascii=False)
    (suite,) = read_suites({"lab.json": text.encode(encoding)}, (), Faults())
    assert (suite.name, suite.table, suite.expectations[0].check) == ("lab", "runs", "気温")
