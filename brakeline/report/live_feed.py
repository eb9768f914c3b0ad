"""What the crew at the track is told: each new verdict, its case, the score, and the run to drive next."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from brakeline.model.case import FALSE_REACTION, MARKS, Case
from brakeline.model.tables.schema import ASSESSMENT, CASE
from brakeline.model.tables.scores import SCORES
from brakeline.report.printing import PROVISIONAL_LABEL, SIMULATED_LABEL, counted, printable
from brakeline.store.release import Release, id_of

MOST_LISTED = 30
Row = Mapping[str, Any]

_SPEEDS = ("initial_speed_kph", "impact_speed_kph", "reduction_rate")
_RUN = ("vehicle_id", "started_at", "run_id")
# A row is news if one of these columns differs.
_WATCHED = {
    "runs": (*_RUN, "source", *list(CASE)[1:], "status", "failed_checks", "warnings", "outcome", *_SPEEDS),
    "rejects": ("source", "place", "run_id", "reason", "message"),
    "scores": (*SCORES.key, "points", "max_points", "points_basis", "complete"),
    "false_reaction_runs": (*_RUN, "result"),
}


class LiveFeed:
    """It remembers what it has told, so it also tells of runs that another job published first."""

    def __init__(self, known: Release | None) -> None:
        self.release_id = id_of(known)
        self._reported = _watched(known) if known else {}

    def changes(self, release: Release) -> list[str]:
        now, before = _watched(release), self._reported
        fresh = {name: _without(rows, before.get(name)) for name, rows in now.items()}
        rejudged = now["runs"].join(fresh["false_reaction_runs"], on=_RUN, how="semi")
        runs = pl.concat([fresh["runs"], rejudged]).unique(maintain_order=True).sort("started_at", "run_id")
        gone = _without(before.get("runs", now["runs"]).select(_RUN), now["runs"].select(_RUN))
        lines = [
            *_capped([f"{row['vehicle_id']} {row['run_id']}: withdrawn" for row in _last(gone)], gone),
            *_capped([_reject(row) for row in _last(fresh["rejects"])], fresh["rejects"]),
            *_capped([line for row in _last(runs) for line in _run(release, row)], runs),
            *_standings(release, runs, fresh["scores"]),
        ]
        if lines and release.manifest["simulated"]:
            lines.append(SIMULATED_LABEL)
        self.release_id, self._reported = release.release_id, now
        return [printable(line) for line in lines]


def _watched(release: Release) -> dict[str, pl.DataFrame]:
    return {name: release.table(name, columns) for name, columns in _WATCHED.items()}


def _without(rows: pl.DataFrame, known: pl.DataFrame | None) -> pl.DataFrame:
    if known is None:
        return rows
    return rows.join(known, on=rows.columns, how="anti", nulls_equal=True, maintain_order="left")


def _last(rows: pl.DataFrame) -> list[dict[str, Any]]:
    return rows.tail(MOST_LISTED).to_dicts()


def _capped(lines: list[str], rows: pl.DataFrame) -> list[str]:
    untold = rows.height - MOST_LISTED
    return [f"({untold:,} more are not listed; see `brakeline show`)", *lines] if untold > 0 else lines


def _like(release: Release, table: str, row: Row, key: tuple[str, ...]) -> list[dict[str, Any]]:
    same = pl.all_horizontal(pl.col(name).eq_missing(row[name]) for name in key)
    return release.frame(table, where=same).to_dicts()


def _reject(row: Row) -> str:
    where = " ".join(part for part in (row["source"], row["place"], row["run_id"]) if part)
    return f"{where}: REJECTED ({row['reason']}). {row['message']}"


def _run(release: Release, run: Row) -> Iterator[str]:
    verdict = run["status"].upper() + (f" ({run['failed_checks']})" if run["failed_checks"] else "")
    caution = f"; warnings: {run['warnings']}" if run["warnings"] else ""
    head = f"{run['vehicle_id']} {run['run_id']}: {verdict}"
    if run["protocol"] == FALSE_REACTION:
        rows = _like(release, "false_reaction_runs", run, _RUN)
        results = filter(None, ("ordinary driver" if r["ordinary_driver"] else r["result"] for r in rows))
        yield ", ".join([head, f"false reaction {run['scenario']}", *results]) + caution
        return
    yield f"{head}, {_outcome(run)}{caution}"
    cases = _like(release, "cases", run, tuple(CASE))
    yield f"  case   {run['protocol']} {_case(run)}: {_basis(cases[0]) if cases else 'not in the test plan'}"


def _outcome(run: Row) -> str:
    initial_kph, impact_kph, rate = (run[name] for name in _SPEEDS)
    hit = "" if impact_kph is None else f", impact at {impact_kph:.1f} km/h"
    return f"{MARKS[run['outcome']]} {run['outcome']} from {initial_kph:.1f} km/h{hit}, rate {rate:.2f}"


def _case(row: Row) -> Case:
    return Case(*(row[name] for name in Case._fields))


def _basis(case: Row) -> str:
    rate = "" if case["reduction_rate"] is None else f", rate {case['reduction_rate']:.2f}"
    return f"{case['basis']}, {counted(case['runs_used'], 'valid run')}{rate}"


def _standings(release: Release, runs: pl.DataFrame, changed_scores: pl.DataFrame) -> Iterator[str]:
    """For each assessment that was touched, the most recently driven last."""
    keys = pl.concat([changed_scores.select(SCORES.key), runs.select(SCORES.key)])
    touched = keys.select(*ASSESSMENT).unique(keep="last", maintain_order=True)
    yield from _capped([], touched)
    wanted, provisional = set(keys.iter_rows()), False
    for assessment in _last(touched):
        yield f"{assessment['vehicle_id']} {assessment['protocol']}"
        if assessment["protocol"] == FALSE_REACTION:
            for row in _like(release, "false_reaction_verdicts", assessment, ("vehicle_id",)):
                yield f"  score  {row['verdict']}"
                yield f"  next   {row['scenarios_open'] or 'nothing: no scenario is open'}"
            continue
        scores = _like(release, "scores", assessment, tuple(ASSESSMENT))
        for score in scores:
            if tuple(score[name] for name in SCORES.key) in wanted:
                provisional |= score["points_basis"] == "provisional"
                yield _score(score)
        due = _like(release, "next_runs", assessment, tuple(ASSESSMENT))
        if due:
            yield f"  next   {_case(due[0])}, attempt {due[0]['attempt']}. {due[0]['reason']}"
        else:
            yield f"  next   nothing: {'the procedure is finished' if scores else 'it has no case'}"
    if provisional:
        yield PROVISIONAL_LABEL


def _score(score: Row) -> str:
    side = " ".join(word for word in (score["lighting"], score["system"]) if word)
    notes = score["points_basis"] + ("" if score["complete"] else ", incomplete")
    return f"  score  {side}: {score['points']:.2f} of {score['max_points']:.2f} points ({notes})"
