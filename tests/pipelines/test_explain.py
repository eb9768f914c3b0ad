import re

import numpy as np
import pytest

from brakeline.report.explain.trace import load_traces
from brakeline.store.releases import open_release
from tests.support.jobs import SHEET_HEADER, VEHICLES, brakeline, put, run
from tests.support.runs import log, write
from tests.support.sign_off import put_reviews


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    data, out = tmp_path_factory.mktemp("data"), tmp_path_factory.mktemp("out")
    put(data, "vehicles.csv", VEHICLES)
    foul = log(brake_ttc_s=0.6, run_id="foul", minute=9)
    foul["vut_y_m"][250] = 0.056
    hits = [log(brake_ttc_s=0.6, warn_ttc_s=1.5, run_id=f"hit{n}", minute=n) for n in range(2)]
    write(data, "day.parquet", *hits, foul, log(brake_ttc_s=2, run_id="hit1", vehicle_id="V2"))
    stepped = log(brake_ttc_s=0.6, run_id="stepped", vehicle_id="V2", minute=40)
    stepped["vut_x_m"][300:] += 0.3
    write(data, "stepped.parquet", stepped)
    write(data, "short.parquet", log(duration_s=3, minute=20))
    put(data, "results/s.csv", SHEET_HEADER + "V3,car,,CCRm,AEBS,45,,1,2013-06-01,△,25,15\n")
    write(data, "reviewed.parquet", log(brake_ttc_s=2, run_id="touch", vehicle_id="V2", minute=30))
    put_reviews(
        data,
        "V2,touch,void,no video,test lead,2023-09-02,,,",
        "V2,touch,accept,video found,test lead,2023-09-03,,,videos/touch.mp4",
        "V2,touch,correct,it shows a touch,chief,2023-09-04,mitigated,10,",
        "V2,touch,void,,chief,2023-09-05,,,",
    )
    run(data, out)
    return out


@pytest.fixture
def explain(published, capsys):
    def explained(*words, status=0):
        assert brakeline("explain", *words, "--out", published) == status
        return re.sub(" +", " ", "".join(capsys.readouterr()))

    return explained


def test_a_disagreement_is_named_and_plotted(explain):
    told = explain("stepped")
    assert "UNVERIFIED: its sensors disagree" in told
    assert "vut_x_m moves by +0.30 m that vut_speed_kph does not show, 2.00 s after the start" in told
    # The run lasts 4.13 s, so the step comes in column 30 of the 64.
    assert "+0.30 | " + "*" * 30 in told
    assert "+0.00 |" + "*" * 30 in told


def test_a_foul_can_be_defended(explain):
    told = explain("foul")
    assert "lateral_position FOUL 0.00 to 0.06 m -0.05 to 0.05 m Night method 6.1(6), table 3" in told
    assert "worst at 1.50 s after the start" in told  # the start is at 1.00 s on the log's clock
    assert "This run is not used" in told


def test_the_arithmetic_runs_from_speeds_to_points(explain):
    told = explain("hit0")
    for step in (
        "2.500 3.500 warning, at TTC 1.50 s",
        "50.2 - 28.0 = 22.2",
        "22.2 / 50.2 = 0.44",
        "3.00 x 0.44 = 1.32",
        "Provisional",
    ):
        assert step in told


def test_a_vehicle_a_sheet_row_and_a_reject(explain):
    assert "pedestrian_night lit AEBS: 1.32 of 20.00 points (provisional), not final" in explain("V1")
    assert "10.0 / 45 (the test speed) = 0.2222" in explain("V3-car-CCRm-AEBS-45-base-1")
    assert "was rejected (truncated)" in explain("short")


def test_a_reviewed_run_shows_who_when_why_and_what_was_measured(explain):
    told = explain("touch")
    for words in (
        "2023-09-02, void by test lead: no video\n A later review overrides it.",
        "2023-09-03, accept by test lead: video found\n video: videos/touch.mp4",
        "as measured ○ avoided from 50.2 km/h, rate 1.00",
        "impact speed 10.0 km/h, by review",
        "40.2 / 50.2 = 0.80",
        "V2,touch,2023-09-01T19:30:00+09:00,,,,,,,,,log-",
        "A review of it in reviews.csv, row 5, was rejected",
    ):
        assert words in told
    assert "touch correct chief 2023-09-04 it shows a touch" in explain("V2")


def test_a_reused_or_unknown_id_gets_a_way_forward(explain):
    assert "--vehicle V2 --date 2023-09-01" in explain("hit1", status=1)
    assert "○ avoided" in explain("hit1", "--vehicle", "V2")
    assert "Did you mean foul" in explain("fuol", status=1)


def test_traces_show_the_bumper_on_the_box_at_contact(published):
    release = open_release(published)
    hit, *_, stopped, _, sheet_row = load_traces(release, release.table("runs"))
    assert np.allclose(hit.plan_view.bumper_m[:, 0], 0, atol=1e-3)
    assert hit.plan_view.box_m[:, 0].min() == 0
    assert hit.ttc_s[100] == pytest.approx(4)
    # Braking from 2 s out leaves 27.89 - 12.15 m.
    assert stopped.plan_view.bumper_m[3, 0] == pytest.approx(-15.74, abs=0.01)
    assert "result sheet" in sheet_row
