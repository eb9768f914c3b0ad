from brakeline.report.live_feed import MOST_LISTED, LiveFeed
from brakeline.report.printing import PROVISIONAL_LABEL, SIMULATED_LABEL
from brakeline.simulate.programme import simulate
from tests.support import runs
from tests.support.jobs import put, run
from tests.support.sign_off import finished_car, put_results, put_reviews
from tests.support.track_day import avoided, begin_day


def test_only_what_changed_is_reported_and_names_cannot_steer_the_terminal(tmp_path):
    data, out = begin_day(tmp_path / "data"), tmp_path / "out"
    crew = LiveFeed(run(data, out))
    runs.write(data, "x.parquet", avoided(9, 33, run_id="r\x1b[2J"))
    release = run(data, out)
    assert crew.changes(release)[:2] == [
        r"V1 r\x1b[2J: FOUL (test_plan), ○ avoided from 33.2 km/h, rate 1.00",
        "  case   pedestrian_night lit CPF AEBS 33 km/h: not in the test plan",
    ]
    assert crew.changes(release) == []


def test_a_changed_sheet_tells_the_new_score(tmp_path):
    data, out = begin_day(tmp_path / "data"), tmp_path / "out"
    crew = LiveFeed(run(data, out))
    header = "protocol,lighting,scenario,system,test_speed_kph,points\n"
    put(data, "points.csv", header + "pedestrian_night,lit,CPF,AEBS,30,2.5\n")
    lines = crew.changes(run(data, out))
    assert lines[:2] == ["V1 pedestrian_night", "  score  lit AEBS: 2.50 of 2.50 points (user)"]
    assert PROVISIONAL_LABEL not in lines


def test_a_backlog_is_cut_short_and_labelled(tmp_path, monkeypatch):
    simulate(tmp_path / "data", vehicles=3, layout="day")
    release = run(tmp_path / "data", tmp_path / "out")
    lines = LiveFeed(None).changes(release)
    untold = release.table("runs").height - MOST_LISTED
    assert f"({untold:,} more are not listed; see `brakeline show`)" in lines
    # The third simulated car is the first with false-reaction runs, and passes them.
    assert lines[lines.index("SIM003 false_reaction") + 1] == "  score  pass"
    assert any(line.endswith("VALID, false reaction D, ordinary driver") for line in lines)
    assert lines[-2:] == [PROVISIONAL_LABEL, SIMULATED_LABEL]
    monkeypatch.setattr("brakeline.report.live_feed.MOST_LISTED", 100)
    assert any(line.endswith("VALID, false reaction D, pass") for line in LiveFeed(None).changes(release))


def test_reviews_notices_and_moved_scores_are_told_once(tmp_path):
    data, out = begin_day(tmp_path / "data"), tmp_path / "out"
    put_results(data, finished_car("V2"))
    crew = LiveFeed(run(data, out))
    put_reviews(data, "V2,CCRs50,void,wrong target,test lead,2023-09-02,avoided,,")
    release = run(data, out)
    told = "\n".join(crew.changes(release))
    assert told.startswith("reviews.csv: NOTICE (review_values_ignored).")
    assert "V2 CCRs50: FOUL" in told and "review void by test lead: wrong target" in told
    assert "A finished score has moved: V2 car AEBS was 15.50 of 15.50, and is now 14.50" in told
    assert crew.changes(release) == []
