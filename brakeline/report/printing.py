"""Print tables as text, CSV or JSON."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from brakeline.model.case import MARKS
from brakeline.report.language import shown

if TYPE_CHECKING:
    import polars as pl

_ISO = "%Y-%m-%dT%H:%M:%S%.f%:z"
SIMULATED_LABEL = "Simulated data: no figure here is about a real vehicle."
PROVISIONAL_LABEL = (
    "Provisional points, not official scores: the pedestrian tables are second-hand, "
    "and the bicycle total is assumed and split evenly."
)


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "2 runs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def result_in_words(outcome: str, initial_kph: float, impact_kph: float | None, rate: float) -> str:
    """Describe the result of a run."""
    if impact_kph is None:
        return f"{MARKS[outcome]} {outcome} from {initial_kph:.1f} km/h, rate {rate:.2f}"
    return (
        f"{MARKS[outcome]} {outcome} from {initial_kph:.1f} km/h, "
        f"impact at {impact_kph:.1f} km/h, rate {rate:.2f}"
    )


def render(rows: pl.DataFrame, form: str, kinds: Mapping[str, str] | None = None) -> str:
    """Write a table as `table`, `csv` or `json` text. In a `table`, the columns of `kinds` are translated."""
    import polars as pl  # a job with nothing to do prints without it

    rows = rows.with_columns(pl.col(pl.Datetime("us", "*")).dt.to_string(_ISO))
    if form == "json":
        return rows.write_json() + "\n"
    if form == "csv":
        # A spreadsheet would run such text as a formula. A leading apostrophe keeps it text.
        text = pl.col(pl.String)
        risky = text.str.contains(r"^[=+\-@\t\r]") & ~text.str.contains(r"^[+\-][0-9.]*$")
        return rows.with_columns(pl.when(risky).then("'" + text).otherwise(text).name.keep()).write_csv()
    kept = [column for column in rows.iter_columns() if rows.is_empty() or column.null_count() < len(column)]
    cells = [[column.name, *_cells(column, kinds)] for column in kept]
    return aligned(list(zip(*cells, strict=True)), [column.dtype.is_numeric() for column in kept])


def aligned(rows: Sequence[Sequence[str]], to_right: Sequence[bool] = ()) -> str:
    """Pad rows of cells into columns. `to_right` tells which columns are aligned to the right."""
    cells = [[(text := printable(cell), display_width(text)) for cell in row] for row in rows]
    widths = [max(width for _, width in column) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        padded = []
        for column, (text, width) in enumerate(row):
            space = " " * (widths[column] - width)
            padded.append(space + text if column < len(to_right) and to_right[column] else text + space)
        lines.append("  ".join(padded).rstrip() + "\n")
    return "".join(lines)


def printable(text: str) -> str:
    """Escape control characters, so that users' text cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf") else c for c in text)


def labels(rows: pl.DataFrame) -> list[str]:
    """Give what must be said wherever these rows are shown."""
    simulated = "simulated" in rows.columns and rows["simulated"].any()
    provisional = "points_basis" in rows.columns and rows["points_basis"].str.contains("provisional").any()
    return [label for label, due in ((SIMULATED_LABEL, simulated), (PROVISIONAL_LABEL, provisional)) if due]


def matching(
    rows: pl.DataFrame, conditions: Sequence[tuple[str, str]], kinds: Mapping[str, str] | None = None
) -> pl.DataFrame:
    """Keep the rows whose cells print as the given texts, translated or not. An empty text matches null."""
    import polars as pl

    for name, text in conditions:
        cells = zip(rows[name], _cells(rows[name], kinds), strict=True)
        rows = rows.filter(pl.Series([text in (cell, str(value)) for value, cell in cells], dtype=pl.Boolean))
    return rows


def _cells(column: pl.Series, kinds: Mapping[str, str] | None) -> list[str]:
    kind = kinds and column.dtype.to_python() is str and kinds.get(column.name)
    return [shown(_cell(value), kind) if kind else _cell(value) for value in column]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4f}".rstrip("0").rstrip(".")
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def display_width(text: str) -> int:
    """Count the columns that a text takes. A Japanese character takes two."""
    return len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
