import gc
import os

import pytest

from tests.support.jobs import VEHICLES, put

gc.set_threshold(100_000)  # as the `brakeline` program does; a job in this process is then much quicker

# For the whole life of the process and its children, so that no stray thread can reach a real account.
for name in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[name]
os.environ.update(
    AWS_ENDPOINT_URL="http://127.0.0.1:0",  # no server can have this port; `s3_server` sets its own
    AWS_ACCESS_KEY_ID="dummy",
    AWS_SECRET_ACCESS_KEY="dummy",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    AWS_MAX_ATTEMPTS="1",
    no_proxy="127.0.0.1",
)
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
