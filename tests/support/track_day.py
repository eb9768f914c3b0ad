"""A few night runs of known result, and the tables that one fresh job makes of a data folder."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from polars.testing import assert_frame_equal

from brakeline.store.releases import Store
from pipelines.maintenance import Maintenance
from pipelines.runners import Runner
from pipelines.status import Summary
from pipelines.watch.options import WatchOptions
from tests.support import runs
from tests.support.jobs import VEHICLES, put, run, tables
from tests.support.processes import PATIENCE_S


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


def options_for(data, out):
    return WatchOptions(str(data), Maintenance(str(out)), Summary("watch", str(data), str(out)))


@contextmanager
def watching(data, out):
    from pipelines.stream import run_until_stopped

    options = options_for(data, out)
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(run_until_stopped, options, Runner())
        try:
            yield running
        finally:
            options.ask_to_stop()
            running.result(PATIENCE_S)


def published(out):
    release = Store(out).current()
    return release and run_ids(release)
