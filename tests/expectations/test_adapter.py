from concurrent.futures import ThreadPoolExecutor

import numpy as np

from expectations.adapter import between, gxe, run_suite


def unexpected(values, low=0, high=1):
    return run_suite("test", [between("x", low, high)], {"x": np.array(values, float)})["x"].unexpected


def test_limits_are_included_and_an_unknown_value_fails_an_open_end():
    assert unexpected([0, 1, -0.1, 1.1, np.nan]).tolist() == [False, False, True, True, False]
    assert unexpected([5, np.inf], high=None).tolist() == [False, True]


def test_every_failing_row_is_reported_however_many():
    assert unexpected(np.arange(30_000)).sum() == 29_998


def test_threads_get_their_own_results():
    with ThreadPoolExecutor(4) as pool:
        counts = list(pool.map(lambda count: unexpected([2] * count + [0]).sum(), range(16)))
    assert counts == list(range(16))


def test_a_built_in_suite_may_hold_any_expectation():
    suite = [
        gxe.ExpectColumnValuesToNotBeNull(column="z"),
        gxe.ExpectColumnValuesToBeInSet(column="a", value_set=["lit"]),
        between("m", 0, None),
    ]
    columns = {"z": np.array([np.nan, np.nan]), "a": np.array(["lit", "dim"]), "m": np.array([-1.0, 1.0])}
    results = run_suite("test", suite, columns)
    assert {name: one.unexpected.tolist() for name, one in results.items()} == {
        "z": [True, True],
        "a": [False, True],
        "m": [True, False],
    }
