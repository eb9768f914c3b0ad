"""Name the inputs that changed a run, a case or a score between two releases."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

from brakeline.io.text import fold
from brakeline.messages import joined, message, term
from brakeline.model.case import AEBS, FALSE_REACTION
from brakeline.model.facts.checks import CHECKS
from brakeline.model.tables.schema import CASE
from brakeline.report.diff.comparison import RUN_KEY, Change, Comparison, Row, values_of

_MOST_NAMED = 4


class Causes:
    """Explains the changes of a comparison. Each cause is a full sentence.

    A release records which inputs differ, not which of them mattered. So where several inputs of one
    result have changed, all of them are named.
    """

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._before, self._after = comparison.before, comparison.after

    def of(self, table: str, change: Change) -> str:
        """Give the causes of a change in a table of runs, cases or scores."""
        row = {"protocol": FALSE_REACTION, **change.row}
        found = self._of_run(change) if table.endswith("runs") else self._of_result(row)
        causes = list(dict.fromkeys(found)) or [self._unknown(row)]
        if len(causes) > _MOST_NAMED + 1:
            causes[_MOST_NAMED:] = [
                message("{count:,} more inputs changed.", count=len(causes) - _MOST_NAMED)
            ]
        return joined(causes, " ")

    def _of_run(self, change: Change) -> list[str]:
        row = {"protocol": FALSE_REACTION, **change.row}
        key = values_of(row, RUN_KEY)
        sources = [[one["source"], *(one.get("joined_sources") or "").split(";")] for one in change if one]
        files = list(self._files(source for names in sources for source in names))
        if change.old and change.new:
            is_same_log = row.get("log_digest") and not change.differs_in("log_digest")
            reviews = [_review_cause(one) for one in self._reviews[key]]
            # A file that holds many runs may have changed in another of them.
            if is_same_log and reviews:
                files = []
            found = [*reviews, *files, *self._settings_of_run(row), *self._settings(row)]
            found += _suite_causes(change.old, change.new)
        else:
            found = files or [*self._settings_of_run(row), *self._settings(row)]
            # A second log of a run can have both rejected, and removing it brings the first back.
            found = found or list(self._files(one.row["source"] for one in self._rejects[key]))
        if change.differs_in("edition"):
            found.append(message("The assessment now falls under edition {edition}.", edition=row["edition"]))
        return found

    def _of_result(self, row: Row) -> list[str]:
        """Look at the result's own runs first, then at its ladder's, then at its whole assessment's."""
        assessment = (row["vehicle_id"], row["protocol"])
        runs, cases = self._runs[assessment], self._cases[assessment]
        own = [name for name in CASE if name in row]
        # An FCWS case may take its result from the AEBS case, but never the other way round.
        side = [name for name in own if name != "system" or row[name] == AEBS]
        ladder = [name for name in side if name not in ("test_speed_kph", "variant")]
        for names in (own, ladder, []) if "scenario" in row else (side, []):
            found = [cause for one in _within(runs, row, names) for cause in self._of_run(one)]
            if found := found + [cause for one in _within(cases, row, names) for cause in _sheets(one)]:
                return found + self._settings(row)
            if names is not own and (settings := self._settings(row)):
                return settings
        return []

    def _files(self, sources: Iterable[str]) -> Iterator[str]:
        for source in sources:
            old, new = self._before.stamps.get(source), self._after.stamps.get(source)
            if old is None and new is not None:
                yield message("{source} was added.", source=source)
            elif new is None and old is not None:
                yield message("{source} was removed.", source=source)
            elif old != new:
                yield message("{source} was changed.", source=source)

    def _settings(self, row: Row) -> list[str]:
        """Name what has changed of the code, the rules and the vehicle's row."""
        before, after, vehicle_id = self._before, self._after, row["vehicle_id"]
        if not before.manifest:
            return []
        found = []
        if before.vehicles_sheet != after.vehicles_sheet and self._differs("vehicle_id", vehicle_id):
            found.append(
                message(
                    "The row of {vehicle_id} in {vehicles_sheet} was changed.",
                    vehicle_id=vehicle_id,
                    vehicles_sheet=after.manifest["vehicles_sheet"],
                )
            )
        if self._is_upgraded:
            old, new = (one.manifest["brakeline_version"] for one in (before, after))
            found.append(
                message(
                    "Brakeline's code or built-in rules changed (from version {old} to {new}).",
                    old=old,
                    new=new,
                )
            )
        elif before.manifest["rules_sha256"] != after.manifest["rules_sha256"] and self._differs(
            "protocol", row["protocol"]
        ):
            found.append(
                message("The rules of {protocol} were changed.", protocol=term("protocol", row["protocol"]))
            )
        return found

    def _settings_of_run(self, row: Row) -> Iterator[str]:
        if self._is_upgraded or not self._before.manifest:
            return  # digests made by different code cannot be compared
        if row["track"] and self._differs("track", fold(row["track"])):
            yield message("The profile of the track {track} was changed.", track=row["track"])
        source = PurePosixPath(row["source"])
        if any(self._differs("runlog", fold(name)) for name in (source.name, source.stem, row["run_id"])):
            yield message("The run log's rows for {source} were changed.", source=source)

    def _unknown(self, row: Row) -> str:
        if row["vehicle_id"] in self._before.dependencies.get("put_off", ()):
            return message(
                "An earlier edit of the sheets or rules, which a backfill had left for later, was applied."
            )
        return message("No input that the two releases record has changed.")

    def _differs(self, kind: str, name: str) -> bool:
        old, new = (
            [one.dependencies.get(stage, {}).get(kind, {}).get(name) for stage in ("measuring", "assessing")]
            for one in (self._before, self._after)
        )
        return old != new

    @cached_property
    def _is_upgraded(self) -> bool:
        return self._differs("code", "code")

    @cached_property
    def _runs(self) -> dict[tuple[Any, ...], list[Change]]:
        """By assessment. A run that was described anew belongs to its old one too."""
        grouped = defaultdict(list)
        for change in (*self._comparison.changes("runs"), *self._comparison.changes("false_reaction_runs")):
            for key in {(one["vehicle_id"], one.get("protocol", FALSE_REACTION)) for one in change if one}:
                grouped[key].append(change)
        return grouped

    @cached_property
    def _cases(self) -> dict[tuple[Any, ...], list[Change]]:
        return self._grouped("cases", ("vehicle_id", "protocol"))

    @cached_property
    def _reviews(self) -> dict[tuple[Any, ...], list[Change]]:
        return self._grouped("reviews", RUN_KEY)

    @cached_property
    def _rejects(self) -> dict[tuple[Any, ...], list[Change]]:
        return self._grouped("rejects", RUN_KEY)

    def _grouped(self, table: str, key: tuple[str, ...]) -> dict[tuple[Any, ...], list[Change]]:
        grouped = defaultdict(list)
        for change in self._comparison.changes(table):
            grouped[values_of(change.row, key)].append(change)
        return grouped


