"""Say a verdict in sentences. The tables, the terminal, the pages and the paper all use these."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from brakeline.messages import joined, label, labels, message, term
from brakeline.model.rounding import for_printing
from brakeline.study.savings import CostBasis, Costs, cost_basis
from brakeline.study.strategies import STRATEGIES, Strategy
from brakeline.study.verdict import ONLY_ACCEPTABLE, SAME_SAVING_PCT, SAVES_MOST, TOO_FEW, ComparisonRow


class Advice(NamedTuple):
    """The sentences of a verdict, in the order in which a committee needs them."""

    decision: list[str]
    saving: list[str]
    risk: list[str]
    noise: list[str]
    reason: list[str]
    limits: list[str]

    def parts(self) -> dict[str, str]:
        """Give each part that has any sentence as one text, by its name."""
        return {name: joined(part, " ") for name, part in self._asdict().items() if part}

    def sentences(self) -> list[str]:
        """Give them all, in order."""
        return [sentence for part in self for sentence in part]


def advise(
    verdict: Mapping[str, Any],
    compared: Sequence[ComparisonRow],
    costs: Costs | None = None,
    share_pct: float = 100.0,
    strategies: Mapping[str, Strategy] = STRATEGIES,
    in_words: bool = False,
) -> Advice:
    """Word a row of `study_verdicts`, from its rows of `study_comparison`.

    With `in_words`, a strategy is named by its label, and otherwise by the code that a command takes.
    """
    return _Adviser(verdict, compared, share_pct, in_words).advice(costs or Costs(), strategies)


def quoted(strategy: str) -> str:
    """Name a strategy by its label, for use in a sentence."""
    return message("“{name}”", name=label("strategy", strategy))


def strategy_meaning(name: str, strategies: Mapping[str, Strategy]) -> str:
    """Say what a strategy does. A release may hold one of which only the name is known."""
    strategy = strategies.get(name)
    return strategy.meaning if strategy and strategy.meaning else message("a strategy of the user's own")


def tolerance_words(row: ComparisonRow) -> str:
    """Word a row's tolerance, such as "under ±1 point"."""
    points = row["tolerated_points"]
    if points is None or row["tolerance_inclusive"] is None:
        return message("within its edition's tolerance")
    size = message("±1 point") if points == 1 else message("±{points:g} points", points=points)
    if row["tolerance_inclusive"]:
        return message("within {size}", size=size)
    return message("under {size}", size=size)


def cost_words(costs: CostBasis) -> str:
    """Say what a saving in days and money rests on."""
    return message(
        "{pace:.1f} runs a day ({pace_basis}), {fouls:.1f}% fouls ({fouls_basis}) and ¥{cost:,.0f} a day "
        "({cost_basis})",
        pace=costs.runs_per_day,
        pace_basis=label("cost_basis", costs.runs_per_day_basis),
        fouls=costs.foul_rate_pct,
        fouls_basis=label("cost_basis", costs.foul_rate_pct_basis),
        cost=costs.day_cost_yen,
        cost_basis=label("cost_basis", costs.day_cost_yen_basis),
    )


def yen(amount: float) -> str:
    """Write an amount of money to three figures, as the days that it comes from are no surer."""
    rounded = float(f"{amount:.3g}")
    return f"-¥{-rounded:,.0f}" if rounded < 0 else f"¥{rounded:,.0f}"


