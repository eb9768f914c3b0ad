"""Tally any set of vehicles, and add tallies up. How vehicles are shared out makes no difference."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from brakeline.study.counting import Tally, collect
from brakeline.study.health import HEALTH_TALLIES
from brakeline.study.statistics import STUDY_TALLIES

Tallies = dict[str, pl.DataFrame]
_ALL = (*STUDY_TALLIES, *HEALTH_TALLIES)


def tally(tables: Mapping[str, pl.DataFrame], kinds: Sequence[Tally] = _ALL) -> Tallies:
    """Tally the study's vehicle-level tables, with `runs`, `checks`, `cases`, `scores` and `rejects`."""
    return collect((kind.name, kind.key, kind.add_up(kind.items(tables))) for kind in kinds)


def add(parts: Iterable[Tallies]) -> Tallies:
    """Add tallies up. The order and grouping make no difference, and `{}` is zero."""
    filled = [part for part in parts if part]
    if len(filled) < 2:
        return dict(filled[0]) if filled else {}
    return collect(
        (kind.name, kind.key, kind.add_up(pl.concat(part[kind.name] for part in filled).lazy()))
        for kind in _ALL
    )