def _within(changes: list[Change], row: Row, names: list[str]) -> Iterator[Change]:
    """Keep the changes whose old or new row agrees with `row` in those of the columns that it has."""
    for change in changes:
        if any(all(one.get(name, row[name]) == row[name] for name in names) for one in change if one):
            yield change


def _review_cause(change: Change) -> str:
    row = change.row
    run_id, decision, reviewer = row["run_id"], row["decision"], row["reviewer"]
    if change.new is None:
        return message(
            "The review of {run_id} by {reviewer} ({decision}) was removed.",
            run_id=run_id,
            reviewer=reviewer,
            decision=term("review", decision),
        )
    if change.old is None:
        return message(
            "A review of {run_id} by {reviewer} was added ({decision}: {reason}).",
            run_id=run_id,
            reviewer=reviewer,
            decision=term("review", decision),
            reason=row["reason"],
        )
    return message(
        "The review of {run_id} by {reviewer} was edited ({decision}: {reason}).",
        run_id=run_id,
        reviewer=reviewer,
        decision=term("review", decision),
        reason=row["reason"],
    )


def _suite_causes(old: Row, new: Row) -> Iterator[str]:
    """Name the user's own expectations that have made or lifted a foul."""
    before, after = (set((run.get("failed_checks") or "").split(";")) for run in (old, new))
    for check in sorted((before ^ after) - {"", *CHECKS}):
        yield message(
            "The expectation {check} gives another verdict. Its suite or the runs that it sees changed.",
            check=check,
        )


def _sheets(case: Change) -> Iterator[str]:
    """Name the pre-data and points sheets, whose changes show in a case's own columns."""
    if case.differs_in("predata_kph"):
        yield message("The maker's pre-data was changed.")
    is_users = any(one["points_basis"] == "user" for one in case if one)
    if is_users and case.differs_in("max_points", "points_basis"):
        yield message("The points sheet was changed.")
