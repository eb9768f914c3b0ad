"""Days and money, places and grades, the follow-up, and the random sample."""

from datetime import timedelta

import polars as pl
import pytest

from brakeline.study.follow_up import cases_with_runs, predata_gaps, single_run_years
from brakeline.study.places import place_changes, places
from brakeline.study.sampling import SampleTerms, predicted_cases, sampled_scheme
from brakeline.study.savings import Costs, cost_basis, measured_paces
from tests.brakeline.study.programmes import AVOIDS, RULES, Car, ccrs, finished, pick, replayed, row


def test_the_pace_is_of_logged_runs_and_a_night_past_midnight_is_one_day():
    tables = replayed(
        Car({ccrs(30): AVOIDS, ccrs(40): AVOIDS}, fouls=1), Car({ccrs(30): AVOIDS}, name="sheet")
    )
    runs = tables["runs"].with_columns(
        # V1's five runs are at 22, 24, 26, 28 and 30 o'clock, when a new test day begins.
        started_at=pl.col("started_at").min() + timedelta(hours=2) * (11 + pl.col("run_id").cast(int)),
        attempt=pl.when(vehicle_id="sheet").then(1),
    )
    assert measured_paces(runs, tables["study_vehicles"]) == {
        ("car", 2014): (2, 2.5, 20),
        ("car", None): (2, 2.5, 20),
    }


def test_the_users_figures_outrank_the_measured_and_the_rest_is_assumed():
    basis = cost_basis({"runs_per_day": 25.0, "foul_rate_pct": 4.0}, Costs(foul_rate_pct=20))
    assert basis == (25, "measured", 20, "user", 1_000_000, "assumed")
    # 25 runs a day leave 20 that count.
    saving = basis.saving({"vehicles": 10, "runs_current": 400, "runs_strategy": 200})
    assert pick(saving, "days_saved", "days_saved_per_vehicle", "yen_saved") == (10, 1, 10_000_000)


def test_places_and_grades_follow_the_total_of_finished_vehicles():
    # 40 km/h is worth 4 in both systems. Under `single`, "falls" goes from 3.6 to 2, below "steady" at 3.2.
    rates = {"best": AVOIDS, "tied": AVOIDS, "falls": (0.5, 0.9, 0.9), "steady": (0.8, 0.8)}
    programme = [finished({ccrs(40): runs}, name=name) for name, runs in rates.items()]
    tables = replayed(*programme, Car({ccrs(40): (0, 1, 1)}, name="open"))
    ranked = places(tables["totals"], tables["study_effects"], {"A": 3.6, "B": 3.2})
    shown = ("vehicle_id", "place_current", "place_strategy", "grade_current", "grade_strategy")
    assert ranked.filter(strategy="single").select(shown).rows() == [
        ("best", 1, 1, "A", "A"),
        ("tied", 1, 1, "A", "A"),
        ("falls", 3, 4, "A", None),
        ("steady", 4, 3, "B", "B"),
    ]
    counts = ("rank_changes", "largest_move", "grade_changes")
    assert pick(row(place_changes(ranked), strategy="single"), *counts) == (2, 1, 1)
    ungraded = place_changes(places(tables["totals"], tables["study_effects"], {}))
    assert pick(row(ungraded, strategy="coarse"), *counts) == (0, 0, None)


@pytest.fixture(scope="module")
def two_eras():
    """Two cars of the median of three, which `single` gives 1 and 3 runs, and three of one run per case."""
    promised = {ccrs(40): 40}
    return replayed(
        finished({ccrs(40): AVOIDS}, promised, name="old1"),
        finished({ccrs(40): (0.5, 1, 1)}, promised, name="old2"),
        finished({ccrs(40): (0.9,)}, promised, name="new1", year=2016),
        finished({ccrs(40): (0.5, 0.75, 0.8)}, promised, name="new2", year=2017),
        Car({ccrs(40): (1,)}, promised, name="new3", year=2017),
    )


def test_single_run_years_stand_beside_the_projection(two_eras):
    years = single_run_years(cases_with_runs(two_eras, RULES), two_eras)
    real = ("fiscal_year", "vehicles", "vehicles_finished", "runs_per_vehicle", "retest_pct")
    assert years.select(*real, "projected_runs_per_vehicle", "projected_retest_pct").rows() == [
        (2016, 1, 1, 1, 0, 2, 50),
        (2017, 2, 1, 3, 50, 2, 50),
    ]


def test_gaps_from_pre_data_go_by_maker_where_one_is_known(two_eras):
    makers = pl.DataFrame({"vehicle_id": ["new1", "new2", "new3"], "maker": ["M", "M", None]})
    shown = ("maker", "vehicle_id", "gap_mean_kph", "gap_min_kph", "cases_past_threshold")
    by_maker = predata_gaps(cases_with_runs(two_eras | {"vehicles": makers}, RULES)).filter("single_run")
    assert by_maker.select(shown).rows() == [("M", None, -7, -10, 1), (None, "new3", 0, 0, 0)]
    by_car = predata_gaps(cases_with_runs(two_eras, RULES)).filter("single_run")
    assert by_car["vehicle_id"].to_list() == ["new2", "new1", "new3"]


def sampled(*programme, **terms):
    tables = replayed(*programme)
    predicted = predicted_cases(tables["study_cases"], tables["cases"], RULES)
    return sampled_scheme(predicted, tables["study_vehicles"].filter(strategy="single"), SampleTerms(**terms))


def test_a_sample_scales_the_prediction_by_driven_over_predicted():
    # Each case is worth 4 in both systems and is predicted to avoid. The truth is 4 + 2 points.
    # A sample of the first leaves the predicted 8, and one of the second halves it.
    car = finished({ccrs(35): AVOIDS, ccrs(40): (0.5, 0.5)}, {ccrs(35): 35, ccrs(40): 40})
    found = sampled(car, finished({ccrs(40): AVOIDS}, name="no pre-data"), cases=1)
    figures = ("score_error_min", "score_error_max", "score_error_rms", "draws_all_within_pct")
    assert pick(found, *figures, "run_reduction_pct", "vehicles_without_predata") == (-2, 2, 2, 0, 75, 1)
    assert pick(sampled(car, cases=5), *figures, "run_reduction_pct") == (0, 0, 0, 100, 50)
    assert sampled(finished({ccrs(40): AVOIDS})) is None


def test_draws_follow_the_seed_and_no_score_passes_full_marks():
    # A sample of the modest prediction would double all three, to 16 of 11 points.
    cases = {ccrs(35): AVOIDS, ccrs(40): AVOIDS, ccrs(45): (0.6, 0.6)}
    car = finished(cases, {ccrs(35): 17.5, ccrs(40): 40, ccrs(45): 30})
    first, again, other = (sampled(car, cases=1, draws=50, seed=seed) for seed in (0, 0, 1))
    assert first == again and first["score_error_rms"] != other["score_error_rms"]
    assert first["score_error_max"] == pytest.approx(0.4 * 3)
