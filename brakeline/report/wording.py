"""How a score and a case are written, so that the pages, the forms and the terminal agree."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from brakeline.messages import joined, term
from brakeline.model.case import Case
from brakeline.model.rounding import round_half_up

_SCORE_COLUMNS = ("points", "corrected_points", "reachable_points")


def shown_points(points: float) -> float:
    """Round points as they are shown everywhere: to two decimals, with a half going up."""
    return float(round_half_up(points, 2))


def points_text(points: float) -> str:
    """Write points as they are shown."""
    return f"{shown_points(points):.2f}"


def with_shown_points(scores: pl.DataFrame) -> pl.DataFrame:
    """Round the points of `scores` or `totals` as they are shown."""
    rounded = []
    for name in _SCORE_COLUMNS:
        if name in scores.columns:
            values = [None if points is None else shown_points(points) for points in scores[name]]
            rounded.append(pl.Series(name, values, pl.Float64))
    return scores.with_columns(rounded)


def phrase(words: Iterable[str | None]) -> str:
    """Join words with spaces, leaving out those that are missing."""
    return joined([word for word in words if word], " ")


def optional_term(group: str, code: str | None) -> str | None:
    """Give a code as a term, or None for a null."""
    return term(group, code) if code else None


def side_name(row: Mapping[str, Any]) -> str:
    """Name a row's lighting and system, which together have one score."""
    return phrase([optional_term("lighting", row.get("lighting")), row.get("system")])


def case_name(row: Mapping[str, Any]) -> str:
    """Name a row's case, such as "lit CPF AEBS 30 km/h"."""
    return str(Case(*(row[name] for name in Case._fields)))
