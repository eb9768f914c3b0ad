import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.brakeline.report.site.programmes import write_by_hand
from tests.brakeline.report.site.reader import on_disk, reading
from tests.support.jobs import brakeline, run

OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def by_hand(tmp_path_factory):
    """The output folder of the programme worked out by hand, with its site. Tests must not change it."""
    folder = tmp_path_factory.mktemp("by-hand")
    run(write_by_hand(folder / "data"), folder / "out")
    assert brakeline("report", "--out", folder / "out") == 0
    return folder / "out"


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    assert brakeline("simulate", folder / "data", "--vehicles", 12, "--layout", "day") == 0
    run(folder / "data", folder / "out")
    assert brakeline("report", "--out", folder / "out", "--traces", 45) == 0
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("BRAKELINE_BROWSER")] if "BRAKELINE_BROWSER" in os.environ else None
    path = next(
        filter(None, map(shutil.which, names or ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if path is None:
        stop = pytest.fail if os.environ.get("BRAKELINE_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("No Chromium was found. Put it on PATH, or name it in BRAKELINE_BROWSER.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFF_THE_NETWORK)


@pytest.fixture
def reader(browser, by_hand):
    with reading(browser, on_disk(by_hand)) as reader:
        yield reader
