"""`history` has each change of a score, whatever happens to the releases."""

import shutil

import pytest

from brakeline.report.as_published import published_table
from brakeline.report.diff import history as history_module
from brakeline.store import releases
from brakeline.store.releases import Store, open_release
from tests.support.jobs import brakeline, run
from tests.support.sign_off import finished_car, put_results, put_reviews
from tests.test_format_1 import SECOND

VOID = "V1,CCRs10,void,wet track,test lead,2020-06-02,,,"


def changes(release, vehicle_id="V1"):
    rows = published_table(release, "history").filter(vehicle_id=vehicle_id, system="AEBS")
    return rows.select("number", "mode", "points_before", "points").rows()


@pytest.fixture(autouse=True)
def pruning_at_once(monkeypatch):
    monkeypatch.setattr(releases, "READERS_GRACE_S", 0)


def test_it_outlives_pruning_rollback_signing_and_damage(data, out):
    put_results(data, finished_car("V1"))
    run(data, out)
    put_reviews(data, VOID)  # the case at 10 km/h is worth one of the 15.5 points
    history = run(data, out).table("history").filter(system="AEBS")
    expected = [(1, "run", None, 15.5), (2, "run", 15.5, 14.5)]
    assert changes(open_release(out)) == expected
    assert history["cause"][1] == "A review of CCRs10 by test lead was added (void: wet track)."
    assert history["release_id"][1] == open_release(out).release_id

    assert brakeline("releases", "--out", out, "--rollback") == 0
    expected.append((3, "rollback", 14.5, 15.5))
    assert changes(open_release(out)) == expected
    assert brakeline("sign", "V1", "--by", "test lead", "--out", out) == 0
    assert open_release(out).table("history").filter(system="AEBS").height == 3

    expected.append((4, "run", 15.5, 14.5))
    assert changes(run(data, out)) == expected
    put_results(data, finished_car("V2"), "results/other.csv")
    assert changes(run(data, out)) == expected
    assert (
        open_release(out).table("history").filter(vehicle_id="V2")["cause"][0]
        == "results/other.csv was added."
    )

    (out / open_release(out).path("runs.parquet")).write_bytes(b"")
    (data / "results/other.csv").unlink()
    assert changes(run(data, out, "--keep", 1), "V2") == [(1, "run", None, 15.5), (2, "run", 15.5, None)]
    Store(out).prune(1)
    assert history["release_id"][0] not in [one.release_id for one in Store(out).releases()]
    assert changes(open_release(out)) == expected


def test_in_a_large_backlog_a_moved_score_is_explained_before_new_ones(data, out, monkeypatch):
    monkeypatch.setattr(history_module, "MOST_EXPLAINED", 1)
    put_results(data, finished_car("V2"))
    run(data, out)
    put_results(data, finished_car("V1"), "results/other.csv")
    put_reviews(data, VOID.replace("V1", "V2"))
    history = run(data, out).table("history").filter(system="AEBS")
    assert history.select("vehicle_id", "points").rows() == [("V1", 15.5), ("V2", 15.5), ("V2", 14.5)]
    assert history["cause"][0].startswith("Too many scores changed at once")
    assert history["cause"][2] == "A review of CCRs10 by test lead was added (void: wet track)."


def test_an_older_folder_starts_it_from_its_releases(tmp_path):
    data, out = (shutil.copytree(SECOND / name, tmp_path / name, symlinks=True) for name in ("data", "out"))
    oldest = Store(out).releases()[-1].release_id
    assert changes(open_release(out), "V3") == [(1, "run", None, 15.5)]
    put_reviews(data, VOID.replace("V1", "V3"))
    history = run(data, out).table("history").filter(vehicle_id="V3", system="AEBS")
    assert history.select("points", "release_id").rows() == [
        (15.5, oldest),
        (14.5, open_release(out).release_id),
    ]
