"""Reviews applied to runs of known result. `hit` goes from 50.2 to 28.0 km/h, a rate of 0.44."""

from dataclasses import replace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.assess.reviews import apply_reviews, finish_reviews, review_rejects, unmatched_reviews
from brakeline.io.sheets.reviews import COLUMNS, read_reviews, row_to_paste
from brakeline.model.tables.runs import NOTICES, REJECTS, RUNS
from expectations.validate import validate
from tests.support.jobs import SHEET_HEADER, VEHICLES, measure, only, put
from tests.support.runs import log, write

RESULT = ("status", "outcome", "initial_speed_kph", "impact_speed_kph", "reduction_rate")


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    put(data, "vehicles.csv", VEHICLES)
    sheet_rows = (
        "V3,car,,CCRm,AEBS,45,,1,2013-06-01,○,25,,old\nV1,car,,CCRs,AEBS,40,,1,2023-09-01,○,,,twice\n"
    )
    put(data, "results/s.csv", SHEET_HEADER[:-1] + ",run_id\n" + sheet_rows)
    write(
        data,
        "day.parquet",
        log(brake_ttc_s=0.6, run_id="hit"),
        log(brake_ttc_s=2, warn_ttc_s=2.5, run_id="stop", minute=1),
        log(brake_ttc_s=0.6, run_id="cold", minute=2, brake_temp_c=20.0),
        log(brake_ttc_s=2, run_id="twice", minute=3),
        log(brake_ttc_s=2, run_id="twice", minute=4),
        log(brake_ttc_s=2, run_id="twice", minute=24 * 60),
        log(duration_s=3, run_id="short", minute=5),
    )
    measurements, known = measure(data)
    return validate(measurements, known), known


def row(run_id, decision, day=2, **cells):
    cells = {"vehicle_id": "V1", "reason": "video", "reviewer": "lead"} | cells
    cells |= {"run_id": run_id, "decision": decision, "reviewed_on": f"2023-09-{day:02}"}
    return ",".join(str(cells.get(name, "")) for name in COLUMNS)


def review(day, *rows, earlier=None, runs=None):
    """The tables after these rows of the sheet."""
    tables, known = day
    sheet = "\n".join([",".join(COLUMNS), *rows]).encode()
    known = replace(known, reviews=read_reviews(sheet, "reviews.csv", known.vehicles))
    runs, reviews = apply_reviews(tables["runs"] if runs is None else runs, known)
    tables = {"runs": RUNS.conform(runs), "rejects": REJECTS.conform(tables["rejects"]), "reviews": reviews}
    return tables | finish_reviews(tables | {"notices": NOTICES.from_rows([])}, known, earlier)


def result(tables, run_id, prefix=""):
    return tuple(only(tables["runs"], run_id=run_id)[prefix + name] for name in RESULT)


def refused(tables):
    return tables["rejects"].filter(source="reviews.csv")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([row("hit", "void")], ("foul", "mitigated", 50.2, 28.0, 0.44)),
        ([row("hit", "accept", 3), row("hit", "void", 2)], ("valid", "mitigated", 50.2, 28.0, 0.44)),
        ([row("hit", "accept"), row("hit", "void")], ("foul", "mitigated", 50.2, 28.0, 0.44)),
        ([row("hit", "correct", outcome="○")], ("valid", "avoided", 50.2, None, 1.0)),
        ([row("hit", "correct", outcome="×")], ("valid", "not_activated", 28.0, 28.0, 0.0)),
        # 30.2 / 50.2 = 0.602, and 12 / 40 = 0.3.
        ([row("hit", "correct", impact_speed_kph=20)], ("valid", "mitigated", 50.2, 20.0, 0.6)),
        ([row("hit", "correct", initial_speed_kph=40)], ("valid", "mitigated", 40.0, 28.0, 0.3)),
        # Decisions that do not contradict each other all apply. 5 / 40 = 0.125 rounds up.
        (
            [
                row("hit", "void"),
                row("hit", "correct", 3, initial_speed_kph=40),
                row("hit", "correct", 4, impact_speed_kph=35),
            ],
            ("foul", "mitigated", 40.0, 35.0, 0.13),
        ),
        (
            [row("hit", "correct", outcome="×"), row("hit", "correct", 3, outcome="△", impact_speed_kph=20)],
            ("valid", "mitigated", 50.2, 20.0, 0.6),
        ),
        (
            [row("hit", "correct", outcome="○"), row("hit", "correct", 3, outcome="△")],
            ("valid", "mitigated", 50.2, 28.0, 0.44),
        ),
    ],
)
def test_decisions_apply_in_order_and_keep_what_was_measured(day, rows, expected):
    tables = review(day, *rows)
    assert refused(tables).is_empty()
    assert result(tables, "hit") == expected
    assert result(tables, "hit", "measured_") == ("valid", "mitigated", 50.2, 28.0, 0.44)
    assert tables["runs"]["review"].count() == 1


