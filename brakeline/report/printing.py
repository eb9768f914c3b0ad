"""Print tables as text, CSV or JSON."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING

from brakeline.messages import message, term, translate
from brakeline.model.case import MARKS

if TYPE_CHECKING:
    import polars as pl

_ISO = "%Y-%m-%dT%H:%M:%S%.f%:z"
SIMULATED_LABEL = message("Simulated data: no figure here is about a real vehicle.")
PROVISIONAL_LABEL = message(
    "Provisional points, not official scores: the pedestrian tables are second-hand, and the bicycle "
    "total is assumed and split evenly."
)


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, such as "2 runs"."""
    one_and_many = {
        "run": (message("1 run"), message("{count:,} runs", count=count)),
        "case": (message("1 case"), message("{count:,} cases", count=count)),
        "file": (message("1 file"), message("{count:,} files", count=count)),
        "reject": (message("1 reject"), message("{count:,} rejects", count=count)),
        "vehicle": (message("1 vehicle"), message("{count:,} vehicles", count=count)),
    }
    one, many = one_and_many.get(noun, (f"1 {noun}", f"{count:,} {noun}s"))
    return one if count == 1 else many


def result_in_words(outcome: str, initial_kph: float, impact_kph: float | None, rate: float) -> str:
    """Describe the result of a run."""
    if impact_kph is None:
        return message(
            "{mark} {outcome} from {initial_kph:.1f} km/h, rate {rate:.2f}",
            mark=MARKS[outcome],
            outcome=term("outcome", outcome),
            initial_kph=initial_kph,
            rate=rate,
        )
    return message(
        "{mark} {outcome} from {initial_kph:.1f} km/h, impact at {impact_kph:.1f} km/h, rate {rate:.2f}",
        mark=MARKS[outcome],
        outcome=term("outcome", outcome),
        initial_kph=initial_kph,
        impact_kph=impact_kph,
        rate=rate,
    )


def render(rows: pl.DataFrame, form: str) -> str:
    """Write a table as `table`, `csv` or `json` text. A `table` leaves out the columns without a value."""
    import polars as pl  # a job with nothing to do prints without it

    rows = rows.with_columns(pl.col(pl.Datetime("us", "*")).dt.to_string(_ISO))
    if form == "json":
        return rows.write_json() + "\n"
    if form == "csv":
        # A spreadsheet would run such text as a formula. A leading apostrophe keeps it text.
        text = pl.col(pl.String)
        risky = text.str.contains(r"^[=+\-@\t\r]") & ~text.str.contains(r"^[+\-][0-9.]*$")
        return rows.with_columns(pl.when(risky).then("'" + text).otherwise(text).name.keep()).write_csv()
    columns, to_right = [], []
    for column in rows.iter_columns():
        if rows.is_empty() or column.null_count() < len(column):
            columns.append([column.name, *map(_cell, column)])
            to_right.append(column.dtype.is_numeric())
    return aligned(list(zip(*columns, strict=True)), to_right)


def aligned(rows: Sequence[Sequence[str]], to_right: Sequence[bool] = ()) -> str:
    """Translate rows of cells, and pad them into columns. `to_right` tells which are aligned to the right."""
    columns = []
    for number, cells in enumerate(zip(*rows, strict=True)):
        is_to_right = number < len(to_right) and to_right[number]
        columns.append(_padded([printable(translate(cell)) for cell in cells], is_to_right))
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def _padded(texts: Sequence[str], is_to_right: bool) -> list[str]:
    widths = list(map(display_width, texts))
    widest = max(widths)
    padded = []
    for text, width in zip(texts, widths, strict=True):
        space = " " * (widest - width)
        padded.append(space + text if is_to_right else text + space)
    return padded


def printable(text: str) -> str:
    """Escape control characters, so that users' text cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(map(_escaped, translate(text)))


def _escaped(character: str) -> str:
    is_control = unicodedata.category(character) in ("Cc", "Cf")
    return ascii(character)[1:-1] if is_control else character


def labels(rows: pl.DataFrame) -> list[str]:
    """Give what must be said wherever these rows are shown."""
    due: list[str] = []
    if "simulated" in rows.columns and rows["simulated"].any():
        due.append(SIMULATED_LABEL)
    if "points_basis" in rows.columns and rows["points_basis"].str.contains("provisional").any():
        due.append(PROVISIONAL_LABEL)
    return due


def prints_as(column: pl.Series, text: str) -> pl.Series:
    """Tell which cells print as this text. An empty text matches null."""
    import polars as pl

    return pl.Series([text in (_cell(value), str(value)) for value in column], dtype=pl.Boolean)


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.4f}".rstrip("0").rstrip(".")
    return str(value)


def display_width(text: str) -> int:
    """Count the columns that a text takes. A Japanese character takes two."""
    if text.isascii():
        return len(text)
    return len(text) + sum(unicodedata.east_asian_width(character) in "WF" for character in text)
