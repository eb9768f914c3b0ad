"""Judge one log with the job's own steps, and write nothing."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from os import PathLike
from typing import Any

import polars as pl

from brakeline.assess.notices import notices_table
from brakeline.assess.vehicles import assess_vehicles
from brakeline.errors import BrakelineError
from brakeline.io.settings import Settings
from brakeline.io.suites.read import BLOCK, WARN
from brakeline.measure.files import measure_files
from brakeline.measure.joins import extents, find_joins, measure_joined
from brakeline.measure.measurements import concat_measurements
from brakeline.measure.recordings.joined import joined_runs
from brakeline.measure.recordings.recording import BOTH
from brakeline.messages import joined, message, term
from brakeline.model.tables.keys import with_keys
from brakeline.model.tables.runs import CHECKS, NOTICES, REJECTS, RUNS
from brakeline.model.tables.schema import COUNT, Table, messages_in
from brakeline.report.notebook.runs import JudgedRun, JudgedRuns, LoggedRun
from expectations.user.publishing import apply_suites
from expectations.validate import Verdicts, validate
from pipelines.notebook.arguments import LogInput, read_arguments

_log = logging.getLogger(__name__)
_identity = itemgetter("source", "vehicle_id", "started_at", "run_id")
_MOST_REJECTS_NAMED = 10
# These would be said of everything that the other logs of the data folder use.
_NEED_ALL_LOGS = ("unused_runlog_row", "unused_profile", "unused_kept_column", "side_files")


def judge(
    log: Any,
    data: str | PathLike[str] | None = None,
    vehicle: Mapping[str, Any] | None = None,
    *,
    plugins: Sequence[str | PathLike[str]] = (),
    **descriptors: Any,
) -> JudgedRuns:
    """Measure and validate the runs of a log as a job would. It starts no pipeline, and writes nothing.

    It sees no other log. So `used_as` is null, and the log's own first run picks the edition and the fiscal
    year, where a job takes the assessment's first run. `edition_<protocol>` of the vehicle pins the edition.

    Args:
        log: A polars, pandas or Arrow table, or the path of a log in any format. A folder's logs are judged
            together, as a vehicle's log and its target's must be.
        data: A data folder, for its vehicles, track profiles, run logs, reviews, rules and suites.
        vehicle: A row of the vehicles sheet, such as `{"width_mm": 1800}`. It replaces that row of `data`.
        plugins: Python files or modules with metrics, besides the installed ones.
        **descriptors: Such as `scenario="CPF"`, or a kept column. They outrank the log and the run log.

    Returns:
        A list of the runs, ordered as in `runs`. Each has `row`, `checks`, `samples` and `plot()`.
        Rejected runs are named in a `UserWarning`, and are the rows of the list's `rejects`.

    Raises:
        BrakelineError: An argument or the data folder is wrong, or the log has no run that can be used.
    """
    log_input = read_arguments(log, data, vehicle, plugins, descriptors)
    measurements = _measure(log_input)
    verdicts = validate(measurements, log_input.settings)
    tables = _tables(verdicts, log_input.settings)
    notices = notices_table(measurements, log_input.settings, ())
    notes = _lines(notices.filter(~pl.col("kind").is_in(_NEED_ALL_LOGS)))
    rejects = _lines(tables["rejects"])
    if tables["runs"].is_empty():
        causes = [*_first_few(rejects), *notes, *_hint_at_other_files(measurements, log_input)]
        raise BrakelineError(joined([message("The log has no run that can be used."), *causes], "\n"))
    for note in notes:
        _log.warning("%s", note)
    if rejects:
        heading = message("Part of the log is rejected, and is not in the list.")
        warnings.warn(joined([heading, *_first_few(rejects)], "\n"), stacklevel=2)
    return JudgedRuns(
        _judged_runs(tables, verdicts["runs"], log_input), tables["rejects"], [*rejects, *notes]
    )


def _measure(log_input: LogInput) -> pl.DataFrame:
    """Measure each file alone, and then those that belong together, as `MeasureRuns` does."""
    folder, sources, settings = log_input
    rows = measure_files(folder, sources, settings)
    for names in find_joins(extents(rows)):
        together = measure_joined(folder, [source for source in sources if source.name in names], settings)
        rows = concat_measurements([rows.filter(~pl.col("source").is_in(names)), together])
    return rows


def _tables(verdicts: Verdicts, settings: Settings) -> dict[str, pl.DataFrame]:
    """Give `runs`, `checks` and `rejects` as they are published."""
    tables, _ = assess_vehicles(verdicts["runs"], verdicts["rejects"], settings)
    tables["checks"] = CHECKS.conform(verdicts["checks"])
    tables["notices"] = NOTICES.from_rows([])
    tables, _ = apply_suites(tables, _with_warning_suites(settings))
    tables["runs"] = tables["runs"].with_columns(used_as=pl.lit(None, COUNT))
    return {table.name: _published(table, tables[table.name]) for table in (RUNS, CHECKS, REJECTS)}


def _with_warning_suites(settings: Settings) -> Settings:
    """Keep the suites on `runs`, and let them warn where they would block, as nothing is published."""
    suites = []
    for suite in settings.suites:
        if suite.table == RUNS.name:
            milder = [replace(one, effect=WARN) if one.effect == BLOCK else one for one in suite.expectations]
            suites.append(replace(suite, expectations=tuple(milder)))
    return replace(settings, suites=tuple(suites))


def _published(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    return with_keys(table, table.ordered(rows))


def _judged_runs(
    tables: Mapping[str, pl.DataFrame], facts: pl.DataFrame, log_input: LogInput
) -> Iterator[JudgedRun]:
    logged = _logged_runs(facts, log_input)
    for row in tables["runs"].iter_rows(named=True):
        checks = tables["checks"].filter(pl.col("run_key") == row["run_key"])
        yield JudgedRun(row, checks, logged.get(_identity(row)), log_input.settings)


def _logged_runs(facts: pl.DataFrame, log_input: LogInput) -> dict[tuple[Any, ...], LoggedRun]:
    """Read the log once more for its samples, which measuring does not keep."""
    facts_by_run = {_identity(row): row for row in facts.iter_rows(named=True)}
    logs = [source for source in log_input.sources if not source.is_sheet]
    logged = {}
    for found in joined_runs(log_input.folder, logs, log_input.settings):
        for run in found.runs:
            if own := facts_by_run.get(_identity(run.described)):
                logged[_identity(own)] = LoggedRun(run, own["start_time_s"], own["end_time_s"])
    return logged


def _lines(rows: pl.DataFrame) -> list[str]:
    """Give a line for each row of `rejects` or `notices`."""
    lines = []
    for row, cause in zip(rows.iter_rows(named=True), messages_in(rows), strict=True):
        place = row["source"]
        if row.get("run_id"):
            place = message("Run {run_id} in {source}", run_id=row["run_id"], source=place)
        if row.get("reason"):
            place = joined([place, " (", term("reject", row["reason"]), ")"], "")
        lines.append(message("{place}: {cause}", place=place, cause=cause))
    return lines


def _hint_at_other_files(measurements: pl.DataFrame, log_input: LogInput) -> list[str]:
    """A job would have looked among the other files for a target's log, or for the rest of a recording."""
    is_part = (pl.col("extent_holds") != BOTH) | pl.col("reason").is_in(["truncated", "late_start"])
    if len(log_input.sources) > 1 or measurements.filter(is_part).is_empty():
        return []
    return [message("No other file was read. If another holds the rest of the run, give the folder of both.")]


def _first_few(lines: list[str]) -> list[str]:
    left = len(lines) - _MOST_REJECTS_NAMED
    if left <= 1:
        return lines
    return [*lines[:_MOST_REJECTS_NAMED], message("There are {count:,} more rejects.", count=left)]
