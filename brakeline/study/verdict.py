"""Name the cheapest strategy that stays within the tolerated error."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any, NamedTuple

from scipy.special import betaincinv

CHEAPEST, NONE_WITHIN, TOO_FEW = "cheapest", "none_within", "too_few_vehicles"

Summary = Mapping[str, Any]  # a row of `study_summary`


class Verdict(NamedTuple):
    kind: str
    strategy: str | None
    message: str


def stays_within(row: Summary, share_pct: float) -> bool:
    return bool(100 * row["vehicles_within_tolerance"] >= share_pct * row["vehicles"])


def judge(rows: Sequence[Summary], share_pct: float, min_vehicles: int) -> Verdict:
    """`rows` holds one row per strategy, all of the same vehicles."""
    vehicles, goal = rows[0]["vehicles"], _goal(rows[0]["tolerated_points"], share_pct)
    if vehicles < min_vehicles:
        return Verdict(TOO_FEW, None, f"Too few vehicles to tell: {vehicles}, and it takes {min_vehicles}.")
    saving = [row for row in rows if row["runs_strategy"] < row["runs_current"]]
    within = [row for row in saving if stays_within(row, share_pct)]
    if not within:
        message = f"No strategy saves runs and keeps {goal}."
        if saving:
            best = min(saving, key=lambda row: (-row["vehicles_within_tolerance"], row["worst_error"]))
            message += (
                f" The nearest is {best['strategy']}, with {best['vehicles_within_tolerance']:,} of "
                f"{vehicles:,} within and a worst error of {best['worst_error']:.2f}."
            )
        return Verdict(NONE_WITHIN, None, message)
    best = min(within, key=lambda row: (row["runs_strategy"], row["worst_error"]))
    risk_pct = ceil(100 * most_outside(vehicles - best["vehicles_within_tolerance"], vehicles))
    return Verdict(
        CHEAPEST,
        best["strategy"],
        f"The cheapest strategy that keeps {goal} is {best['strategy']}: it saves "
        f"{best['run_reduction_pct']:.1f}% of runs, with a worst error of {best['worst_error']:.2f}. "
        f"On this evidence up to {risk_pct}% of further vehicles could fall outside (95% confidence).",
    )


def most_outside(outside: int, vehicles: int) -> float:
    """The one-sided 95% Clopper-Pearson limit on the share of vehicles outside the tolerated error."""
    return float(betaincinv(outside + 1, vehicles - outside, 0.95))


def _goal(tolerated_points: float | None, share_pct: float) -> str:
    who = "every vehicle" if share_pct == 100 else f"{share_pct:g}% of vehicles"
    if tolerated_points is None:
        return f"{who} within its edition's tolerated error"
    return f"{who} within ±{tolerated_points:g} point{'' if tolerated_points == 1 else 's'}"
