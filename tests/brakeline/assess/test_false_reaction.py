from datetime import date

import polars as pl
import pytest

from brakeline.assess.false_reaction import programme_tables, vehicle_tables
from brakeline.model.rules.load import load_rules
from brakeline.model.tables.false_reaction import FALSE_REACTION_RUNS

QUIET = {"vehicle_id": "V", "edition": "r152-rev2", "status": "valid", "warned": False, "braked": False}
ALL_FOUR = [{"scenario": name} for name in "ABCD"]


def tables(runs):
    frame = pl.DataFrame([QUIET | run for run in runs], schema=FALSE_REACTION_RUNS.schema).drop("result")
    own = vehicle_tables(frame, load_rules())
    return own | programme_tables(own)


@pytest.mark.parametrize(
    ("further", "result", "verdict"),
    [
        ({}, "pass", "pass"),
        ({"warned": True}, "fail", "fail"),
        ({"warned": None, "braked": True}, "fail", "fail"),
        ({"warned": None}, "unknown", "incomplete"),
        ({"braked": None}, "unknown", "incomplete"),
        ({"warned": True, "status": "foul"}, None, "pass"),
        ({"warned": True, "ordinary_driver": "P1"}, None, "pass"),
    ],
)
def test_one_more_run_after_four_passes(further, result, verdict):
    published = tables([*ALL_FOUR, {"scenario": "C"} | further])
    assert published["false_reaction_runs"]["result"][-1] == result
    assert published["false_reaction_verdicts"]["verdict"].to_list() == [verdict]


def test_a_scenario_without_a_valid_run_stays_open():
    runs = [*ALL_FOUR[:2], {"scenario": "C", "status": "foul", "braked": True}]
    verdict = tables(runs)["false_reaction_verdicts"].row(0, named=True)
    assert (verdict["verdict"], verdict["scenarios_passed"], verdict["scenarios_open"]) == (
        "incomplete",
        "A;B",
        "C;D",
    )
    assert (verdict["runs"], verdict["valid_runs"], verdict["uncounted_reactions"]) == (3, 2, 1)


def test_no_runs_give_empty_tables():
    assert [len(table) for table in tables([]).values()] == [0, 0, 0]


def drivers(speeds_kph, ttcs_s, on_brake, **common):
    return [
        {"scenario": "A", "ordinary_driver": f"P{number}", "clearing_time_s": 9.0, "simulated": False}
        | dict(zip(("clearing_speed_kph", "clearing_ttc_s", "clearing_on_brake"), values, strict=True))
        | common
        for number, values in enumerate(zip(speeds_kph, ttcs_s, on_brake, strict=True))
    ]


def test_the_limits_are_the_demanding_quartiles():
    runs = drivers([5, 7, 10, 13, 20], [2.6, 2.0, 1.7, 1.4, 1.1], [True, False, False, False, None])
    runs += drivers([50], [0.1], [True], status="foul") + drivers([50], [0.1], [True], ordinary_driver=None)
    (row,) = tables(runs)["false_reaction_drivers"].to_dicts()
    assert (row["moment"], row["drivers"], row["speed_limit_kph"], row["ttc_limit_s"]) == (
        "clearing",
        5,
        13,
        1.4,
    )
    assert (row["speed_p25_kph"], row["ttc_p75_s"], row["runs_with_pedal"], row["on_brake_pct"]) == (
        7,
        2,
        4,
        25,
    )


def test_a_gap_that_is_not_closing_ranks_as_the_longest_ttc():
    runs = drivers([9] * 5, [1.0, 2.0, 3.0, None, None], [None] * 5)
    (row,) = tables(runs)["false_reaction_drivers"].to_dicts()
    assert (row["ttc_limit_s"], row["ttc_median_s"], row["ttc_p75_s"], row["on_brake_pct"]) == (
        2,
        3,
        None,
        None,
    )


def test_simulated_drivers_are_not_pooled_with_real_ones():
    runs = drivers([10], [1.0], [False]) + drivers([30], [1.0], [False], simulated=True)
    assert tables(runs)["false_reaction_drivers"].select("simulated", "speed_limit_kph").rows() == [
        (False, 10),
        (True, 30),
    ]


@pytest.mark.parametrize(
    ("pinned", "limits"),
    [
        (None, [(16, 2.8, 10, 1.7), (26, 4.7, 20, 2.5), (22, 1.6, 21, 1.1), (38, 4.2, None, 3.3)]),
        ("2021-proposal", [(20, 2.3, 13, 1.4), (29, 3.6, 23, 1.6), (24, 1.5, 23, 1.0), (38, 3.7, None, 3.0)]),
    ],
)
def test_the_editions_hold_the_published_limits(pinned, limits):
    for day in (date(2019, 1, 1), date(2025, 1, 1)):
        scenarios = load_rules().edition("false_reaction", day, pinned).scenarios.values()
        assert limits == [
            (
                checks["steering_speed"].low,
                checks["steering_ttc"].high,
                checks["clearing_speed"].low if "clearing_speed" in checks else None,
                checks["clearing_ttc"].high,
            )
            for checks in (scenario.checks for scenario in scenarios)
        ]
