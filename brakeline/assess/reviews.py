"""Apply people's reviews to validated runs, and keep what was measured beside the result."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta

import polars as pl

from brakeline.assess.reviewed_run import CHANGED, MEASURED, ReviewedRun, Row
from brakeline.assess.validity.verdicts import with_edition_rates
from brakeline.errors import Reject
from brakeline.io.notices import Notice
from brakeline.io.scan import digest
from brakeline.io.settings import Settings
from brakeline.io.sheets.reviews import Decision, Review
from brakeline.io.text import fold, id_key, shown
from brakeline.messages import joined, message, parts_json
from brakeline.model.case import FALSE_REACTION
from brakeline.model.rules.book import JAPAN
from brakeline.model.tables.reviews import REVIEWS
from brakeline.model.tables.runs import NOTICES, REJECTS, RUNS
from brakeline.model.tables.schema import TEXT, with_columns

Refused = list[tuple[Review, Reject]]

# A review is the same one in the next release if these are. Its run may have moved to another file.
_IDENTITY = ["vehicle_id", "started_at", "run_id", "decision", "reviewer", "reviewed_on", "nth"]


def apply_reviews(runs: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the runs as reviewed, and their rows of `reviews`. `runs` holds all runs of some vehicles."""
    runs = with_columns(runs, {name: RUNS.schema[name] for name in CHANGED}).with_columns(
        *(pl.col(name).alias(f"measured_{name}") for name in MEASURED), log_digest=_log_digests(runs)
    )
    reviewed, _ = _resolve(runs, settings)
    reviews = pl.DataFrame([row for run in reviewed for row in run.review_rows()], REVIEWS.schema)
    if not reviewed:
        return runs, reviews
    changes = pl.DataFrame([run.result() for run in reviewed], {name: RUNS.schema[name] for name in CHANGED})
    rows = [run.run["row"] for run in reviewed]
    runs = runs.with_columns(runs[name].clone().scatter(rows, changes[name]) for name in CHANGED)
    return with_edition_rates(runs, settings.rules.all_editions()), reviews


def reviews_by_vehicle(settings: Settings) -> dict[str, list[tuple[str | None, Decision]]]:
    """Give the reviews on which each vehicle's results depend. Row numbers are no part of them."""
    found = defaultdict(list)
    for review in settings.reviews:
        if review.vehicle_id and review.decided:
            found[review.vehicle_id].append((review.run_id, review.decided))
    return dict(found)


def unmatched_reviews(runs: pl.DataFrame, settings: Settings) -> Refused:
    """Give the reviews that are faulty or fit no single run. The runs need not have been measured."""
    names = {name: RUNS.schema[name] for name in (*RUNS.key, "track")}
    return _match(with_columns(runs, names).drop_nulls(["run_id", "started_at"]), settings)[1]


