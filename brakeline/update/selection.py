"""The runs that a backfill is about."""

from dataclasses import dataclass
from datetime import date

import polars as pl


@dataclass(frozen=True)
class Selection:
    first_day: date | None = None  # in Japan, both included
    last_day: date | None = None
    tracks: tuple[str, ...] = ()

    def holds(self) -> pl.Expr:
        """A rejected file whose date or track is unknown may hold such runs, so it is included."""
        day = pl.col("started_at").dt.date()
        inside = day.is_between(self.first_day or date.min, self.last_day or date.max).fill_null(True)
        if self.tracks:
            on_track = pl.col("track").str.to_lowercase().is_in([track.lower() for track in self.tracks])
            inside &= on_track.fill_null(pl.col("reason").is_not_null())
        return inside
