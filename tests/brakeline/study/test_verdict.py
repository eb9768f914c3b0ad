import pytest

from brakeline.study.verdict import judge, most_outside


def summary(strategy, runs, within, worst=0.5):
    return {
        "strategy": strategy,
        "vehicles": 20,
        "tolerated_points": 1.0,
        "runs_current": 100,
        "runs_strategy": runs,
        "run_reduction_pct": 100 - runs,
        "vehicles_within_tolerance": within,
        "worst_error": worst,
    }


ROWS = (summary("safe", 60, 20), summary("bold", 40, 19, 1.5), summary("dear", 90, 20))


@pytest.mark.parametrize(("share_pct", "strategy"), [(100, "safe"), (95.1, "safe"), (95, "bold")])
def test_the_cheapest_within_is_named(share_pct, strategy):
    assert judge(ROWS, share_pct, 20)[:2] == ("cheapest", strategy)


def test_a_tie_goes_to_the_smaller_error():
    assert judge([summary("a", 50, 20, 0.5), summary("b", 50, 20, 0.2)], 100, 10).strategy == "b"


def test_too_few_vehicles():
    assert judge(ROWS, 100, 21)[:2] == ("too_few_vehicles", None)


def test_a_strategy_that_saves_nothing_is_not_named():
    verdict = judge([summary("same", 100, 20), ROWS[1]], 100, 10)
    assert verdict[:2] == ("none_within", None)
    assert "The nearest is bold, with 19 of 20" in verdict.message


def test_the_limit_on_vehicles_outside_has_its_closed_form():
    assert most_outside(0, 62) == pytest.approx(1 - 0.05 ** (1 / 62))
    assert most_outside(9, 10) == pytest.approx(0.95 ** (1 / 10))
