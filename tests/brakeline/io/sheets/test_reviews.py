from datetime import date, datetime

import pytest

from brakeline.errors import BrakelineError
from brakeline.io.notices import collecting
from brakeline.io.sheets.reviews import read_reviews
from brakeline.model.vehicle import Vehicle

HEADER = "vehicle_id,run_id,decision,reason,reviewer,reviewed_on,outcome,impact_speed_kph\n"


def read(text, encoding="utf-8"):
    return read_reviews(text.encode(encoding), "reviews.csv", {"V1": Vehicle("V1")})


def test_a_japanese_sheet_as_excel_saves_it():
    header = "車両ID,走行ID,判断,理由,確認者,確認日,回避可否,衝突速度\r\n"
    (review,) = read(header + "ｖ１,007,訂正,映像で接触を確認,試験主任,令和5年9月2日,△,１０.５\r\n", "cp932")
    assert (review.vehicle_id, review.run_id, review.place) == ("V1", "007", "row 2")
    decided = review.decided
    assert (decided.decision, decided.outcome, decided.impact_speed_kph) == ("correct", "mitigated", 10.5)
    assert decided.reviewed_on == date(2023, 9, 2)


def test_a_time_with_a_zone_is_ordered_in_japan_time():
    (review,) = read(HEADER + "V1,r,void,why,lead,2023-09-02T20:00Z,,\n")
    assert review.decided.reviewed_at == datetime(2023, 9, 3, 5)


@pytest.mark.parametrize(
    ("row", "reason", "words"),
    [
        ("V1,r,void,,lead,2023-09-02,,", "bad_value", "cell D2 (reason)"),
        ("V1,r,void,why,-,2023-09-02,,", "bad_value", "cell E2 (reviewer)"),
        ("V1,r,void,why,lead,,,", "bad_value", "needs its reviewed_on"),
        ("V1,r,void,why,lead,2/9/2023,,", "bad_value", "Write the year first"),
        ("V1,,void,why,lead,2023-09-02,,", "bad_value", "needs its run_id"),
        ("V1,r,maybe,why,lead,2023-09-02,,", "bad_value", "void, accept, correct"),
        ("V1,r,correct,why,lead,2023-09-02,,", "bad_value", "needs an outcome or a speed"),
        ("V1,r,correct,why,lead,2023-09-02,,-3", "bad_value", "impact_speed_kph"),
        ("V9,r,void,why,lead,2023-09-02,,", "unknown_vehicle", "V9"),
    ],
)
def test_a_bad_row_is_rejected_and_costs_no_other(row, reason, words):
    bad, good = read(f"{HEADER}{row}\nV1,s,accept,why,lead,2023-09-02,,\n")
    assert (bad.decided, bad.reject.reason) == (None, reason)
    assert words in bad.reject.message
    assert good.decided.decision == "accept"


def test_speeds_beside_a_void_are_noted_and_not_used():
    with collecting() as notices:
        (review,) = read(HEADER + "V1,r,void,why,lead,2023-09-02,avoided,\n")
    assert (review.decided.decision, review.decided.outcome) == ("void", None)
    assert [notice.kind for notice in notices] == ["review_values_ignored"]


def test_an_empty_sheet_has_no_reviews_and_a_broken_one_stops_the_job():
    assert read("") == read("\ufeff\r\n") == read(HEADER) == ()
    with pytest.raises(BrakelineError, match="decision"):
        read("vehicle_id,run_id,reason\nV1,r,why\n")
