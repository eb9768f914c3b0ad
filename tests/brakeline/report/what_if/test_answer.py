from pathlib import Path
from shutil import copytree

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from brakeline.report.what_if.answer import answer
from brakeline.report.what_if.question import Question
from brakeline.report.what_if.tables import current_tables
from brakeline.store.releases import open_release
from brakeline.study.replay import ReplayTerms
from tests.brakeline.study.programmes import AVOIDS, Car, cars, ccrs, release_of, row, studied


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.tuples(cars("V1"), cars("V2")), st.sampled_from([0.0, 2.0, 7.5, 50.0]))
# Only the second run lies between the two thresholds, so only the luck of the order moves.
@example((Car({ccrs(30): (1, 0.8, 1)}, {ccrs(30): 30}),), 7.5)
def test_another_threshold_gives_what_a_nightly_job_with_it_would(programme, threshold_kph):
    nightly = studied(*programme, terms=ReplayTerms(threshold_kph=threshold_kph))["study_summary"]
    expected = nightly.filter(pl.col("fiscal_year").is_null()).drop("fiscal_year").to_dicts()
    found = answer(release_of(*programme), Question(threshold_kph=threshold_kph))
    rows = [one for comparison in found.comparisons for one in comparison.strategies]
    rows.sort(key=lambda one: (one["system"], one["strategy"]))
    assert all(want.items() <= got.items() for want, got in zip(expected, rows, strict=True))


def test_each_system_shows_the_full_effect_of_its_own_vehicles():
    release = release_of(
        Car({ccrs(30): (0.5, 1, 1)}, declared={"has_fcws": False}),
        Car({ccrs(30): (0.5, 0.5), ccrs(30, "FCWS"): AVOIDS}, name="V2"),
    )
    found = {
        one.system: row(pl.DataFrame(one.effects), strategy="single")["full_error_min"]
        for one in answer(release, Question()).comparisons
    }
    assert found == {"AEBS": -1, "FCWS": 0}


def test_a_release_of_the_first_version_keeps_its_points_and_gains_the_new_tables(tmp_path):
    fixture = Path(__file__).parents[3] / "fixtures/format-1/out"
    release = open_release(copytree(fixture, tmp_path / "out", symlinks=True))
    found = current_tables(release)
    assert found["totals"]["points"].sum() == pytest.approx(release.table("scores")["points"].sum())
    assert found["totals"]["max_points"].to_list() == [55, 55]
    assert row(found["study_verdicts"], fiscal_year=None)["vehicles_left_out"] == 2
    stored = release.table("study_vehicles")
    assert (
        found["study_vehicles"]
        .select(stored.columns)
        .join(stored, on=stored.columns, nulls_equal=True)
        .height
        == 8
    )
