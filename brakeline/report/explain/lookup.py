"""Find what a name refers to, and explain it."""

from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches

import polars as pl

from brakeline.assess.reviews import is_review_reject
from brakeline.errors import BrakelineError
from brakeline.messages import joined, message, term
from brakeline.model.tables.schema import messages_in
from brakeline.report.explain.run_text import explain_run
from brakeline.report.explain.story import run_stories
from brakeline.report.explain.vehicle_text import explain_vehicle
from brakeline.report.printing import labels
from brakeline.store.release import Release


def explain(
    release: Release, name: str | None, vehicle_id: str | None = None, day: date | None = None
) -> list[str]:
    """Give the lines that explain the run of this name, or else the vehicle."""
    where = pl.col("run_id") == pl.lit(name, pl.String)
    if vehicle_id:
        where &= pl.col("vehicle_id") == vehicle_id
    if day:
        where &= (pl.col("started_at").dt.date() == day).fill_null(True)  # a rejected review has no date
    runs, rejects = (release.frame(table, where=where) for table in ("runs", "rejects"))
    vehicles = release.frame("vehicles", where=pl.col("vehicle_id") == (name or vehicle_id))
    if runs.select("vehicle_id", pl.col("started_at").dt.date()).n_unique() > 1:
        shared = runs.select(
            pl.format("--vehicle {} --date {}", "vehicle_id", pl.col("started_at").dt.date())
        )
        raise BrakelineError(
            message(
                "{count} runs are named {name!r}. Choose with one of: {options}.",
                count=runs.height,
                name=name,
                options="; ".join(shared.to_series().head(12)),
            )
        )
    lines = [line for story in run_stories(release, runs) for line in (*explain_run(release, story), "")]
    lines += _rejections(rejects, name)
    if not lines and vehicles.height:
        lines = [*explain_vehicle(release, vehicles.row(0, named=True)), ""]
    if not lines:
        raise _unknown(release, name or vehicle_id)
    about = runs if runs.height else vehicles
    scores = release.frame("scores", where=pl.col("vehicle_id").is_in(about["vehicle_id"].implode()))
    if runs.height:
        scores = scores.filter(pl.col("protocol").is_in(runs["protocol"].implode()))
    return [*lines, *dict.fromkeys([*labels(about), *labels(scores)])]


def _rejections(rejects: pl.DataFrame, name: str | None) -> Iterator[str]:
    rows = rejects.with_columns(is_review=is_review_reject()).iter_rows(named=True)
    for row, cause in zip(rows, messages_in(rejects), strict=True):
        if row["is_review"]:
            yield message(
                "A review of it in {source}, {place}, was rejected: {message}",
                source=row["source"],
                place=row["place"],
                message=cause,
            )
        else:
            yield message(
                "Run {name} in {source} was rejected ({reason}): {message}",
                name=name,
                source=row["source"],
                reason=term("reject", row["reason"]),
                message=cause,
            )


def _unknown(release: Release, name: str | None) -> BrakelineError:
    known = {
        *release.table("vehicles")["vehicle_id"],
        *release.table("runs", ["run_id"])["run_id"].tail(20_000),
    }
    hint = message("`brakeline show runs` lists them.")
    if close := get_close_matches(name or "", known, n=3):
        hint = message("Did you mean {close}?", close=joined(close, " or "))
    return BrakelineError(message("No run or vehicle matches {name!r}. {hint}", name=name, hint=hint))