def test_an_accepted_foul_still_shows_its_failed_check(day):
    run = only(review(day, row("cold", "accept", video="http://a/b"))["runs"], run_id="cold")
    assert (run["status"], run["measured_status"], run["failed_checks"]) == ("valid", "foul", "brake_temp")
    assert (run["review"], run["reviewer"], run["video"]) == ("accept", "lead", "http://a/b")


def test_only_the_reviews_that_nothing_overrode_are_in_effect(day):
    rows = (row("hit", "void"), row("hit", "correct", 3, outcome="○"), row("hit", "accept", 4))
    assert review(day, *rows)["reviews"]["in_effect"].to_list() == [False, True, True]


def test_the_2013_draft_takes_a_corrected_rate_of_the_test_speed(day):
    tables = review(day, row("old", "correct", vehicle_id="V3", impact_speed_kph=15))
    assert result(tables, "old")[-1] == pytest.approx(10 / 45)


def test_a_contact_seen_on_video_leaves_the_warning_lead_unknown(day):
    """Otherwise it would read as "no warning", and the FCWS case would copy this result."""
    assert only(review(day)["runs"], run_id="stop")["warning_known"]
    assert not only(review(day, row("stop", "correct", impact_speed_kph=5))["runs"], run_id="stop")[
        "warning_known"
    ]


@pytest.mark.parametrize(
    ("written", "minute"),
    [("2023-09-01 19:04", 4), ("2023-09-01T10:03:00Z", 3), ("2023/9/2", 0)],
)
def test_a_reused_id_is_told_apart_by_its_time(day, written, minute):
    tables = review(day, row("twice", "void", started_at=written))
    assert only(tables["runs"], review="void")["started_at"].minute == minute


@pytest.mark.parametrize(
    ("bad", "reason", "words"),
    [
        (row("twice", "void"), "ambiguous", "2023-09-01T19:03:00+09:00"),
        (row("twice", "void", started_at="2023-09-01"), "ambiguous", "3 runs"),
        (row("hit", "void", started_at="2023-09-01 19:30"), "unknown_run", "started at that time"),
        (row("nope", "void"), "unknown_run", "has no run 'nope'"),
        (row("hit", "void", vehicle_id="V2"), "unknown_run", "V2 has no run"),
        (row("short", "accept"), "unknown_run", "was rejected"),
        (row("stop", "correct", outcome="△"), "bad_value", "needs its impact speed"),
        (row("stop", "correct", impact_speed_kph=0), "bad_value", "Give the outcome"),
        (row("hit", "correct", outcome="○", impact_speed_kph=3), "bad_value", "no impact speed"),
        (row("hit", "correct", outcome="△", impact_speed_kph=51), "bad_value", "contradicts"),
        (row("hit", "correct", initial_speed_kph=90), "bad_value", "closing test speed of 50"),
    ],
)
def test_a_review_that_cannot_be_applied_is_a_reject_and_changes_nothing(day, bad, reason, words):
    tables = review(day, bad)
    reject = only(refused(tables))
    assert (reject["reason"], reject["place"]) == (reason, "row 2")
    assert words in reject["message"]
    assert tables["runs"].equals(review(day)["runs"])


