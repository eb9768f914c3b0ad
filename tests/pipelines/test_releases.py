import json
import shutil

import pytest

from brakeline import __version__
from brakeline.store import releases
from brakeline.store.releases import Store, open_release
from tests.support import runs
from tests.support.jobs import brakeline, run
from tests.support.track_day import avoided, begin_day, run_ids


@pytest.fixture(scope="module")
def three_nights(tmp_path_factory):
    data, out = begin_day(tmp_path_factory.mktemp("data"), 0), tmp_path_factory.mktemp("out")
    ids = []
    for night in range(3):
        runs.write(data, f"r{night}.parquet", avoided(night))
        ids.append(run(data, out).release_id)
    return data, out, ids


@pytest.fixture
def nights(three_nights, tmp_path):
    data, out, ids = three_nights
    return data, shutil.copytree(out, tmp_path / "out", symlinks=True), ids


def listed(out, capsys):
    capsys.readouterr()
    assert brakeline("releases", "--out", out, "--format", "json") == 0
    return json.loads(capsys.readouterr().out)


def test_each_release_is_listed_with_its_inputs_rules_and_version(nights, capsys):
    _, out, ids = nights
    rows = listed(out, capsys)
    assert [(row["release_id"], row["current"], row["files"], row["runs"]) for row in rows] == [
        (ids[2], True, 3, 3),
        (ids[1], False, 2, 2),
        (ids[0], False, 1, 1),
    ]
    assert {row["brakeline_version"] for row in rows} == {__version__}
    oldest = Store(out).releases()[-1]
    assert oldest.frame("state/ledger")["source"].to_list() == ["telemetry/r0.parquet"]
    assert "pedestrian_night" in oldest.rules().editions


def test_rolling_back_and_forward_and_the_next_job(nights):
    data, out, ids = nights
    for flags, expected in (([], ["r0", "r1"]), ([], ["r0"]), ([ids[1][-9:]], ["r0", "r1"])):
        assert brakeline("releases", "--out", out, "--rollback", *flags) == 0
        assert run_ids(open_release(out)) == expected
    again = run(data, out)
    assert (run_ids(again), again.manifest["files_read"]) == (["r0", "r1", "r2"], 1)


@pytest.mark.parametrize(("wanted", "words"), [("T", "3 releases match"), ("../x", "0 releases match")])
def test_a_rollback_must_name_one_release(nights, capsys, wanted, words):
    _, out, ids = nights
    assert brakeline("releases", "--out", out, "--rollback", wanted) == 1
    assert words in capsys.readouterr().err
    assert open_release(out).release_id == ids[2]


@pytest.mark.parametrize("damage", [shutil.rmtree, lambda folder: (folder / "manifest.json").write_text("{")])
def test_a_damaged_current_release_can_be_left(nights, capsys, damage):
    data, out, ids = nights
    damage(out / "releases" / ids[2])
    assert brakeline("show", "runs", "--out", out) == 1
    assert "back with `brakeline releases`" in capsys.readouterr().err
    assert "manifest.json" in listed(out, capsys)[0]["fault"]
    assert brakeline("releases", "--out", out, "--rollback") == 0
    assert run_ids(run(data, out)) == ["r0", "r1", "r2"]


def test_keep_prunes_even_on_a_night_with_nothing_new(nights, monkeypatch, capsys):
    data, out, ids = nights
    monkeypatch.setattr(releases, "READERS_GRACE_S", -1)
    assert run(data, out, "--keep", 2).folder.names("releases") == ids[1:]
    run(data, out, "--keep", 1)
    assert brakeline("releases", "--out", out, "--rollback") == 1
    assert "none to go back to" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        run(data, out, "--keep", 0)


def test_a_dry_run_leaves_nothing(nights):
    data, out, _ = nights
    before = sorted(out.rglob("*"))
    assert brakeline("backfill", data, "--out", out, "--dry-run") == 0
    assert sorted(out.rglob("*")) == before
