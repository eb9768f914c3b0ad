"""Judged runs as small HTML tables. Each value is headed by the name of its published column."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from html import escape
from typing import Any

import polars as pl

from brakeline.messages import message, translate

Row = Mapping[str, Any]

_IN_A_LIST = (
    *("vehicle_id", "run_id", "scenario", "system", "test_speed_kph"),
    *("status", "failed_checks", "outcome", "reduction_rate"),
)
_OF_ONE_RUN = (
    *("vehicle_id", "run_id", "started_at", "protocol", "edition", "lighting", "scenario", "system"),
    *("test_speed_kph", "variant", "status", "review", "review_reason", "outcome"),
    *("initial_speed_kph", "impact_speed_kph", "reduction_rate"),
)
_OF_A_CHECK = ("check", "severity", "measured", "low_limit", "high_limit", "unit", "time_s", "detail")
_MOST_ROWS = 50
SIMULATED = message("Simulated data")
_JUDGED_ALONE = message(
    "No other log was read. In a job, the assessment's first run picks the edition, unless it is pinned."
)


def run_html(row: Row, checks: pl.DataFrame) -> str:
    """Show one run, and the checks that it did not pass."""
    lines = [_line([name], [row[name]]) for name in _OF_ONE_RUN if row[name] is not None]
    tables = ["<table>" + "".join(lines) + "</table>"]
    if checks.height:
        tables.append(_table(_OF_A_CHECK, checks.iter_rows(named=True)))
    return _framed(tables, [row], [])


def runs_html(rows: Sequence[Row], remarks: Sequence[str]) -> str:
    """Show a line for each run, and below them what was rejected or noticed."""
    shown = list(remarks[:_MOST_ROWS])
    if left := len(rows[_MOST_ROWS:]) + len(remarks[_MOST_ROWS:]):
        shown.append(message("{count:,} more rows are not shown.", count=left))
    return _framed([_table(_IN_A_LIST, rows[:_MOST_ROWS])], rows, shown)


def _framed(tables: Sequence[str], rows: Sequence[Row], remarks: Sequence[str]) -> str:
    parts = list(tables)
    if any(row["simulated"] for row in rows):
        parts.insert(0, f"<p><strong>{_text(SIMULATED)}</strong></p>")
    parts += [f"<p>{_text(remark)}</p>" for remark in remarks]
    parts.append(f"<p><small>{_text(_JUDGED_ALONE)}</small></p>")
    # These classes keep Jupyter from reading users' text between dollar signs as a formula.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "".join(parts) + "</div>"


def _table(names: Sequence[str], rows: Iterable[Row]) -> str:
    lines = [_line(names, [])]
    lines += [_line([], [row[name] for name in names]) for row in rows]
    return "<table>" + "".join(lines) + "</table>"


def _line(headings: Sequence[str], values: Sequence[Any]) -> str:
    cells = [f"<th>{heading}</th>" for heading in headings]
    cells += [f"<td>{_text(value)}</td>" for value in values]
    return "<tr>" + "".join(cells) + "</tr>"


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return escape(translate(value) if isinstance(value, str) else str(value))
