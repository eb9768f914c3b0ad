"""Tell the crew at the track of each new verdict, its case, the score, and the run to drive next."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from brakeline.model.case import FALSE_REACTION, Case
from brakeline.model.tables.schema import ASSESSMENT, CASE
from brakeline.model.tables.scores import SCORES
from brakeline.report.diff.changes import moved_lines, signed_lines
from brakeline.report.diff.comparison import RUN_KEY, Comparison, Row, Snapshot, values_of
from brakeline.report.language import shown
from brakeline.report.printing import PROVISIONAL_LABEL, SIMULATED_LABEL, counted, printable, result_in_words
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
            *_listed(gone, lambda run: [f"{run['vehicle_id']} {run['run_id']}: withdrawn"]),
            *_listed(_new_rows(comparison, "notices"), notice_lines),
            *_listed(_new_rows(comparison, "rejects"), reject_lines),
            *_listed(runs, lambda run: _run(release, run)),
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
        yield f"({len(rows) - MOST_LISTED:,} more are not listed; see `brakeline show`)"
    for row in rows[-MOST_LISTED:]:
        yield from describe(row)


def _rows_like(release: Release, table: str, row: Row, key: Iterable[str]) -> list[dict[str, Any]]:
    same = pl.all_horizontal(pl.col(name).eq_missing(row[name]) for name in key)
    return release.frame(table, where=same).to_dicts()


def notice_lines(row: Row) -> Iterator[str]:
    """Word a row of `notices`."""
    yield f"{row['source']}: NOTICE ({row['kind']}). {row['message']}"


def reject_lines(row: Row) -> Iterator[str]:
    """Word a row of `rejects`."""
    where = " ".join(part for part in (row["source"], row["place"], row["run_id"]) if part)
    yield f"{where}: REJECTED ({row['reason']}). {row['message']}"


def _run(release: Release, run: Row) -> Iterator[str]:
    verdict = run["status"].upper() + (f" ({run['failed_checks']})" if run["failed_checks"] else "")
    caution = f"; warnings: {run['warnings']}" if run["warnings"] else ""
    head = f"{run['vehicle_id']} {run['run_id']}: {verdict}"
    if run["protocol"] == FALSE_REACTION:
        rows = _rows_like(release, "false_reaction_runs", run, RUN_KEY)
        results = filter(None, ("ordinary driver" if r["ordinary_driver"] else r["result"] for r in rows))
        yield ", ".join([head, f"false reaction {run['scenario']}", *results]) + caution
    else:
        result = values_of(run, ("outcome", "initial_speed_kph", "impact_speed_kph", "reduction_rate"))
        yield f"{head}, {result_in_words(*result)}{caution}"
        cases = _rows_like(release, "cases", run, CASE)
        basis = _basis(cases[0]) if cases else "not in the test plan"
        yield f"  case   {run['protocol']} {_case(run)}: {basis}"
    if run.get("review"):
        yield f"  review {run['review']} by {run['reviewer']}: {run['review_reason']}"


def _case(row: Row) -> Case:
    return Case(*(row[name] for name in Case._fields))


def _basis(case: Row) -> str:
    rate = "" if case["reduction_rate"] is None else f", rate {case['reduction_rate']:.2f}"
    return f"{case['basis']}, {counted(case['runs_used'], 'valid run')}{rate}"


def _standings(release: Release, changed: Sequence[Row]) -> list[str]:
    """Give the score and the next run of each assessment that has a changed score or run."""
    assessments = {values_of(row, tuple(ASSESSMENT)): row for row in reversed(changed)}
    sides = {values_of(row, SCORES.key) for row in changed}
    bases = set()

    def standing(assessment: Row) -> Iterator[str]:
        yield f"{assessment['vehicle_id']} {shown(assessment['protocol'], 'protocol')}"
        if assessment["protocol"] == FALSE_REACTION:
            for row in _rows_like(release, "false_reaction_verdicts", assessment, ["vehicle_id"]):
                yield f"  score  {row['verdict']}"
                yield f"  next   {row['scenarios_open'] or 'nothing: no scenario is open'}"
            return
        scores = _rows_like(release, "scores", assessment, ASSESSMENT)
        for score in scores:
            if values_of(score, SCORES.key) in sides:
                bases.add(score["points_basis"])
                yield _score(score)
        if due := _rows_like(release, "next_runs", assessment, ASSESSMENT):
            yield f"  next   {_case(due[0])}, attempt {due[0]['attempt']}. {due[0]['reason']}"
        else:
            yield f"  next   nothing: {'the procedure is finished' if scores else 'it has no case'}"

    lines = list(_listed(list(reversed(assessments.values())), standing))
    return lines + [PROVISIONAL_LABEL] * ("provisional" in bases)


def _score(score: Row) -> str:
    side = " ".join(word for word in (score["lighting"], score["system"]) if word)
    notes = score["points_basis"] + ("" if score["complete"] else ", incomplete")
    return f"  score  {side}: {score['points']:.2f} of {score['max_points']:.2f} points ({notes})"
