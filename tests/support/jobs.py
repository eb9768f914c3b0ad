"""Run Brakeline in the test's own process."""

import polars as pl

from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import read_settings
from brakeline.measure.files import measure_files
from brakeline.store.releases import open_release
from pipelines.cli import main

VEHICLES = "vehicle_id,width_mm\nV1,1800\nV2,1800\nV3,1800\n"
SHEET_HEADER = (
    "vehicle_id,protocol,lighting,scenario,system,test_speed_kph,variant,"
    "attempt,test_date,outcome,initial_speed_kph,impact_speed_kph\n"
)


def put(data, path, text):
    (data / path).parent.mkdir(parents=True, exist_ok=True)
    (data / path).write_text(text, encoding="utf-8")


def brakeline(*words):
    return main([str(word) for word in words])


def run(data, out, *flags):
    """The nightly job; gives the current release."""
    assert brakeline("run", data, "--out", out, *flags) == 0
    return open_release(out)


def tables(release):
    """The tables that follow from the data folder alone. `history` also depends on the jobs before."""
    return {name: release.table(name) for name in release.manifest["tables"] if name != "history"}


def measure(data):
    """The measurements of a data folder and its settings, without Beam."""
    folder = open_folder(data)
    listing = scan(folder)
    settings = read_settings({path: folder.read(path) for path in listing.settings})
    return measure_files(folder, find_sources(listing), settings), settings


def validated(data):
    from expectations.validate import validate

    return validate(*measure(data))


def only(frame: pl.DataFrame, **where):
    """The one row that matches."""
    (row,) = (frame.filter(**where) if where else frame).rows(named=True)
    return row
