"""Apply people's reviews to validated runs, and keep what was measured beside the result."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import polars as pl

from brakeline.assess.validity.verdicts import with_edition_rates
from brakeline.errors import Reject
from brakeline.io.scan import digest
from brakeline.io.settings import Settings
from brakeline.io.sheets.cases import SPEED_MARGIN_KPH
from brakeline.io.sheets.reviews import CORRECT, VOID, Decision, Review
from brakeline.io.text import fold, shown
from brakeline.measure.record import record
from brakeline.model.case import AVOIDED, FALSE_REACTION, MITIGATED, NOT_ACTIVATED
from brakeline.model.rules.book import JAPAN
from brakeline.model.tables.reviews import REVIEWS
from brakeline.model.tables.runs import NOTICES, REJECTS, RUNS
from brakeline.model.tables.schema import TEXT, with_columns

Row = dict[str, Any]

_MEASURED = ("status", "outcome", "initial_speed_kph", "impact_speed_kph", "reduction_rate")
_REVIEW_COLUMNS = ("review", "review_reason", "reviewer", "reviewed_on", "video")
_CHANGED = (*_MEASURED, "speed_reduction_kph", "warning_known", *_REVIEW_COLUMNS)
# A review is the same one in the next release if these are. Its run may have moved to another file.
_IDENTITY = ["vehicle_id", "started_at", "run_id", "decision", "reviewer", "reviewed_on", "nth"]


def apply_reviews(runs: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the runs as reviewed, and their rows of `reviews`. `runs` holds all runs of some vehicles."""
    runs = with_columns(runs, {name: RUNS.schema[name] for name in _CHANGED}).with_columns(
        *(pl.col(name).alias(f"measured_{name}") for name in _MEASURED), log_digest=_log_digests(runs)
    )
    reviewed, _ = _resolve(runs, settings)
    reviews = pl.DataFrame([row for run in reviewed for row in run.review_rows()], REVIEWS.schema)
    if not reviewed:
        return runs, reviews
    changes = pl.DataFrame([run.result() for run in reviewed], {name: RUNS.schema[name] for name in _CHANGED})
    rows = [run.run["row"] for run in reviewed]
    runs = runs.with_columns(runs[name].clone().scatter(rows, changes[name]) for name in _CHANGED)
    editions = [edition for by_name in settings.rules.editions.values() for edition in by_name.values()]
    return with_edition_rates(runs, editions), reviews


def reviews_by_vehicle(settings: Settings) -> dict[str, list[tuple[str | None, Decision]]]:
    """Give the reviews on which each vehicle's results depend. Row numbers are no part of them."""
    found = defaultdict(list)
    for review in settings.reviews:
        if review.vehicle_id and review.decided:
            found[review.vehicle_id].append((review.run_id, review.decided))
    return dict(found)


