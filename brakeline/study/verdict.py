"""Decide which strategies are acceptable, and which one to recommend."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from brakeline.model.rounding import tidy
from brakeline.study.strategies import strategy_order

CHEAPEST, NONE_WITHIN, TOO_FEW = "cheapest", "none_within", "too_few_vehicles"
ONLY_ACCEPTABLE, SAVES_MOST, SMALLEST_ERROR = "only_acceptable", "saves_most", "smallest_error"
SAME_SAVING_PCT = 5  # savings within this many percentage points count as alike
MIN_VEHICLES = 10

ComparisonRow = Mapping[str, Any]  # of `study_comparison`


class Criteria(NamedTuple):
    """What a strategy must meet to be acceptable."""

    share_pct: float = 100.0  # of the vehicles, that must stay within the tolerance
    min_vehicles: int = MIN_VEHICLES


class StudyVerdict(NamedTuple):
    """The decision for one protocol and system. The fields are columns of `study_verdicts`."""

    verdict: str
    recommended: str | None = None
    cheapest: str | None = None
    nearest: str | None = None
    acceptable: tuple[str, ...] = ()
    reason: str | None = None


def stays_within(row: ComparisonRow, share_pct: float) -> bool:
    """Tell whether enough of a row's vehicles keep their score within the tolerance."""
    return bool(tidy(100 * row["vehicles_within_tolerance"] - share_pct * row["vehicles"]) >= 0)


def decide(rows: Sequence[ComparisonRow], criteria: Criteria) -> StudyVerdict:
    """Judge one row per strategy, all of the same finished vehicles."""
    if not rows or rows[0]["vehicles"] < criteria.min_vehicles:
        return StudyVerdict(TOO_FEW)
    rows = sorted(rows, key=lambda row: strategy_order(row["strategy"]))
    saving = [row for row in rows if row["runs_strategy"] < row["runs_current"]]
    if acceptable := [row for row in saving if stays_within(row, criteria.share_pct)]:
        return _recommend(acceptable)
    if not saving:
        return StudyVerdict(NONE_WITHIN)
    nearest = min(saving, key=lambda row: (-row["vehicles_within_tolerance"], row["judged_worst_error"]))
    return StudyVerdict(NONE_WITHIN, nearest=nearest["strategy"])


def _recommend(acceptable: Sequence[ComparisonRow]) -> StudyVerdict:
    cheapest = min(acceptable, key=lambda row: (row["runs_strategy"], row["worst_error"]))
    margin = SAME_SAVING_PCT * cheapest["runs_current"]
    alike = [row for row in acceptable if 100 * (row["runs_strategy"] - cheapest["runs_strategy"]) <= margin]
    best = min(alike, key=lambda row: (row["full_worst_error"], row["runs_strategy"], row["worst_error"]))
    if len(acceptable) == 1:
        reason = ONLY_ACCEPTABLE
    elif len(alike) == 1:
        reason = SAVES_MOST
    else:
        reason = SMALLEST_ERROR
    names = tuple(row["strategy"] for row in acceptable)
    return StudyVerdict(CHEAPEST, best["strategy"], cheapest["strategy"], None, names, reason)