def test_reviews_can_be_matched_before_anything_is_measured(day):
    sheet = "\n".join([",".join(COLUMNS), row("hit", "correct", outcome="○"), row("nope", "void")]).encode()
    known = replace(day[1], reviews=read_reviews(sheet, "reviews.csv", day[1].vehicles))
    ((unmatched, reject),) = unmatched_reviews(
        day[0]["runs"].select("vehicle_id", "run_id", "started_at"), known
    )
    assert (unmatched.run_id, reject.reason) == ("nope", "unknown_run")


def test_rejects_of_an_earlier_sheet_are_dropped(day):
    stale = review(day, row("nope", "void"))
    assert refused(finish_reviews(stale, day[1], None)).is_empty()
    assert review_rejects(stale["runs"], stale["rejects"], day[1]).is_empty()


def test_a_review_whose_log_has_changed_is_flagged_until_it_is_renewed(day):
    first = review(day, row("hit", "void"))
    pasted = row_to_paste(only(first["runs"], run_id="hit"))
    assert only(first["reviews"])["log_changed"] is False
    replaced = day[0]["runs"].with_columns(digest=pl.col("digest") // 2)
    second = review(day, row("hit", "void"), earlier=first["reviews"], runs=replaced)
    third = review(day, row("hit", "void"), earlier=second["reviews"], runs=replaced)
    # A pasted row carries the digest, so it needs no earlier release.
    fresh = review(
        day, row("hit", "void", **{n: pasted[n] for n in ("started_at", "log_digest")}), runs=replaced
    )
    for tables in (second, third, fresh):
        assert only(tables["reviews"])["log_changed"]
        assert only(tables["notices"])["kind"] == "review_outdated"
        assert result(tables, "hit")[0] == "foul"
    renewed = review(day, row("hit", "void"), row("hit", "void", 9), earlier=third["reviews"], runs=replaced)
    assert renewed["notices"].is_empty()


CELLS = st.fixed_dictionaries(
    {"run_id": st.sampled_from(["hit", "stop"]), "decision": st.sampled_from(["void", "accept", "correct"])},
    optional={
        "outcome": st.sampled_from("○△×"),
        "initial_speed_kph": st.integers(0, 60),
        "impact_speed_kph": st.integers(0, 60),
    },
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(cells=st.lists(CELLS, min_size=1, max_size=5), random=st.randoms())
def test_each_row_is_applied_or_rejected_whatever_its_place_in_the_sheet(day, cells, random):
    rows = [row(day=number, **one) for number, one in enumerate(cells, 1)]
    tables = review(day, *rows)
    assert tables["reviews"].height + refused(tables).height == len(rows)
    assert review(day, *random.sample(rows, len(rows)))["runs"].equals(tables["runs"])
    for run_id in ("hit", "stop"):
        _, outcome, initial_kph, impact_kph, rate = result(tables, run_id)
        assert (outcome == "avoided") == (impact_kph is None)
        assert rate == pytest.approx(1 - (impact_kph or 0) / initial_kph, abs=0.00501)


def test_an_id_that_excel_turned_into_a_date(day):
    runs = day[0]["runs"].with_columns(pl.col("run_id").replace({"hit": "1-2", "stop": "2-1", "cold": "1-3"}))
    tables = review(day, row("1月2日", "void"), row("3-Jan", "accept"), row("2-Jan", "void"), runs=runs)
    assert [result(tables, run_id)[0] for run_id in ("1-2", "2-1", "1-3")] == ["foul", "valid", "valid"]
    assert "made of 1-2 or of 2-1" in only(tables["rejects"], reason="ambiguous")["message"]
