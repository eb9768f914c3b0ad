"""The registry of facts: it matches the code that gives them, and a misspelt name is an error."""

import sys
from collections import defaultdict
from datetime import datetime
from pkgutil import resolve_name

import numpy as np
import polars as pl
import pytest

from brakeline.measure.measurements import from_dicts
from brakeline.measure.problems import Problems, facts_frame
from brakeline.model.batch import Batch
from brakeline.model.facts.checks import CHECKS, value_columns
from brakeline.model.facts.fact import NUMBER, PARTS, Fact, UnknownFactError
from brakeline.model.facts.registry import FACTS, STORED_FACTS
from brakeline.model.tables.descriptions import describe_columns
from brakeline.model.tables.runs import RUNS
from brakeline.model.tables.scores import SCORES
from tests.support.false_reaction import curve
from tests.support.jobs import measure
from tests.support.runs import log, write


def names_returned_by(functions, call):
    """The keys or columns that each function returns during a call, and the call's own result."""
    by_code = {resolve_name(name).__code__: name for name in functions}
    returned = defaultdict(set)

    def watch(frame, event, value):
        if event == "return" and frame.f_code in by_code:
            returned[by_code[frame.f_code]].update(value if isinstance(value, dict) else value.columns)

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        return returned, call()
    finally:
        sys.setprofile(before)


def test_each_measured_fact_comes_from_its_function_and_has_its_type(data):
    for name, scenario, system in (("a", "CPF", "FCWS"), ("b", "CCRm", "AEBS")):
        columns = log(scenario, brake_ttc_s=0.6, warn_ttc_s=1.5) | {"system": system}
        for channel in ("vut_heading_deg", "brake_pedal_mm", "brake_force_n", "throttle_pct"):
            columns[channel] = 0 * columns["time_s"]
        write(data, f"{name}.parquet", columns)
    turn = {
        "vehicle_id": "V1",
        "protocol": "false_reaction",
        "scenario": "C",
        "started_at": datetime(2024, 6, 3),
    }
    turning = pl.DataFrame(curve()).with_columns(pl.lit(value).alias(name) for name, value in turn.items())
    turning.write_parquet(data / "telemetry" / "c.parquet")

    measured = [fact for fact in STORED_FACTS.values() if fact.given_by and not fact.name.endswith(PARTS)]
    returned, (rows, _) = names_returned_by({fact.given_by for fact in measured}, lambda: measure(data))
    assert [fact.name for fact in measured if fact.name not in returned[fact.given_by]] == []
    assert dict(rows.schema) == STORED_FACTS.types(*rows.columns)


def test_each_function_that_the_registry_names_exists():
    for function in {fact.given_by for fact in FACTS.values()} - {""}:
        assert callable(resolve_name(function))


def test_each_check_reads_facts_in_its_own_unit():
    for name, checked in CHECKS.items():
        read = [*value_columns(name), *filter(None, [checked.relative_to])]
        assert {FACTS[fact].unit for fact in read} == {checked.unit}, name


def test_a_misspelt_fact_is_an_error_that_suggests_the_right_name():
    batch = Batch(pl.DataFrame({"run_id": ["a"]}), {}, np.array([2]))
    with pytest.raises(UnknownFactError, match="Did you mean closest_gap_m"):
        facts_frame(batch, {"closest_gap": np.zeros(1)}, Problems(1))
    with pytest.raises(UnknownFactError, match="Did you mean vehicle_id"):
        from_dicts([{"vehicle": "V1"}])
    with pytest.raises(UnknownFactError, match="Did you mean impact_speed_kph"):
        FACTS.select("run_id", "impact_speed_kmh")


def test_a_table_refuses_rows_that_lack_a_column_unless_an_older_release_stored_them():
    misspelt = pl.DataFrame({name: [None] for name in SCORES.columns}).rename({"points": "pionts"})
    with pytest.raises(KeyError, match="scores lack points"):
        SCORES.conform(misspelt)
    assert SCORES.conform_stored(misspelt)["points"].to_list() == [None]


def test_extending_the_registry_leaves_it_as_it_was_and_refuses_a_name_that_is_taken():
    jerk = Fact("peak_jerk_mps3", NUMBER, "m/s³", "the highest jerk", given_by=max)
    assert FACTS.extended([jerk])["peak_jerk_mps3"].unit == "m/s³"
    assert "peak_jerk_mps3" not in FACTS
    with pytest.raises(ValueError, match="outcome"):
        FACTS.extended([Fact("outcome", NUMBER, "", "")])


def test_the_published_units_are_those_of_the_registry():
    units = {name: described.unit for name, described in describe_columns(RUNS).items()}
    assert (units["air_temp_c"], units["peak_decel_mps2"], units["reduction_rate"]) == ("°C", "m/s²", None)
