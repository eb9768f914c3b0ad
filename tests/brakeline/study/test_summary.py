from functools import reduce

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from brakeline.model.case import Case
from brakeline.model.tables.study import PROGRAMME_TABLES, VEHICLE_TABLES
from brakeline.study.summary import programme_tables
from brakeline.study.tally import add, tally
from tests.brakeline.study.programmes import AVOIDS, RULES, Car, cars, ccrs, pick, replayed, row, studied

# Under `single`: errors 0, 0, +0.5 and -1, and runs 4, 4, 5 and 6 down to 2, 2, 2 and 4.
FOUR = (
    Car({ccrs(30): AVOIDS, ccrs(40): AVOIDS}, name="V1"),
    Car({ccrs(30): AVOIDS, ccrs(40): AVOIDS}, {ccrs(40): 40}, name="V2"),
    Car({ccrs(30): (1, 0.5, 0.5), ccrs(40): (0.5, 0.5)}, name="V3", year=2015),
    Car(
        {ccrs(30): (0, 1, 1), ccrs(40): (0.5, 1, 1)},
        {ccrs(30): 30},
        name="V4",
        year=2015,
        declared={"simulated": True},
    ),
)


def test_four_cars_by_hand():
    found = row(studied(*FOUR)["study_summary"], strategy="single", fiscal_year=None)
    expected = {
        "vehicles": 4,
        "cases": 8,
        "cases_unchanged_pct": 75,
        "vehicles_unchanged": 2,
        "score_error_min": -1,
        "score_error_max": 0.5,
        "worst_error": 1,
        "score_error_mean": -0.125,
        "abs_error_mean": 0.375,
        "within_half_point_pct": 75,
        "under_one_point_pct": 75,
        "vehicles_within_tolerance": 2,  # V3's total gains 1.5
        "run_reduction_pct": pytest.approx(100 * 9 / 19),
        "weighted_error_min": None,
        "run_reduction_pct_low": None,
        "points_basis": "published",
    }
    assert {name: found[name] for name in expected} == expected
    assert [found[f"type_{kind}"] for kind in "abcdefgh"] == [4, 0, 1, 1, 0, 1, 0, 1]
    ends = ("min", "min_vehicles", "mean", "max", "max_vehicles")
    assert [found[f"runs_current_{end}"] for end in ends] == [4, 2, 4.75, 6, 1]
    assert [found[f"runs_strategy_{end}"] for end in ends] == [2, 3, 2.5, 4, 1]


def test_each_year_stands_alone_and_one_simulated_car_labels_its_rows():
    summary = studied(*FOUR)["study_summary"].filter(strategy="single")
    assert summary.select("fiscal_year", "runs_current", "runs_strategy", "simulated").rows() == [
        (None, 19, 10, True),
        (2014, 8, 4, False),
        (2015, 11, 6, True),
    ]


def test_the_night_error_is_weighted_into_the_overall_rating():
    case = Case("lit", "CPF", "AEBS", 30)
    car = Car({case: (0.5, 1, 1)}, protocol="pedestrian_night", year=2019)
    found = row(
        studied(car, points={"pedestrian_night": {case: 2}})["study_summary"],
        strategy="single",
        fiscal_year=None,
    )
    assert pick(found, "score_error_min", "weighted_error_min", "points_basis") == (-1, -0.69, "user")


def test_errors_that_cancel_leave_a_vehicle_unchanged():
    car = Car({ccrs(10): (0.1, 0, 0), ccrs(20): (0.2, 0, 0), ccrs(30): (0, 0.3, 0.3)})
    found = row(studied(car)["study_summary"], strategy="single", fiscal_year=None)
    assert pick(found, "cases_unchanged", "vehicles_unchanged") == (0, 1)


def test_no_bin_of_first_run_less_predata_straddles_a_threshold():
    gaps_kph = (-5, -4.9, 0, 4.9, 5)
    programme = [Car({ccrs(40): (0.5, 1, 1)}, {ccrs(40): 20 - gap}, name=f"V{gap}") for gap in gaps_kph]
    programme.append(Car({ccrs(40): AVOIDS}, {ccrs(40): 40}))
    bins = studied(*programme)["study_predata"].filter(fiscal_year=2014)
    assert bins.select("first_run", "gap_from_kph", "gap_to_kph", "cases", "cases_first_differs").rows() == [
        ("avoided", 0, 1, 1, 0),
        *(("contact", edge, edge + 1, 1, 1) for edge in (-6, -5, 0, 4, 5)),
    ]


def test_full_effects_are_summed_up():
    # V3 gains 0.5 at 30 km/h, and FCWS its whole point. V4 loses 1 point, the pass at 35 and FCWS at 40.
    found = row(studied(*FOUR)["study_effect_summary"], strategy="single", fiscal_year=None)
    names = (
        "full_error_min",
        "full_error_max",
        "full_error_low_min",
        "cases_missing",
        "vehicles_missing_cases",
    )
    assert pick(found, *names) == (-1, 1.5, -7, 2, 1)


def test_no_vehicles_give_empty_tables():
    tables = replayed()
    for tallies in ({}, add([]), tally(tables), add([tally(tables), {}, tally(tables)])):
        found = tables | programme_tables(tallies, tables, RULES)
        for table in (*VEHICLE_TABLES, *PROGRAMME_TABLES):
            assert (found[table.name].height, found[table.name].schema) == (0, table.schema)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.tuples(*(cars(f"V{number}") for number in range(7))), st.randoms(use_true_random=False))
def test_any_sharding_gives_identical_tables_with_unique_keys_and_no_nan(programme, random):
    shards = [[], [], []]
    for car in random.sample(programme, len(programme)):
        random.choice(shards).append(car)
    parts = [replayed(*shard) for shard in shards]
    tallies = reduce(lambda total, part: add([tally(part), total]), parts, {})
    joined = {name: pl.concat(part[name] for part in parts) for name in parts[0]}
    sharded, whole = programme_tables(tallies, joined, RULES), studied(*programme)
    for table in PROGRAMME_TABLES:
        assert_frame_equal(sharded[table.name], whole[table.name], check_exact=True)
    for table in (*VEHICLE_TABLES, *PROGRAMME_TABLES):
        frame = whole[table.name]
        assert not frame.select(table.key).is_duplicated().any()
        assert all(column.is_finite().all() for column in frame.select(pl.col(pl.Float64)))
