import gc
import os

import pytest

from tests.support.jobs import VEHICLES, put
from tests.support.no_cloud import shut_out_clouds

gc.set_threshold(100_000)  # as the `brakeline` program does; a job in this process is then much quicker

shut_out_clouds()  # for the whole life of the process and its children
os.environ["LANGUAGE"] = "en"  # messages are compared in English, whatever the machine's locale


@pytest.fixture
def data(tmp_path):
    """A data folder with three vehicles, 1.8 m wide with flat bumpers, and no runs yet."""
    put(tmp_path / "data", "vehicles.csv", VEHICLES)
    return tmp_path / "data"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _failed_if_skipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _failed_if_skipped((yield))


def _failed_if_skipped(report):
    """CI installs every program that a test needs, so a skip there would hide a missing one."""
    if report.skipped and os.environ.get("BRAKELINE_NO_SKIPS") == "1":
        report.outcome, report.longrepr = "failed", f"No test may be skipped here: {report.longrepr}"
    return report


def pytest_make_parametrize_id(val, argname):
    """A file's bytes may hold the time of day, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None
