"""A few night runs of known result, and the tables that one fresh job makes of a data folder."""

import tempfile

from polars.testing import assert_frame_equal

from tests.support import runs
from tests.support.jobs import VEHICLES, put, run, tables


def avoided(minute, test_speed_kph=30, **descriptors):
    """From 30.2 km/h, 8 m/s² stops the car in 4.4 m. At TTC 1.5 s it has 12.6 m."""
    return runs.log("CPF", test_speed_kph, brake_ttc_s=1.5, minute=minute, **descriptors)


def unbraked(minute, test_speed_kph=30, **descriptors):
    return runs.log("CPF", test_speed_kph, minute=minute, **descriptors)


def begin_day(data, count=2):
    put(data, "vehicles.csv", VEHICLES)
    for number in range(count):
        runs.write(data, f"r{number}.parquet", avoided(number))
    return data


def run_ids(release):
    return sorted(release.table("runs")["run_id"])


def assert_as_fresh(release, data):
    with tempfile.TemporaryDirectory() as out:
        fresh, published = tables(run(data, out)), tables(release)
    assert published.keys() == fresh.keys()
    for name, rows in fresh.items():
        assert_frame_equal(published[name], rows, rel_tol=1e-9, abs_tol=1e-9)
