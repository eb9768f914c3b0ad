"""From validated false-reaction runs to verdicts and driver statistics."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from brakeline.rules.book import RuleBook


def vehicle_tables(runs: pl.DataFrame, rules: RuleBook) -> dict[str, pl.DataFrame]:
    """`runs` holds all false-reaction runs of some vehicles, if any: the facts and the columns of `runs`."""
    return {}


def programme_tables(tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """`tables` holds the vehicle tables of the whole programme."""
    return {}


def timeline(facts: Mapping[str, Any]) -> list[tuple[float, str]]:
    """The events of one run for `explain`: the time of each on the run's clock, and what happened."""
    return []
