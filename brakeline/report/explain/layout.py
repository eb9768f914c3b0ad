"""Lay out the headings, tables and numbers of an explanation."""

from collections.abc import Sequence

from brakeline.report.printing import aligned


def heading(text: str) -> list[str]:
    """Give a heading, with a blank line above it."""
    return ["", text]


def table(rows: Sequence[Sequence[str]], to_right: int = 0) -> list[str]:
    """Give the indented lines of a table. `to_right` is the number of leading columns that hold numbers."""
    return [f"  {line}" for line in aligned(rows, [True] * to_right).splitlines()]


def number(value: float) -> str:
    """Write a number with two decimals, or with four where two would round it."""
    return f"{value:.2f}" if abs(value - round(value, 2)) < 1e-9 else f"{value:.4f}"
