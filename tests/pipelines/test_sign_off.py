"""Signing and `diff`, along one story: V1 is finished and signed, and then a review halves one case."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

from brakeline.store.releases import Store, open_release
from tests.support.jobs import brakeline, only, put, run
from tests.support.s3 import new_bucket, s3_server
from tests.support.sign_off import FINISHED_POINTS, finished_car, put_results, put_reviews

# CCRs at 40 km/h is worth 2 points, and 20 of 40 km/h is a rate of 0.50.
TOUCHED = "V1,CCRs40,correct,video shows a touch,test lead,2020-06-02,mitigated,20,"
AEBS = {"vehicle_id": "V1", "system": "AEBS"}


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    data, out = tmp_path_factory.mktemp("data"), tmp_path_factory.mktemp("out")
    # With FCWS declared the same, a contact under AEBS asks for no FCWS run.
    put(data, "vehicles.csv", "vehicle_id,fcws_same_as_aebs\nV1,yes\nV2,no\nV3,no\n")
    put_results(data, finished_car("V1") + "V2,car,,CCRs,AEBS,10,,1,2020-06-01,○,,,a\n")
    first = run(data, out)
    hidden = data.rename(data.with_name("away"))  # signing needs no data folder
    assert brakeline("sign", "v1", "--by", "chief engineer", "--out", out) == 0
    hidden.rename(data)
    signed, as_files = open_release(out), pl.read_parquet(out / "current" / "scores.parquet")
    put_reviews(data, TOUCHED)
    return SimpleNamespace(
        data=data, out=out, first=first, signed=signed, as_files=as_files, moved=run(data, out)
    )


@pytest.fixture
def copy(story, tmp_path):
    """The story's folders as a plain copy, which follows links."""
    return (
        shutil.copytree(folder, tmp_path / name) for name, folder in (("d", story.data), ("o", story.out))
    )


@pytest.fixture
def say(capsys):
    def said(*words, status=0):
        capsys.readouterr()
        assert brakeline(*words) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return said


def shown_scores(say, out, *flags):
    return pl.DataFrame(json.loads(say("show", "scores", "--format", "json", "--out", out, *flags)))


def test_signing_shows_at_once_and_changes_no_result(story):
    score = only(story.as_files, **AEBS)
    assert score["points"] == FINISHED_POINTS
    assert score["signed_at"] is not None and score["changed_since_signed"] is False
    assert story.as_files.filter(vehicle_id="V2")["signed_at"].count() == 0
    assert story.signed.table("runs").equals(story.first.table("runs"))
    signature = only(story.signed.table("signatures"))
    assert (signature["signed_by"], signature["forced"]) == ("chief engineer", False)
    assert signature["rules_sha256"] == story.first.manifest["rules_sha256"]


def test_a_later_difference_is_marked_and_the_signed_result_can_still_be_shown(story, say):
    score = only(story.moved.table("scores"), **AEBS)
    assert (score["points"], score["changed_since_signed"]) == (FINISHED_POINTS - 1, True)
    assert story.moved.manifest["changed_since_signed"] == 1
    assert only(shown_scores(say, story.out, "--release", "signed"), **AEBS)["points"] == FINISHED_POINTS
    assert "Changed since signed: V1 car" in say("explain", "V1", "--out", story.out)
    as_signed = say("explain", "V1", "--release", "signed", "--out", story.out)
    assert "chief engineer signed car" in as_signed and "Changed since" not in as_signed


def test_diff_gives_the_run_case_and_score_with_their_cause(story, say):
    rows = pl.DataFrame(json.loads(say("diff", "--format", "json", "--out", story.out)))
    assert only(rows, kind="run")["run_id"] == "CCRs40"
    assert only(rows, kind="case", system="AEBS")["test_speed_kph"] == 40
    score = only(rows, kind="score", system="AEBS")
    assert (score["points_before"], score["points_after"]) == (FINISHED_POINTS, FINISHED_POINTS - 1)
    assert set(rows["cause"]) == {"A review of CCRs40 by test lead was added (correct: video shows a touch)."}
    assert "Verdicts that changed: 1" in say("diff", "signed", "--vehicle", "V1", "--out", story.out)
    assert "Verdicts that changed: 0" in say("diff", "--out", story.out, "signed", "signed")
    assert "Scores that changed: 0" in say("diff", "--vehicle", "V2", "--out", story.out)


