"""The look of an explanation."""

from collections.abc import Sequence

from brakeline.report.printing import aligned


def heading(text: str) -> list[str]:
    return ["", text]


def table(rows: Sequence[Sequence[str]], to_right: int = 0) -> list[str]:
    """`to_right` is the number of leading columns that hold numbers."""
    return [f"  {line}" for line in aligned(rows, [True] * to_right).splitlines()]


def number(value: float) -> str:
    """Two decimals, or four where two would hide something."""
    return f"{value:.2f}" if abs(value - round(value, 2)) < 1e-9 else f"{value:.4f}"
