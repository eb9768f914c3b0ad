"""Tell the crew at the track of each new verdict, its case, the score, and the run to drive next."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from brakeline.io.sheets.grid import place_message
from brakeline.messages import joined, message, restored, term, terms
from brakeline.model.case import FALSE_REACTION
from brakeline.model.tables.schema import ASSESSMENT, CASE, PARTS
from brakeline.model.tables.scores import SCORES
from brakeline.report.diff.changes import moved_lines, signed_lines
from brakeline.report.diff.comparison import RUN_KEY, Comparison, Row, Snapshot, values_of
from brakeline.report.printing import PROVISIONAL_LABEL, SIMULATED_LABEL, printable, result_in_words
from brakeline.report.wording import case_name, phrase, points_text, side_name
from brakeline.store.release import Release, id_of

MOST_LISTED = 30


class LiveFeed:
    """Gives the lines that `watch` prints for each release.

    It compares with the last release that it reported, so it also tells of runs that another job published.
    """

    def __init__(self, known: Release | None) -> None:
        self.release_id = id_of(known)
        self._reported = Snapshot.of(known)

    def changes(self, release: Release) -> list[str]:
        """Give the lines about all that is new in a release. The run to drive next comes last."""
        comparison = Comparison(self._reported, Snapshot.of(release))
        gone = [change.row for change in comparison.changes("runs") if change.new is None]
        runs = _changed_runs(comparison)
        lines = [
            *_listed(gone, _withdrawn_lines),
            *_listed(_new_rows(comparison, "notices"), notice_lines),
            *_listed(_new_rows(comparison, "rejects"), reject_lines),
            *_listed(runs, lambda run: _run_lines(release, run)),
            *moved_lines(comparison),
            *signed_lines(_new_rows(comparison, "signatures")),
            *_standings(release, [*_new_rows(comparison, "scores"), *runs]),
        ]
        if lines and release.manifest["simulated"]:
            lines.append(SIMULATED_LABEL)
        self.release_id, self._reported = release.release_id, comparison.after
        return [printable(line) for line in lines]


def _new_rows(comparison: Comparison, table: str) -> list[Row]:
    return [change.new for change in comparison.changes(table) if change.new]


def _changed_runs(comparison: Comparison) -> list[Row]:
    """Give the runs whose verdict or false-reaction result is new, the most recently driven last."""
    runs = _new_rows(comparison, "runs")
    rejudged = {values_of(row, RUN_KEY) for row in _new_rows(comparison, "false_reaction_runs")}
    if rejudged := rejudged - {values_of(run, RUN_KEY) for run in runs}:
        others = comparison.after.tables["runs"].filter(protocol=FALSE_REACTION).to_dicts()
        runs += [run for run in others if values_of(run, RUN_KEY) in rejudged]
    return sorted(runs, key=lambda run: (run["started_at"], run["run_id"]))


def _listed(rows: Sequence[Row], describe: Callable[[Row], Iterable[str]]) -> Iterator[str]:
    """Describe the last rows, and say how many come before them."""
    if len(rows) > MOST_LISTED:
        yield message("({count:,} more are not listed; see `brakeline show`)", count=len(rows) - MOST_LISTED)
    for row in rows[-MOST_LISTED:]:
        yield from describe(row)


def _rows_like(release: Release, table: str, row: Row, key: Iterable[str]) -> list[dict[str, Any]]:
    same = pl.all_horizontal(pl.col(name).eq_missing(row[name]) for name in key)
    return release.frame(table, where=same).to_dicts()


def _stored(row: Row, column: str) -> str:
    return restored(row[column], row.get(column + PARTS))


def _withdrawn_lines(run: Row) -> Iterator[str]:
    yield message("{vehicle_id} {run_id}: withdrawn", vehicle_id=run["vehicle_id"], run_id=run["run_id"])


def notice_lines(row: Row) -> Iterator[str]:
    """Word a row of `notices`."""
    kind, text = term("notice", row["kind"]), _stored(row, "message")
    yield message("{source}: NOTICE ({kind}). {text}", source=row["source"], kind=kind, text=text)


def reject_lines(row: Row) -> Iterator[str]:
    """Word a row of `rejects`."""
    where = phrase([row["source"], row["place"] and place_message(row["place"]), row["run_id"]])
    reason, text = term("reject", row["reason"]), _stored(row, "message")
    yield message("{where}: REJECTED ({reason}). {text}", where=where, reason=reason, text=text)


def _run_lines(release: Release, run: Row) -> Iterator[str]:
    line = joined([_verdict(run), *_results(release, run)], ", ")
    if run["warnings"]:
        line += message("; warnings: {warnings}", warnings=terms("check", run["warnings"]))
    yield line
    if run["protocol"] != FALSE_REACTION:
        cases = _rows_like(release, "cases", run, CASE)
        yield message(
            "  case   {protocol} {case}: {basis}",
            protocol=term("protocol", run["protocol"]),
            case=case_name(run),
            basis=_basis(cases[0]) if cases else message("not in the test plan"),
        )
    if run.get("review"):
        yield message(
            "  review {decision} by {reviewer}: {reason}",
            decision=term("review", run["review"]),
            reviewer=run["reviewer"],
            reason=run["review_reason"],
        )


def _verdict(run: Row) -> str:
    statuses = {"valid": message("VALID"), "foul": message("FOUL"), "unverified": message("UNVERIFIED")}
    verdict = f"{run['vehicle_id']} {run['run_id']}: " + statuses[run["status"]]
    if run["failed_checks"]:
        verdict += " (" + terms("check", run["failed_checks"]) + ")"
    return verdict


def _results(release: Release, run: Row) -> Iterator[str]:
    if run["protocol"] != FALSE_REACTION:
        yield result_in_words(
            *values_of(run, ("outcome", "initial_speed_kph", "impact_speed_kph", "reduction_rate"))
        )
        return
    yield message("false reaction {scenario}", scenario=run["scenario"])
    for reaction in _rows_like(release, "false_reaction_runs", run, RUN_KEY):
        if reaction["ordinary_driver"]:
            yield message("ordinary driver")
        elif reaction["result"]:
            yield term("verdict", reaction["result"])


def _basis(case: Row) -> str:
    count = case["runs_used"]
    runs = message("1 valid run") if count == 1 else message("{count:,} valid runs", count=count)
    words = [term("basis", case["basis"]), runs]
    if case["reduction_rate"] is not None:
        words.append(message("rate {rate:.2f}", rate=case["reduction_rate"]))
    return joined(words, ", ")


def _standings(release: Release, changed: Sequence[Row]) -> list[str]:
    """Give the score and the next run of each assessment that has a changed score or run."""
    assessments = {values_of(row, tuple(ASSESSMENT)): row for row in reversed(changed)}
    sides = {values_of(row, SCORES.key) for row in changed}
    bases = set()

    def standing(assessment: Row) -> Iterator[str]:
        yield phrase([assessment["vehicle_id"], term("protocol", assessment["protocol"])])
        if assessment["protocol"] == FALSE_REACTION:
            yield from _false_reaction_standing(release, assessment)
            return
        scores = _rows_like(release, "scores", assessment, ASSESSMENT)
        for score in scores:
            if values_of(score, SCORES.key) in sides:
                bases.add(score["points_basis"])
                yield _score_line(score)
        yield _next_line(release, assessment, has_scores=bool(scores))

    lines = list(_listed(list(reversed(assessments.values())), standing))
    if "provisional" in bases:
        lines.append(PROVISIONAL_LABEL)
    return lines


def _false_reaction_standing(release: Release, assessment: Row) -> Iterator[str]:
    for row in _rows_like(release, "false_reaction_verdicts", assessment, ["vehicle_id"]):
        yield message("  score  {verdict}", verdict=term("verdict", row["verdict"]))
        if row["scenarios_open"]:
            yield message("  next   {scenarios}", scenarios=row["scenarios_open"])
        else:
            yield message("  next   nothing: no scenario is open")


def _score_line(score: Row) -> str:
    notes = [term("points_basis", score["points_basis"])]
    if not score["complete"]:
        notes.append(message("incomplete"))
    return message(
        "  score  {side}: {points} of {max_points} points ({notes})",
        side=side_name(score),
        points=points_text(score["points"]),
        max_points=points_text(score["max_points"]),
        notes=joined(notes, ", "),
    )


def _next_line(release: Release, assessment: Row, has_scores: bool) -> str:
    if due := _rows_like(release, "next_runs", assessment, ASSESSMENT):
        return message(
            "  next   {case}, attempt {attempt}. {reason}",
            case=case_name(due[0]),
            attempt=due[0]["attempt"],
            reason=_stored(due[0], "reason"),
        )
    if has_scores:
        return message("  next   nothing: the procedure is finished")
    return message("  next   nothing: it has no case")
