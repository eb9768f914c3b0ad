"""Put together the `notices` table. Some notices need all the measurements, so it is made anew each time."""

from collections.abc import Iterable

import polars as pl

from brakeline.io.notices import Notice
from brakeline.io.settings import Settings
from brakeline.model.tables.runs import NOTICES


def notices_table(measurements: pl.DataFrame, settings: Settings, unread: Iterable[Notice]) -> pl.DataFrame:
    """Give all notices of a data folder. `unread` are those about files that no reader takes."""
    of_files = measurements.select("source", "message", kind="notice").drop_nulls("kind")
    rows = pl.concat([NOTICES.conform(of_files), NOTICES.from_rows([*unread, *settings.notices])])
    return NOTICES.ordered(rows.unique())