def test_a_job_tells_of_a_moved_score_and_undoing_the_edit_clears_the_mark(copy, say, monkeypatch):
    monkeypatch.setattr("brakeline.store.releases.READERS_GRACE_S", 0)
    data, out = copy
    put_reviews(data)
    printed = say("run", data, "--out", out, "--keep", 1)
    assert "V1 car AEBS was 14.50 of 15.50, and is now 15.50 of 15.50" in printed
    assert "The review of CCRs40 by test lead (correct) was removed." in printed
    assert "Changed since signed" not in printed
    assert only(open_release(out).table("scores"), **AEBS)["changed_since_signed"] is False
    assert [release.manifest["mode"] for release in Store(out).releases()] == ["run", "sign"]


def test_a_signature_outlives_a_rollback(story, copy, say):
    data, out = copy
    say("releases", "--rollback", story.first.release_id, "--out", out)
    assert only(shown_scores(say, out), **AEBS)["changed_since_signed"] is False
    assert "Changed since signed: V1 car differs from what chief engineer" in say("run", data, "--out", out)
    assert "differ from what was signed: 1" in say("run", data, "--out", out)


def test_a_signed_result_that_vanishes_counts_as_changed(copy, say):
    data, out = copy
    put_results(data, finished_car("V2"))
    printed = say("run", data, "--out", out, "--allow-removals")
    assert "A finished score is gone: V1 car AEBS" in printed and "results/car.csv was changed." in printed
    assert only(open_release(out).table("signatures"))["changed_since_signed"]


def test_an_unfinished_result_needs_force_and_signing_again_clears_the_mark(copy, say):
    _, out = copy
    before = open_release(out)
    assert "V2 is not finished under car" in say("sign", "V2", "--by", "lead", "--out", out, status=1)
    assert "It has car" in say("sign", "V1", "--protocol", "bicycle", "--by", "lead", "--out", out, status=1)
    assert "No vehicle 'V3'" in say("sign", "V3", "--by", "lead", "--out", out, status=1)
    assert open_release(out) == before
    assert "although it is not final" in say("sign", "V2", "--by", "lead", "--force", "--out", out)
    assert "Name one:" in say("show", "scores", "--release", "signed", "--out", out, status=1)
    say("sign", "V1", "--by", "lead", "--out", out)
    signatures = open_release(out).table("signatures")
    marks = signatures.select("vehicle_id", "forced", "latest", "changed_since_signed").rows()
    assert marks == [("V1", False, False, True), ("V1", False, True, False), ("V2", True, True, False)]
    old, new, _ = signatures.to_dicts()
    assert old["inputs_sha256"] != new["inputs_sha256"] and old["code_sha256"] == new["code_sha256"]


def test_a_damaged_signature_is_named_and_never_passed_over(copy, say):
    data, out = copy
    (path,) = (out / "signatures").iterdir()
    path.write_text("{", encoding="utf-8")
    assert f"{path.name} is damaged" in say("run", data, "--out", out, status=1)


def test_signatures_on_s3(story, say):
    with s3_server():
        out = f"{new_bucket()}/out"
        run(story.data, out)
        say("sign", "V1", "--by", "lead", "--out", out)
        current = Store(out).folder.read("current/scores.parquet")
        assert only(pl.read_parquet(current), **AEBS)["changed_since_signed"] is False
        say("releases", "--rollback", "--out", out)
        assert only(shown_scores(say, out), **AEBS)["signed_at"] is not None


def test_a_release_of_format_1_can_be_signed_compared_and_exported(tmp_path, say):
    out = shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1/out", tmp_path / "out")
    vehicle_id = open_release(out).table("scores")["vehicle_id"][0]
    say("sign", vehicle_id, "--by", "lead", "--force", "--out", out)
    assert only(shown_scores(say, out).filter(vehicle_id=vehicle_id).head(1))["changed_since_signed"] is False
    assert "Scores that changed: 0" in say("diff", "--out", out)
    assert "lead signed" in say("explain", vehicle_id, "--out", out)
    say("export", "--vehicle", vehicle_id, "--release", "signed", "--to", tmp_path / "pack", "--out", out)
    assert list((tmp_path / "pack" / "forms").glob("*.xlsx"))