def review_rejects(runs: pl.DataFrame, rejects: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Give a row of `rejects` for each review that cannot be applied. The tables hold all vehicles."""
    _, refused = _resolve(runs, settings)
    rejected_runs = set(rejects.select("vehicle_id", "run_id").iter_rows()) if refused else set()
    rows = []
    for review, reject in refused:
        text = reject.message
        if reject.reason == "unknown_run" and (review.vehicle_id, review.run_id) in rejected_runs:
            text = message(
                "The run {run_id} of {vehicle_id} was rejected, so it has no result to review. Repair "
                "its input, or enter the run in a result sheet.",
                run_id=review.run_id,
                vehicle_id=review.vehicle_id,
            )
        rows.append(
            vars(review) | {"reason": reject.reason, "message": text, "message_parts": parts_json(text)}
        )
    return pl.DataFrame([{name: row.get(name) for name in REJECTS.columns} for row in rows], REJECTS.schema)


def finish_reviews(
    tables: Mapping[str, pl.DataFrame], settings: Settings, earlier: pl.DataFrame | None
) -> dict[str, pl.DataFrame]:
    """Give a programme's `reviews`, `rejects` and `notices` with all that the reviews sheet adds to them.

    `earlier` is the last release's `reviews`. It tells which log a review saw, if the sheet does not.
    """
    of_runs = tables["rejects"].filter(~is_review_reject())
    reviews = _with_log_changes(tables["reviews"], tables["runs"], earlier)
    outdated = _outdated_notices(reviews)
    return {
        "reviews": reviews,
        "rejects": REJECTS.ordered(pl.concat([of_runs, review_rejects(tables["runs"], of_runs, settings)])),
        "notices": NOTICES.ordered(pl.concat([tables["notices"], NOTICES.from_rows(outdated)]).unique()),
    }


def _outdated_notices(reviews: pl.DataFrame) -> list[Notice]:
    outdated = reviews.filter("log_changed", "in_effect")
    facts = outdated.select("source", "run_id", "vehicle_id", "reviewer", "reviewed_on")
    notices = []
    for source, run_id, vehicle_id, reviewer, day in facts.iter_rows():
        text = message(
            "The run {run_id} of {vehicle_id} has changed since {reviewer} reviewed it on {day}. The "
            "review still applies. Look at the run again, and add a new review or remove the old one.",
            run_id=run_id,
            vehicle_id=vehicle_id,
            reviewer=reviewer,
            day=day,
        )
        notices.append(Notice(source, "review_outdated", text))
    return notices


def is_review_reject() -> pl.Expr:
    """Select the rows of `rejects` that are rows of the reviews sheet."""
    return pl.col("source").str.contains(r"(?i)^reviews\.[a-z]+$")


def _log_digests(runs: pl.DataFrame) -> pl.Series:
    """Give each run a digest of its log. The prefix keeps a spreadsheet from taking a digest for a number."""
    facts = with_columns(runs, {"digest": pl.UInt64()}).select("digest", *MEASURED[1:4])
    digests = []
    for of_log, *result in facts.iter_rows():
        # A sheet row has no log, so its result stands in.
        hexadecimal = digest(tuple(result)) if of_log is None else f"{of_log:016x}"
        digests.append(f"log-{hexadecimal[:12]}")
    return pl.Series(digests, dtype=TEXT)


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


def _resolve(runs: pl.DataFrame, settings: Settings) -> tuple[list[ReviewedRun], Refused]:
    """Apply each review to its run, oldest first. It reads `measured_` columns, so it can be repeated."""
    matched, refused = _match(runs, settings)
    reviewed: dict[int, ReviewedRun] = {}
    for review, decided, run in sorted(matched, key=lambda match: match[1].reviewed_at):
        one = reviewed.get(run["row"]) or ReviewedRun(run, _closing_speed_kph(run, settings))
        try:
            one.apply(decided)
            reviewed[run["row"]] = one
        except Reject as reject:
            refused.append((review, reject))
    return list(reviewed.values()), refused


def _match(runs: pl.DataFrame, settings: Settings) -> tuple[list[tuple[Review, Decision, Row]], Refused]:
    """Pair each review with its run, in the order of the sheet."""
    candidates = _candidates(runs, settings.reviews)
    matched, refused = [], []
    for review in settings.reviews:
        if review.reject:
            refused.append((review, review.reject))
        elif decided := review.decided:
            named = _runs_named(review, candidates)
            try:
                matched.append((review, decided, _run_of(review, decided.started_at, named, settings)))
            except Reject as reject:
                refused.append((review, reject))
    return matched, refused


def _candidates(runs: pl.DataFrame, reviews: Sequence[Review]) -> dict[tuple[str | None, str], list[Row]]:
    """Index by vehicle and `id_key` the runs that some review may mean."""
    if not reviews:
        return {}
    vehicle_ids = {review.vehicle_id for review in reviews}
    run_ids = {fold(review.run_id or "") for review in reviews}
    typed_ids = {id_key(run_id) for review in reviews for run_id in review.other_run_ids}
    rows = runs.select(pl.col([name for name in RUNS.columns if name in runs.columns])).with_row_index("row")
    rows = rows.filter(pl.col("vehicle_id").is_in(list(vehicle_ids)))
    named = [name for name in rows["run_id"].unique() if fold(name) in run_ids or id_key(name) in typed_ids]
    found = defaultdict(list)
    for run in rows.filter(pl.col("run_id").is_in(named)).sort(RUNS.key).iter_rows(named=True):
        found[run["vehicle_id"], id_key(run["run_id"])].append(run)
    return found


def _runs_named(review: Review, candidates: Mapping[tuple[str | None, str], list[Row]]) -> list[Row]:
    """Give the runs with a review's id. Failing those, give the runs whose id Excel made this date of."""
    written = review.run_id or ""
    alike = candidates.get((review.vehicle_id, id_key(written)), [])
    if named := [run for run in alike if fold(run["run_id"]) == fold(written)]:
        return named
    typed_ids = dict.fromkeys(map(id_key, review.other_run_ids))
    return [run for typed in typed_ids for run in candidates.get((review.vehicle_id, typed), [])]


def _run_of(review: Review, started_at: datetime | None, named: list[Row], settings: Settings) -> Row:
    """Choose the one run that a review means, among those with its vehicle and run id."""
    run_id, vehicle_id = shown(review.run_id or ""), review.vehicle_id
    named = [run for run in named if run["run_id"] == review.run_id] or named
    if not named:
        raise Reject(
            "unknown_run",
            message(
                "{vehicle_id} has no run {run_id}. Correct the run_id, or copy the row from the run's page.",
                vehicle_id=vehicle_id,
                run_id=run_id,
            ),
        )
    fitting = named if started_at is None else _started_then(named, started_at, settings)
    times = joined(row["started_at"].isoformat(timespec="seconds") for row in (fitting or named)[:6])
    if not fitting:
        raise Reject(
            "unknown_run",
            message(
                "No run {run_id} of {vehicle_id} started at that time. Write one of {times} as its "
                "started_at.",
                run_id=run_id,
                vehicle_id=vehicle_id,
                times=times,
            ),
        )
    if len(run_ids := sorted({run["run_id"] for run in fitting})) > 1 and review.other_run_ids:
        one, other = run_ids[:2]
        raise Reject(
            "ambiguous",
            message(
                "The run_id is a date, which Excel may have made of {one} or of {other}. Format the column "
                "as text, and type the id again.",
                one=one,
                other=other,
            ),
        )
    if len(fitting) > 1:
        raise Reject(
            "ambiguous",
            message(
                "{count} runs of {vehicle_id} are named {run_id}. Write one of {times} as its started_at, "
                "or give each run its own run_id.",
                count=len(fitting),
                vehicle_id=vehicle_id,
                run_id=run_id,
                times=times,
            ),
        )
    return fitting[0]


def _started_then(runs: list[Row], written: datetime, settings: Settings) -> list[Row]:
    """Keep the runs of that second, or of that minute or day if no more than that was written."""
    spans = [(timedelta(seconds=-0.5), timedelta(seconds=1))]
    if written.second == 0:
        spans.append((timedelta(0), timedelta(minutes=1)))
    # A bare date must not single out a sheet row, whose time is midnight, from that day's logged runs.
    if written.tzinfo is None and written.time() == time():
        spans = [(timedelta(0), timedelta(days=1))]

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
