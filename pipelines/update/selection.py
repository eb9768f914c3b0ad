"""The runs that a backfill is about."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from brakeline.measure.measurements import concat_measurements

RUN = ["source", "run_id"]
DROPPED = "dropped"


@dataclass(frozen=True)
class Selection:
    """The dates and tracks whose runs are measured afresh."""

    first_day: date | None = None  # in Japan, both included
    last_day: date | None = None
    tracks: tuple[str, ...] = ()

    def holds(self) -> pl.Expr:
        """Select the rows. A rejected file of unknown date or track may hold such runs, so it is included."""
        day = pl.col("started_at").dt.date()
        inside = day.is_between(self.first_day or date.min, self.last_day or date.max).fill_null(True)
        if self.tracks:
            on_track = pl.col("track").str.to_lowercase().is_in([track.lower() for track in self.tracks])
            inside &= on_track.fill_null(pl.col("reason").is_not_null())
        return inside

    def changes(self, published: pl.DataFrame, fresh: pl.DataFrame) -> pl.DataFrame:
        """From the old and new rows of some files: the new ones to take, and the old ones, marked, to drop.

        A correction may move a run into or out of the selection, so either version selects both.
        """
        old = published.select(*RUN, selected=self.holds())
        new = fresh.select(*RUN, selected=self.holds())
        # Where selected runs appear in a file and others vanish from it, they may be the same runs renamed.
        appeared = new.filter("selected").join(old, RUN, "anti", nulls_equal=True)
        vanished = old.join(new, RUN, "anti", nulls_equal=True).join(appeared.drop_nulls(), "source", "semi")
        runs = pl.concat([old.filter("selected"), new.filter("selected"), vanished])
        dropped = published.join(runs, RUN, "semi", nulls_equal=True).with_columns(
            pl.lit(True).alias(DROPPED)
        )
        return concat_measurements([fresh.join(runs, RUN, "semi", nulls_equal=True), dropped])
