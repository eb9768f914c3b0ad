"""Work out what a series of decisions makes of one run."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from brakeline.errors import Reject
from brakeline.io.sheets.cases import SPEED_MARGIN_KPH
from brakeline.io.sheets.reviews import CORRECT, VOID, Decision
from brakeline.measure.record import record
from brakeline.messages import message, term
from brakeline.model.case import AVOIDED, MITIGATED, NOT_ACTIVATED
from brakeline.model.tables.reviews import REVIEWS

Row = dict[str, Any]

MEASURED = ("status", "outcome", "initial_speed_kph", "impact_speed_kph", "reduction_rate")
_REVIEW_COLUMNS = ("review", "review_reason", "reviewer", "reviewed_on", "video")
CHANGED = (*MEASURED, "speed_reduction_kph", "warning_known", *_REVIEW_COLUMNS)


@dataclass
class ReviewedRun:
    """A run, and the decisions that were applied to it so far."""

    run: Row
    closing_kph: float | None  # its closing test speed
    decisions: list[Decision] = field(default_factory=list)
    recorded: Row = field(default_factory=dict)  # after the last correction

    def apply(self, decided: Decision) -> None:
        """Apply the next decision. A correction that cannot be right is rejected, and changes nothing."""
        if decided.decision == CORRECT:
            self.recorded = self._corrected(decided)
        self.decisions.append(decided)

    def result(self) -> Row:
        """Give the run's values of the `CHANGED` columns."""
        run, last = self.run, self.decisions[-1]
        row = {name: run[name] for name in CHANGED} | self.recorded
        if verdicts := [one.decision for one in self.decisions if one.decision != CORRECT]:
            row["status"] = "foul" if verdicts[-1] == VOID else "valid"
        # Only a person saw this contact, so how long before it the warning came is not known.
        if run["outcome"] == AVOIDED != row["outcome"] and run.get("fcw_time_s") is not None:
            row["warning_known"] = False
        video = next((one.video for one in reversed(self.decisions) if one.video), run["video"])
        told = (last.decision, last.reason, last.reviewer, last.reviewed_on, video)
        return row | dict(zip(_REVIEW_COLUMNS, told, strict=True))

    def review_rows(self) -> Iterator[Row]:
        """Give the run's rows of `reviews`."""
        for number, decided in enumerate(self.decisions, 1):
            later = {name for one in self.decisions[number:] for name in _settled_by(one)}
            row = self.run | vars(decided) | {"number": number, "reviewed_on": decided.reviewed_on}
            row["started_at"] = self.run["started_at"]
            row["in_effect"] = not _settled_by(decided) <= later
            yield {name: row.get(name) for name in REVIEWS.columns}

    def _corrected(self, decided: Decision) -> Row:
        if self.closing_kph is None:
            raise Reject(
                "bad_value",
                message("A false-reaction run has no outcome or speeds to correct. Void or accept it."),
            )
        # A correction to `not_activated` overwrites the initial speed, which a later one may need again.
        given_kph = (one.initial_speed_kph for one in (decided, *reversed(self.decisions)))
        initial_kph = next((v for v in given_kph if v is not None), self.run["measured_initial_speed_kph"])
        measured_kph = self.run["measured_impact_speed_kph"]
        impact_kph = self.recorded.get("impact_speed_kph", measured_kph)
        if impact_kph is None and decided.outcome is not None:
            impact_kph = measured_kph  # it takes back a correction to `avoided`
        initial_kph, impact_kph = _corrected_speeds(decided, initial_kph, impact_kph)
        if not initial_kph or max(initial_kph, impact_kph or 0) > self.closing_kph + SPEED_MARGIN_KPH:
            raise Reject(
                "bad_value",
                message(
                    "The corrected speeds do not fit a closing test speed of {closing_kph:g} km/h. Check "
                    "them. With a target ahead, write closing speeds.",
                    closing_kph=self.closing_kph,
                ),
            )
        speeds_kph = np.array([[initial_kph], [impact_kph]], float)
        recorded = {name: values.item() for name, values in record(*speeds_kph).items()}
        if decided.outcome not in (None, recorded["outcome"]):
            raise Reject(
                "bad_value",
                message(
                    "The outcome {outcome} contradicts an initial speed of {initial_kph:.1f} km/h and an "
                    "impact speed of {impact_kph:.1f} km/h. Correct the outcome, or give both speeds.",
                    outcome=term("outcome", decided.outcome),
                    initial_kph=initial_kph,
                    impact_kph=impact_kph,
                ),
            )
        if impact_kph is None:
            recorded["impact_speed_kph"] = None
        return recorded


def _corrected_speeds(
    decided: Decision, initial_kph: float, impact_kph: float | None
) -> tuple[float, float | None]:
    """Give the initial and impact speed after a correction, from those that stood before it."""
    given_kph = decided.impact_speed_kph
    if decided.outcome == AVOIDED:
        if given_kph:
            raise Reject(
                "bad_value", message("An avoidance has no impact speed. Clear it, or correct the outcome.")
            )
        return initial_kph, None
    if given_kph == 0 and decided.outcome is None:
        raise Reject(
            "bad_value", message("An impact speed of 0 may mean a touch or no contact. Give the outcome.")
        )
    impact_kph = impact_kph if given_kph is None else given_kph
    if decided.outcome == MITIGATED and impact_kph is None:
        raise Reject(
            "bad_value", message("No contact was measured, so the correction needs its impact speed. Add it.")
        )
    if decided.outcome == NOT_ACTIVATED and None in (decided.initial_speed_kph, given_kph):
        speeds_kph = (given_kph, decided.initial_speed_kph, impact_kph)
        speed_kph = next((speed for speed in speeds_kph if speed is not None), initial_kph)
        return speed_kph, speed_kph
    return initial_kph, impact_kph


def _settled_by(decided: Decision) -> set[str]:
    """Name what a decision settles. It is overridden once later ones have settled all of that."""
    if decided.decision != CORRECT:
        return {"status"}
    given = {
        "contact": decided.outcome is not None or decided.impact_speed_kph is not None,
        "impact": decided.outcome == AVOIDED or decided.impact_speed_kph is not None,
        "initial": decided.initial_speed_kph is not None,
    }
    return {name for name, is_given in given.items() if is_given}
