"""Call the user's metrics on measured runs. One that fails gives null and a notice, and the run stands."""

import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from brakeline.io.settings import Settings
from brakeline.measure.measurements import from_dicts
from brakeline.messages import joined, message
from brakeline.model.batch import Batch
from brakeline.model.channels import DESCRIPTORS, FLAGS
from brakeline.model.facts.fact import USER_PREFIX
from brakeline.model.facts.registry import STORED_FACTS
from brakeline.model.metrics import Metric, MetricRun, MetricValue, UnfitValue
from brakeline.model.tables.false_reaction import FALSE_REACTION_RUNS
from brakeline.model.tables.runs import RUNS
from brakeline.model.user_columns import is_user_channel, users_name

# Those facts that are offered. The others serve the checks, and may change in any version.
_ROW = [name for name in STORED_FACTS if name in {*RUNS.columns, *FALSE_REACTION_RUNS.columns, *DESCRIPTORS}]
_LONGEST_CAUSE = 200
_one_at_a_time = threading.Lock()  # files are measured on several threads, which users' code need not expect


def with_metrics(
    facts: pl.DataFrame, logged: Batch, repaired: Batch, settings: Settings
) -> list[pl.DataFrame]:
    """Give a batch's facts with a column for each metric, and a frame with a notice of each failure.

    `logged` has the channels that the metrics ask for, and `repaired` ours as they were measured.
    """
    values: dict[str, list[MetricValue]] = {}
    for metric in settings.metrics:
        values[metric.column.fact.name] = [None] * facts.height
    notices = []
    for number, measured in enumerate(facts.iter_rows(named=True)):
        if measured.get("reason"):
            continue
        samples = run_samples(logged, repaired, number, measured["start_time_s"], measured["end_time_s"])
        row = {name: measured.get(name) for name in _ROW}
        row |= {name: measured.get(USER_PREFIX + name) for name in settings.kept}
        for metric in settings.metrics:
            try:
                with _one_at_a_time:
                    value = metric.value_for(MetricRun(samples.clone(), dict(row)))
                values[metric.column.fact.name][number] = value
            except (Exception, SystemExit, pl.exceptions.PanicException) as error:
                notices.append(_notice(metric, measured, _cause(metric, error, samples.columns)))
    columns = pl.DataFrame(values, settings.facts.types(*values))
    return [facts.hstack(columns), from_dicts(notices)]


def run_samples(logged: Batch, repaired: Batch, run: int, start_s: float, end_s: float) -> pl.DataFrame:
    """Give a run's samples from start to end, less the channels that its log does not have."""
    whole = slice(repaired.first[run], repaired.last[run] + 1)
    time_s = repaired["time_s"][whole]
    inside = (time_s >= start_s) & (time_s <= end_s)
    columns = []
    for name, values in repaired.channels.items():
        if not np.isnan(values[whole]).all():
            column = pl.Series(name, values[whole][inside], nan_to_null=True)
            columns.append(column > 0.5 if name in FLAGS else column)
    return pl.DataFrame([*columns, *_asked_channels(logged, run, time_s[inside])])


def _asked_channels(logged: Batch, run: int, at_s: np.ndarray) -> Iterator[pl.Series]:
    """Give the user's channels as logged. Nothing is known of them, so no gap is bridged."""
    whole = slice(logged.first[run], logged.last[run] + 1)
    time_s = logged["time_s"][whole]
    nearest = np.searchsorted(time_s, at_s).clip(max=len(time_s) - 1)
    for name in filter(is_user_channel, logged.channels):
        values = logged[name][whole]
        if not np.isnan(values).all():
            placed = np.where(time_s[nearest] == at_s, values[nearest], np.nan)
            yield pl.Series(users_name(name), placed, nan_to_null=True)


def _cause(metric: Metric, error: BaseException, channels: Sequence[str]) -> str:
    if isinstance(error, UnfitValue):
        return str(error)
    if lacking := [name for name in metric.channels if name not in channels]:
        return message(
            "The log has no {channels}. Export it, or name it under [own_columns] in the track's profile.",
            channels=joined(lacking),
        )
    return message(
        "{place} raised {error}. Correct it, or return None for such a run.",
        place=metric.addition.place(error),
        error=f"{type(error).__name__}: {error}".partition("\n")[0][:_LONGEST_CAUSE],
    )


def _notice(metric: Metric, measured: dict[str, Any], cause: str) -> dict[str, Any]:
    text = message(
        "The metric {name} is null for run {run_id}. {cause}",
        name=metric.column.name,
        run_id=measured["run_id"],
        cause=cause,
    )
    return {
        "source": measured["source"],
        "stamp": measured["stamp"],
        "notice": "metric_failed",
        "message": text,
    }
