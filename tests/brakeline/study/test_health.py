from datetime import datetime
from math import sqrt

import polars as pl
import pytest

from brakeline.model.rules.book import JAPAN
from brakeline.model.tables.runs import REJECTS
from brakeline.study.tracks import main_tracks
from tests.brakeline.study.programmes import (
    AVOIDS,
    Car,
    ccrs,
    finished,
    pick,
    replayed,
    row,
    studied,
    summarised,
)

PROGRAMME = (
    Car({ccrs(30): AVOIDS, ccrs(40): AVOIDS}, name="V1", fouls=1),
    Car({ccrs(30): (1, 0.6, 1), ccrs(40): (0.2, 0.5, 0.5)}, name="V2", fouls=2, track="south"),
    Car({ccrs(30): (0.5, 0.5)}, name="V3", year=2015),
)


@pytest.fixture(scope="module")
def tables():
    return studied(*PROGRAMME)


def test_foul_rate_by_track_and_year(tables):
    assert tables["health_tracks"].select(
        "track", "fiscal_year", "runs", "fouls", "foul_rate_pct"
    ).rows() == [
        (None, None, 15, 3, 20),
        (None, 2014, 13, 3, pytest.approx(300 / 13)),
        (None, 2015, 2, 0, 0),
        ("north", None, 7, 1, pytest.approx(100 / 7)),
        ("north", 2014, 5, 1, 20),
        ("north", 2015, 2, 0, 0),
        ("south", None, 8, 2, 25),
        ("south", 2014, 8, 2, 25),
    ]


def test_a_checks_rate_is_over_all_runs_even_of_years_when_it_never_failed(tables):
    found = row(tables["health_checks"], track="north", fiscal_year=None, check="yaw_rate")
    assert pick(found, "runs_failed", "runs_logged") == (1, 7)


def test_repeatability_takes_the_first_two_runs(tables):
    # Five pairs, three with contact, which differ by 0.4, 0.3 and 0.
    found = row(tables["health_repeatability"], track=None, fiscal_year=None)
    names = ("pairs", "same_rate_pct", "rate_sd", "rate_sd_with_contact")
    assert pick(found, *names) == pytest.approx((5, 60, sqrt(0.25 / 10), sqrt(0.25 / 6)))
    assert (
        row(tables["health_repeatability"], track="north", fiscal_year=2014)["rate_sd_with_contact"] is None
    )


def test_retests_of_a_single_run_edition_are_no_sample_of_repeatability():
    car = Car({ccrs(30): (0, 1, 1)}, {ccrs(30): 30}, year=2016)
    assert studied(car)["health_repeatability"].is_empty()


def test_avoidance_by_speed(tables):
    names = ("cases", "cases_driven", "avoided_pct", "cases_not_tested")
    where = {"scenario": "CCRs", "system": "AEBS", "track": None, "fiscal_year": None}
    found = [
        pick(row(tables["health_avoidance"], test_speed_kph=kph, **where), *names) for kph in (35, 40, 45)
    ]
    assert found == [(1, 0, 100, 2), (2, 2, 50, 1), (0, 0, None, 3)]


def test_yearly_scores_leave_out_unfinished_cars():
    # V1 has 2 + 2 points and V2 1, of 15.5. The half-tested cars would pull their years down.
    programme = (
        finished({ccrs(35): AVOIDS, ccrs(40): AVOIDS}),
        finished({ccrs(40): (0.5, 0.5)}, name="V2"),
        Car({ccrs(10): (0, 0)}, name="V3"),
        Car({ccrs(10): AVOIDS}, name="V4", year=2015),
    )
    trend = studied(*programme)["health_scores"].filter(pl.col("track").is_null(), system="AEBS")
    names = ("fiscal_year", "vehicles", "vehicles_unfinished", "points_min", "points_mean", "points_max")
    assert trend.select(names).rows() == [
        (None, 2, 2, 1, 2.5, 4),
        (2014, 2, 1, 1, 2.5, 4),
        (2015, 0, 1, None, None, None),
    ]
    assert trend["points_pct"].to_list() == pytest.approx([100 * 2.5 / 15.5] * 2 + [None])


def test_sheet_rows_give_no_foul_rate():
    tables = replayed(Car({ccrs(30): AVOIDS}, track=None))
    tables["runs"] = tables["runs"].with_columns(place=pl.lit("row 2"))
    found = row(summarised(tables)["health_tracks"], track="(unknown)", fiscal_year=2014)
    assert pick(found, "runs", "runs_logged", "foul_rate_pct") == (2, 0, None)


def test_rejects_go_by_their_own_date_and_count_once_without_one():
    moments = [datetime(2015, 3, 31, 23, tzinfo=JAPAN), datetime(2015, 4, 1, 1, tzinfo=JAPAN), None]
    rejects = REJECTS.conform_stored(pl.DataFrame({"started_at": moments}))
    found = summarised(replayed() | {"rejects": rejects})["health_tracks"].filter(track="(unknown)")
    assert found.select("fiscal_year", "runs", "rejects").rows() == [(None, 0, 3), (2014, 0, 1), (2015, 0, 1)]


@pytest.mark.parametrize(
    ("tracks", "main"),
    [(["b", "a", "b"], "b"), (["b", "a"], "a"), ([None, None, "b"], "b"), ([None], "(unknown)")],
)
def test_the_main_track(tracks, main):
    runs = pl.DataFrame({"vehicle_id": "V1", "protocol": "car", "track": pl.Series(tracks, dtype=pl.String)})
    assert main_tracks(runs).rows() == [("V1", "car", main)]
