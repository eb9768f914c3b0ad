"""Decide which strategies are acceptable, which one to recommend, and say so in sentences."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any, NamedTuple

from brakeline.model.rounding import for_printing, tidy
from brakeline.study.intervals import MIN_VEHICLES, most_outside
from brakeline.study.strategies import STRATEGIES

CHEAPEST, NONE_WITHIN, TOO_FEW = "cheapest", "none_within", "too_few_vehicles"
ONLY_ACCEPTABLE, SAVES_MOST, SMALLEST_ERROR = "only_acceptable", "saves_most", "smallest_error"
SAME_SAVING_PCT = 5  # savings within this many percentage points count as alike

Compared = Mapping[str, Any]  # a row of `study_comparison`


class Criteria(NamedTuple):
    """What a strategy must meet to be acceptable."""

    share_pct: float = 100.0  # of the vehicles, that must stay within the tolerance
    min_vehicles: int = MIN_VEHICLES


class Verdict(NamedTuple):
    """The decision for one protocol and system. The fields are columns of `study_verdicts`."""

    verdict: str
    sentences: tuple[str, ...]  # the decision; then, with a recommendation, its saving, risk and certainty
    recommended: str | None = None
    cheapest: str | None = None
    nearest: str | None = None
    acceptable: tuple[str, ...] = ()
    reason: str | None = None
    outside_limit_pct: float | None = None


def stays_within(row: Compared, share_pct: float) -> bool:
    """Tell whether enough of a row's vehicles keep their score within the tolerance."""
    return bool(tidy(100 * row["vehicles_within_tolerance"] - share_pct * row["vehicles"]) >= 0)


def decide(rows: Sequence[Compared], left_out: int, criteria: Criteria) -> Verdict:
    """Judge one row per strategy, all of the same finished vehicles. `left_out` counts the others."""
    rows = sorted(map(for_printing, rows), key=lambda row: list(STRATEGIES).index(row["strategy"]))
    vehicles, needed = rows[0]["vehicles"] if rows else 0, criteria.min_vehicles
    if vehicles < needed:
        too_few = f"Too few vehicles to tell: {vehicles:,} with finished ladders, and it takes {needed}."
        verdict = Verdict(TOO_FEW, (too_few,))
    else:
        saving = [row for row in rows if row["runs_strategy"] < row["runs_current"]]
        acceptable = [row for row in saving if stays_within(row, criteria.share_pct)]
        verdict = _recommend(acceptable, criteria) if acceptable else _refuse(saving, rows[0], criteria)
    if left_out:
        note = f"Vehicles left out because their base ladders are unfinished: {left_out:,}."
        return verdict._replace(sentences=(*verdict.sentences, note))
    return verdict


def _refuse(saving: Sequence[Compared], any_row: Compared, criteria: Criteria) -> Verdict:
    goal = _goal(any_row, criteria)
    sentences = [
        f"On provisional points, keep the median of three: no strategy saves runs and keeps {goal}."
        if _is_provisional(any_row)
        else f"Keep the median of three: no strategy saves runs and keeps {goal}."
    ]
    if not saving:
        return Verdict(NONE_WITHIN, tuple(sentences))
    best = min(saving, key=lambda row: (-row["vehicles_within_tolerance"], row["judged_worst_error"]))
    sentences.append(
        f"The nearest is {best['strategy']}: it saves {best['run_reduction_pct']:.1f}% of runs and keeps "
        f"{best['vehicles_within_tolerance']:,} of {best['vehicles']:,} vehicles within the tolerance, "
        f"with a worst error of {best['judged_worst_error']:.2f} points."
    )
    return Verdict(NONE_WITHIN, tuple(sentences), nearest=best["strategy"])


def _recommend(acceptable: Sequence[Compared], criteria: Criteria) -> Verdict:
    cheapest = min(acceptable, key=lambda row: (row["runs_strategy"], row["worst_error"]))
    alike = [
        row
        for row in acceptable
        if 100 * (row["runs_strategy"] - cheapest["runs_strategy"]) <= SAME_SAVING_PCT * row["runs_current"]
    ]
    best = min(alike, key=lambda row: (row["full_worst_error"], row["runs_strategy"], row["worst_error"]))
    name, names = best["strategy"], tuple(row["strategy"] for row in acceptable)
    vehicles, within = best["vehicles"], best["vehicles_within_tolerance"]
    limit_pct = ceil(100 * most_outside(vehicles - within, vehicles))
    goal = _goal(best, criteria)
    if len(acceptable) == 1:
        reason, why = ONLY_ACCEPTABLE, f"It is the only strategy that saves runs and keeps {goal}."
    elif len(alike) == 1:
        reason = SAVES_MOST
        why = (
            f"The acceptable strategies, which keep {goal}, are {', '.join(names)}. Of those, {name} saves "
            f"the most, by over {SAME_SAVING_PCT} percentage points."
        )
    else:
        reason = SMALLEST_ERROR
        why = (
            f"The acceptable strategies, which keep {goal}, are {', '.join(names)}. Of those that save "
            f"within {SAME_SAVING_PCT} percentage points of the best, none has a smaller worst error "
            f"than {name} once passes and FCWS are decided anew."
        )
    sentences = (
        f"On provisional points, adopt {name}: {STRATEGIES[name].meaning}."
        if _is_provisional(best)
        else f"Adopt {name}: {STRATEGIES[name].meaning}.",
        f"It saves {best['run_reduction_pct']:.1f}% of runs: {best['runs_strategy_mean']:.1f} a vehicle "
        f"in place of {best['runs_current_mean']:.1f}.",
        f"The risk: scores moved by {best['judged_error_min']:+.2f} to {best['judged_error_max']:+.2f} "
        f"points, and {within:,} of {vehicles:,} vehicles stayed within the tolerance.",
        f"With 95% confidence, at most {limit_pct}% of further vehicles would fall outside it.",
        why,
        *_cautions(best),
    )
    return Verdict(CHEAPEST, sentences, name, cheapest["strategy"], None, names, reason, limit_pct)


def _cautions(row: Compared) -> list[str]:
    """Say what the fixed set of cases and the order as driven hide about a strategy."""
    cautions = []
    if row["full_worst_error"] > row["judged_worst_error"]:
        cautions.append(
            "With passes and FCWS decided anew, the largest error seen in both systems together is "
            f"{row['full_worst_error']:.2f} points."
        )
    if row["full_error_bound"] > row["full_worst_error"]:
        cautions.append(
            "Cases that it needs and that were never driven could make the error of both systems up to "
            f"{row['full_error_bound']:.2f} points."
        )
    if lucky := row["vehicles_within_tolerance"] - row["vehicles_within_in_any_order"]:
        cautions.append(f"Vehicles that another order of the same runs could have put outside: {lucky:,}.")
    return cautions


def _is_provisional(row: Compared) -> bool:
    return "provisional" in row["points_basis"]


def _goal(row: Compared, criteria: Criteria) -> str:
    who = "every vehicle" if criteria.share_pct == 100 else f"{criteria.share_pct:g}% of vehicles"
    points = row["tolerated_points"]
    if points is None or row["tolerance_inclusive"] is None:
        return f"{who} within its edition's tolerance"
    return (
        f"{who} {'within' if row['tolerance_inclusive'] else 'under'} ±{points:g} point{'s' * (points != 1)}"
    )
