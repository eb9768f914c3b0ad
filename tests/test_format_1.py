"""Output folders written by earlier releases open, whole. The folders are never written anew."""

import shutil
from pathlib import Path

import polars as pl
import pytest

from brakeline.store.releases import Store, open_release
from tests.support.jobs import brakeline, only, run
from tests.support.sign_off import FINISHED_POINTS
from tests.support.track_day import assert_as_fresh

FIXTURES = Path(__file__).parent / "fixtures"
FIRST = FIXTURES / "format-1"  # written by c4ab1e8
SECOND = FIXTURES / "format-1-1f8ae74"  # the same logs, with a signed car and a review
RUN_COUNTS = {FIRST: [6, 3], SECOND: [23, 23, 23]}  # newest release first


@pytest.fixture(params=RUN_COUNTS, ids=lambda folder: folder.name)
def stored(request):
    return request.param


@pytest.fixture
def out(stored, tmp_path):
    return shutil.copytree(stored / "out", tmp_path / "out", symlinks=True)


def test_every_table_of_every_release_opens_as_it_was_written(stored, out):
    releases = Store(out).releases()
    assert [release.manifest["tables"]["runs"]["rows"] for release in releases] == RUN_COUNTS[stored]
    for release in releases:
        assert release.faults(read_tables=True) == []
        for name in release.manifest["tables"]:
            written = pl.read_parquet(stored / "out" / release.path(f"{name}.parquet"))
            assert release.table(name).select(written.columns).equals(written), name


def test_its_results_are_those_worked_out_by_hand(out):
    release = open_release(out)
    cases = release.table("cases").filter(basis="driven", protocol="pedestrian_night")
    # V1 stopped short twice. V2 hit at 30, 20 and 10 from 40 km/h, and the median lost half its speed.
    assert cases.select("vehicle_id", "test_speed_kph", "reduction_rate").rows() == [
        ("V1", 30, 1.0),
        ("V2", 40, 0.5),
    ]
    assert only(release.table("runs"), run_id="too-fast")["failed_checks"] == "vut_speed"
    assert only(release.table("rejects"))["source"] == "telemetry/broken.parquet"
    assert release.vehicles()["V1"].width_mm == 1800
    assert release.rules().editions["pedestrian_night"]["2019"].measuring.start_ttc_s == 4


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (("show", "scores"), "V2"),
        (("explain", "too-fast"), "vut_speed"),
        (("explain", "V2"), "0.50"),
        (("study",), "single"),
        (("report",), "index.html"),
        (("releases",), "current"),
    ],
)
def test_the_commands_read_it(out, capsys, command, words):
    assert brakeline(*command, "--out", out) == 0
    assert words in capsys.readouterr().out


def test_it_rolls_back_and_a_job_builds_on_it(stored, out):
    shutil.rmtree(out / "signatures", ignore_errors=True)  # the fresh folder to compare with has none
    assert brakeline("releases", "--out", out, "--rollback") == 0
    earlier = open_release(out)
    assert earlier.table("runs").height == RUN_COUNTS[stored][1]
    release = run(stored / "data", out)
    assert release.manifest["parent_id"] == earlier.release_id
    assert_as_fresh(release, stored / "data")


@pytest.mark.parametrize("stored", [SECOND])
def test_its_signature_and_review_outlive_an_upgrade(stored, out):
    for release in (open_release(out), run(stored / "data", out)):
        signed = only(release.table("scores"), vehicle_id="V3", system="AEBS")
        assert (signed["points"], signed["changed_since_signed"]) == (FINISHED_POINTS, False)
        assert only(release.table("signatures"))["signed_by"] == "test lead"
        reviewed = only(release.table("runs"), run_id="too-fast")
        assert (reviewed["measured_status"], reviewed["status"]) == ("foul", "valid")