def review_rejects(runs: pl.DataFrame, rejects: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Give a row of `rejects` for each review that cannot be applied. The tables hold all vehicles."""
    _, refused = _resolve(runs, settings) if settings.reviews else ([], [])
    rejected_runs = set(rejects.select("vehicle_id", "run_id").iter_rows()) if refused else set()
    rows = []
    for review, reject in refused:
        message = reject.message
        if reject.reason == "unknown_run" and (review.vehicle_id, review.run_id) in rejected_runs:
            message = (
                f"The run {review.run_id} of {review.vehicle_id} was rejected, so it has no result "
                "to review. Repair its input, or enter the run in a result sheet."
            )
        rows.append(vars(review) | {"reason": reject.reason, "message": message})
    return pl.DataFrame([{name: row.get(name) for name in REJECTS.columns} for row in rows], REJECTS.schema)


def finish_reviews(
    tables: Mapping[str, pl.DataFrame], settings: Settings, earlier: pl.DataFrame | None
) -> dict[str, pl.DataFrame]:
    """Give a programme's `reviews`, `rejects` and `notices` with all that the reviews sheet adds to them.

    `earlier` is the last release's `reviews`. It tells which log a review saw, if the sheet does not.
    """
    of_runs = tables["rejects"].filter(~is_review_reject())
    reviews = _with_log_changes(tables["reviews"], tables["runs"], earlier)
    outdated = [
        (
            source,
            "review_outdated",
            f"The run {run_id} of {vehicle_id} has changed since {reviewer} reviewed it on {day}. "
            "The review still applies. Look at the run again, and add a new review or remove the old one.",
        )
        for source, run_id, vehicle_id, reviewer, day in reviews.filter("log_changed", "in_effect")
        .select("source", "run_id", "vehicle_id", "reviewer", "reviewed_on")
        .iter_rows()
    ]
    return {
        "reviews": reviews,
        "rejects": REJECTS.ordered(pl.concat([of_runs, review_rejects(tables["runs"], of_runs, settings)])),
        "notices": NOTICES.ordered(pl.concat([tables["notices"], NOTICES.from_rows(outdated)]).unique()),
    }


def is_review_reject() -> pl.Expr:
    """Select the rows of `rejects` that are rows of the reviews sheet."""
    return pl.col("source").str.contains(r"(?i)^reviews\.[a-z]+$")


def _log_digests(runs: pl.DataFrame) -> pl.Series:
    """The prefix keeps a spreadsheet from taking a digest for a number."""
    facts = with_columns(runs, {"digest": pl.UInt64()}).select("digest", *_MEASURED[1:4])
    hexadecimal = (digest(row[1:]) if row[0] is None else f"{row[0]:016x}" for row in facts.iter_rows())
    return pl.Series([f"log-{digits[:12]}" for digits in hexadecimal], dtype=TEXT)


def _with_log_changes(
    reviews: pl.DataFrame, runs: pl.DataFrame, earlier: pl.DataFrame | None
) -> pl.DataFrame:
    if reviews.is_empty():
        return reviews
    nth = pl.int_range(pl.len()).over(_IDENTITY[:-1]).alias("nth")
    seen = (reviews.clear() if earlier is None else earlier).with_columns(nth)
    rows = (
        reviews.with_columns(nth)
        .join(seen.select(*_IDENTITY, seen="log_digest"), _IDENTITY, "left")
        .join(runs.select(*RUNS.key, now="log_digest"), RUNS.key, "left", nulls_equal=True)
        .with_columns(log_digest=pl.coalesce("log_digest", "seen", "now"))
    )
    return REVIEWS.ordered(
        REVIEWS.conform(rows.with_columns(log_changed=pl.col("log_digest") != pl.col("now")))
    )


@dataclass
class _ReviewedRun:
    """A run, and the decisions that were applied to it so far."""

    run: Row
    closing_kph: float | None  # its closing test speed
    decisions: list[Decision] = field(default_factory=list)
    recorded: Row = field(default_factory=dict)  # after the last correction

    def apply(self, decided: Decision) -> None:
        if decided.decision == CORRECT:
            self.recorded = self._corrected(decided)
        self.decisions.append(decided)

    def result(self) -> Row:
        run, last = self.run, self.decisions[-1]
        row = {name: run[name] for name in _CHANGED} | self.recorded
        if verdicts := [one.decision for one in self.decisions if one.decision != CORRECT]:
            row["status"] = "foul" if verdicts[-1] == VOID else "valid"
        # Only a person saw this contact, so how long before it the warning came is not known.
        if run["outcome"] == AVOIDED != row["outcome"] and run.get("fcw_time_s") is not None:
            row["warning_known"] = False
        video = next((one.video for one in reversed(self.decisions) if one.video), None)
        told = (last.decision, last.reason, last.reviewer, last.reviewed_on, video)
        return row | dict(zip(_REVIEW_COLUMNS, told, strict=True))

    def review_rows(self) -> Iterator[Row]:
        for number, decided in enumerate(self.decisions, 1):
            later = {name for one in self.decisions[number:] for name in _settled_by(one)}
            row = self.run | vars(decided) | {"number": number, "reviewed_on": decided.reviewed_on}
            row["started_at"] = self.run["started_at"]
            row["in_effect"] = not _settled_by(decided) <= later
            yield {name: row.get(name) for name in REVIEWS.columns}

    def _corrected(self, decided: Decision) -> Row:
        if self.closing_kph is None:
            raise Reject(
                "bad_value", "A false-reaction run has no outcome or speeds to correct. Void or accept it."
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
                f"The corrected speeds do not fit a closing test speed of {self.closing_kph:g} km/h. "
                "Check them. With a target ahead, write closing speeds.",
            )
        speeds_kph = np.array([[initial_kph], [impact_kph]], float)
        recorded = {name: values.item() for name, values in record(*speeds_kph).items()}
        if decided.outcome not in (None, recorded["outcome"]):
            raise Reject(
                "bad_value",
                f"The outcome {decided.outcome} contradicts an initial speed of {initial_kph:.1f} km/h "
                f"and an impact speed of {impact_kph:.1f} km/h. Correct the outcome, or give both speeds.",
            )
        return recorded | ({"impact_speed_kph": None} if impact_kph is None else {})


def _corrected_speeds(
    decided: Decision, initial_kph: float, impact_kph: float | None
) -> tuple[float, float | None]:
    """Give the initial and impact speed after a correction, from those that stood before it."""
    given_kph = decided.impact_speed_kph
    if decided.outcome == AVOIDED:
        if given_kph:
            raise Reject("bad_value", "An avoidance has no impact speed. Clear it, or correct the outcome.")
        return initial_kph, None
    if given_kph == 0 and decided.outcome is None:
        raise Reject("bad_value", "An impact speed of 0 may mean a touch or no contact. Give the outcome.")
    impact_kph = impact_kph if given_kph is None else given_kph
    if decided.outcome == MITIGATED and impact_kph is None:
        raise Reject(
            "bad_value", "No contact was measured, so the correction needs its impact speed. Add it."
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


def _resolve(
    runs: pl.DataFrame, settings: Settings
) -> tuple[list[_ReviewedRun], list[tuple[Review, Reject]]]:
    """Apply each review to its run, oldest first. It reads `measured_` columns, so it can be repeated."""
    refused = [(review, review.reject) for review in settings.reviews if review.reject]
    usable = [(review, review.decided) for review in settings.reviews if review.decided]
    candidates = _candidates(runs, [review for review, _ in usable])
    reviewed: dict[int, _ReviewedRun] = {}
    for review, decided in sorted(usable, key=lambda pair: pair[1].reviewed_at):
        try:
            named = candidates.get((review.vehicle_id, fold(review.run_id or "")), [])
            run = _run_of(review, decided.started_at, named, settings)
            one = reviewed.get(run["row"]) or _ReviewedRun(run, _closing_speed_kph(run, settings))
            one.apply(decided)
            reviewed[run["row"]] = one
        except Reject as reject:
            refused.append((review, reject))
    return list(reviewed.values()), refused


def _candidates(runs: pl.DataFrame, reviews: Sequence[Review]) -> dict[tuple[str | None, str], list[Row]]:
    """Index by vehicle and folded run id the runs that some review may mean."""
    if not reviews:
        return {}
    vehicle_ids, run_ids = {one.vehicle_id for one in reviews}, {fold(one.run_id or "") for one in reviews}
    rows = runs.select(pl.col([name for name in RUNS.columns if name in runs.columns])).with_row_index("row")
    rows = rows.filter(pl.col("vehicle_id").is_in(list(vehicle_ids)))
    named = [run_id for run_id in rows["run_id"].unique() if fold(run_id) in run_ids]
    found = defaultdict(list)
    for run in rows.filter(pl.col("run_id").is_in(named)).sort(RUNS.key).iter_rows(named=True):
        found[run["vehicle_id"], fold(run["run_id"])].append(run)
    return found


def _run_of(review: Review, started_at: datetime | None, named: list[Row], settings: Settings) -> Row:
    """Choose the one run that a review means, among those with its vehicle and run id."""
    run_id, vehicle_id = shown(review.run_id or ""), review.vehicle_id
    named = [run for run in named if run["run_id"] == review.run_id] or named
    if not named:
        raise Reject(
            "unknown_run",
            f"{vehicle_id} has no run {run_id}. Correct the run_id, or copy the row from the run's page.",
        )
    fitting = named if started_at is None else _started_then(named, started_at, settings)
    times = ", ".join(row["started_at"].isoformat(timespec="seconds") for row in (fitting or named)[:6])
    if not fitting:
        raise Reject(
            "unknown_run",
            f"No run {run_id} of {vehicle_id} started at that time. Write one of {times} as its started_at.",
        )
    if len(fitting) > 1:
        raise Reject(
            "ambiguous",
            f"{len(fitting)} runs of {vehicle_id} are named {run_id}. Write one of {times} as its "
            "started_at, or give each run its own run_id.",
        )
    return fitting[0]


def _started_then(runs: list[Row], written: datetime, settings: Settings) -> list[Row]:
    """Keep the runs of that second, else of that minute or day if no more than that was written."""
    spans = [(timedelta(seconds=-0.5), timedelta(seconds=1))]
    spans += [(timedelta(0), timedelta(minutes=1))] * (written.second == 0)
    spans += [(timedelta(0), timedelta(days=1))] * (written.time() == time())

    def delays(run: Row) -> list[timedelta]:
        # Without a zone it may be copied from the track's run log, or from a table in Japan time.
        profile = settings.profile(run["track"])
        zones = [written.tzinfo] if written.tzinfo else [JAPAN, profile.time_zone if profile else JAPAN]
        return [run["started_at"] - written.replace(tzinfo=zone) for zone in zones]

    for least, most in spans:
        if found := [run for run in runs if any(least <= delay < most for delay in delays(run))]:
            return found
    return []


def _closing_speed_kph(run: Row, settings: Settings) -> float | None:
    if run["protocol"] == FALSE_REACTION:
        return None
    return settings.rules.scenarios(run["protocol"])[run["scenario"]].closing_speed_kph(run["test_speed_kph"])
