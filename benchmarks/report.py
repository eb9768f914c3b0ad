"""How long the static site of 25,000 runs takes to write, to refresh, and to open in Chromium."""

import argparse
import shutil
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

from benchmarks.datasets import FOLDER, dataset
from benchmarks.timing import timed

_OPENINGS = 7
_OFF_THE_NETWORK = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def main() -> None:
    """Publish the programme, and time its site."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FOLDER)
    folder = parser.parse_args().folder
    if not (chromium := shutil.which("chromium")):
        parser.error("chromium is not on PATH")
    out = folder.resolve() / "out"
    shutil.rmtree(out, ignore_errors=True)
    job_s = timed("pipelines", "run", dataset(folder, 25_000, "day"), "--out", out).wall_s
    print(f"the job: {job_s:.1f} s")
    for name in ("written", "refreshed, with nothing changed"):
        report_s = timed("pipelines", "report", "--out", out).wall_s
        print(f"{name}: {report_s:.1f} s, or {report_s / job_s:.2f} times the job")
    print(f"size: {sum(file.stat().st_size for file in out.glob('report/**/*.*')) / 1e6:.0f} MB")
    openings_s = [_opening_s(chromium, out / "report/index.html") for _ in range(_OPENINGS)]
    print(f"overview drawn: median {median(openings_s):.2f} s, worst {max(openings_s):.2f} s")


def _opening_s(chromium: str, index: Path) -> float:
    """Time the front page until its charts are drawn, in a new browser so that nothing is cached."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=_OFF_THE_NETWORK).new_page()
        time.sleep(2)  # the browser's own start is not the page's
        began_s = time.perf_counter()
        page.goto(index.as_uri())
        page.wait_for_selector("body[data-state=ready]")
        return time.perf_counter() - began_s


if __name__ == "__main__":
    main()