class _Adviser:
    def __init__(
        self, verdict: Mapping[str, Any], compared: Sequence[ComparisonRow], share_pct: float, in_words: bool
    ) -> None:
        self._verdict, self._share_pct, self._in_words = for_printing(verdict), share_pct, in_words
        self._rows = {row["strategy"]: for_printing(row) for row in compared}

    def advice(self, costs: Costs, strategies: Mapping[str, Strategy]) -> Advice:
        verdict = self._verdict
        if verdict["verdict"] == TOO_FEW:
            too_few = message(
                "Too few vehicles to tell: {vehicles:,} with finished ladders, and it takes {needed}.",
                vehicles=verdict["vehicles"],
                needed=verdict["min_vehicles"],
            )
            return Advice([too_few], [], [], self._noise(None), [], self._left_out())
        if best := self._rows.get(verdict["recommended"]):
            return Advice(
                [self._adopt(best, strategies)],
                self._saving(best, costs),
                self._risk(best),
                self._noise(best),
                [self._reason(best)],
                [*_cautions(best), *self._left_out()],
            )
        nearest = self._rows.get(verdict["nearest"])
        risk = [self._nearest(nearest)] if nearest else []
        return Advice([self._keep()], [], risk, self._noise(nearest), [], self._left_out())

    def _name(self, strategy: str) -> str:
        return quoted(strategy) if self._in_words else term("strategy", strategy)

    def _goal(self, row: ComparisonRow) -> str:
        tolerance = tolerance_words(row)
        if row["tolerance_on_total"]:
            tolerance = message("{tolerance} of its total score", tolerance=tolerance)
        if self._share_pct == 100:
            return message("every vehicle {tolerance}", tolerance=tolerance)
        return message("{share:g}% of vehicles {tolerance}", share=self._share_pct, tolerance=tolerance)

    def _adopt(self, best: ComparisonRow, strategies: Mapping[str, Strategy]) -> str:
        name = self._name(best["strategy"])
        if self._in_words and best["strategy"] in labels()["strategy_rule"]:
            # Its label already says what its meaning begins with.
            rule = label("strategy_rule", best["strategy"])
            adopted = message("{strategy}. {rule}", strategy=name, rule=rule)
        else:
            meaning = strategy_meaning(best["strategy"], strategies)
            adopted = message("{strategy}: {meaning}", strategy=name, meaning=meaning)
        if points := _unofficial_points(best):
            return message("On {points}, adopt {strategy}.", points=points, strategy=adopted)
        return message("Adopt {strategy}.", strategy=adopted)

    def _keep(self) -> str:
        row = next(iter(self._rows.values()))
        if points := _unofficial_points(row):
            return message(
                "On {points}, keep the median of three: no strategy saves runs and keeps {goal}.",
                points=points,
                goal=self._goal(row),
            )
        return message(
            "Keep the median of three: no strategy saves runs and keeps {goal}.", goal=self._goal(row)
        )

    def _nearest(self, row: ComparisonRow) -> str:
        return message(
            "The nearest is {strategy}: it saves {saved:.1f}% of runs and keeps {within:,} of {vehicles:,} "
            "vehicles within the tolerance, with a worst error of {worst:.2f} points.",
            strategy=self._name(row["strategy"]),
            saved=row["run_reduction_pct"],
            within=row["vehicles_within_tolerance"],
            vehicles=row["vehicles"],
            worst=row["judged_worst_error"],
        )

    def _saving(self, best: ComparisonRow, costs: Costs) -> list[str]:
        basis = cost_basis(self._verdict, costs)
        saving = for_printing(basis.saving(best))
        runs = message(
            "It saves {saved:.1f}% of runs: {after:.1f} a vehicle in place of {before:.1f}.",
            saved=best["run_reduction_pct"],
            after=best["runs_strategy_mean"],
            before=best["runs_current_mean"],
        )
        days = message(
            "That is {days:.1f} test days and {money} a vehicle, at {basis}.",
            days=saving["days_saved_per_vehicle"],
            money=yen(saving["yen_saved_per_vehicle"]),
            basis=cost_words(basis),
        )
        return [runs, days]

    def _risk(self, best: ComparisonRow) -> list[str]:
        seen = message(
            "Scores moved by {low:+.2f} to {high:+.2f} points, and {within:,} of {vehicles:,} "
            "vehicles stayed within the tolerance.",
            low=best["judged_error_min"],
            high=best["judged_error_max"],
            within=best["vehicles_within_tolerance"],
            vehicles=best["vehicles"],
        )
        to_come = message(
            "With 95% confidence, at most {limit:.0f}% of further vehicles would fall outside it.",
            limit=self._verdict["outside_limit_pct"],
        )
        return [seen, to_come]

    def _noise(self, row: ComparisonRow | None) -> list[str]:
        noise, low, high = (self._verdict[f"retest_noise{end}"] for end in ("", "_low", "_high"))
        if low is not None:
            sentence = message(
                "A retest by the median of three would move a score by {noise:.2f} points "
                "(RMS; 95% interval {low:.2f} to {high:.2f}).",
                noise=noise,
                low=low,
                high=high,
            )
        else:
            sentence = message(
                "A retest of what was driven would move a score by {noise:.2f} points "
                "(RMS; too few finished vehicles for an interval).",
                noise=noise,
            )
        if row is None:
            return [sentence]
        return [sentence, self._beside_noise(row, low, high)]

    def _beside_noise(self, row: ComparisonRow, low: float | None, high: float | None) -> str:
        error = row["score_error_rms"]
        stated = message(
            "By the same measure, which leaves out partial tests, {strategy} moves it by {error:.2f}",
            strategy=self._name(row["strategy"]),
            error=error,
        )
        if low is None:
            return message("{error}.", error=stated)
        if error < low:
            return message("{error}, which is less than the noise.", error=stated)
        if error > high:
            return message("{error}, which is more than the noise.", error=stated)
        return message("{error}, which cannot be told from the noise.", error=stated)

    def _reason(self, best: ComparisonRow) -> str:
        reason, goal = self._verdict["reason"], self._goal(best)
        if reason == ONLY_ACCEPTABLE:
            return message("It is the only strategy that saves runs and keeps {goal}.", goal=goal)
        name = self._name(best["strategy"])
        acceptable = message(
            "The acceptable strategies, which keep {goal}, are {names}.",
            goal=goal,
            names=joined(map(self._name, self._verdict["acceptable"].split(";"))),
        )
        if reason == SAVES_MOST:
            chosen = message(
                "Of those, {strategy} saves the most, by over {margin} percentage points.",
                strategy=name,
                margin=SAME_SAVING_PCT,
            )
        else:
            chosen = message(
                "Of those that save within {margin} percentage points of the best, none has a smaller worst "
                "error than {strategy} once passes and FCWS are decided anew.",
                strategy=name,
                margin=SAME_SAVING_PCT,
            )
        return joined([acceptable, chosen], " ")

    def _left_out(self) -> list[str]:
        count = self._verdict["vehicles_left_out"]
        if not count:
            return []
        return [
            message("Vehicles left out because their base ladders are unfinished: {count:,}.", count=count)
        ]


def _cautions(row: ComparisonRow) -> list[str]:
    """Say what the fixed set of cases and the order as driven hide about a strategy."""
    cautions: list[str] = []
    if row["full_worst_error"] > row["judged_worst_error"]:
        cautions.append(
            message(
                "With passes and FCWS decided anew, the largest error seen in both systems together is "
                "{error:.2f} points.",
                error=row["full_worst_error"],
            )
        )
    if row["full_error_bound"] > row["full_worst_error"]:
        cautions.append(
            message(
                "Cases that it needs and that were never driven could make the error of both systems up to "
                "{error:.2f} points.",
                error=row["full_error_bound"],
            )
        )
    if lucky := row["vehicles_within_tolerance"] - row["vehicles_within_in_any_order"]:
        cautions.append(
            message(
                "Vehicles that another order of the same runs could have put outside: {count:,}.", count=lucky
            )
        )
    return cautions


def _unofficial_points(row: ComparisonRow) -> str | None:
    bases = row["points_basis"].split(";")
    if "provisional" in bases and "user" in bases:
        return message("provisional points and the user's")
    if "provisional" in bases:
        return message("provisional points")
    return message("the user's points") if "user" in bases else None
