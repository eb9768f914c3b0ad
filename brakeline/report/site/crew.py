"""What a crew must see between two runs: the last run to arrive, and the rejects that are still open."""

from datetime import timedelta

import polars as pl

from brakeline.assess.reviews import is_review_reject
from brakeline.io.text import fold
from brakeline.report.tables import Tables
from brakeline.store.arrivals import with_arrival

_MOST_REJECTS = 200
# Once its track has driven on for so long, a reject is history. The data-quality page keeps it.
_OPEN_FOR = timedelta(days=14)
# The margin is for a clock in a wrong time zone, which does not upset the order of one evening's runs.
_IS_IN_THE_FUTURE = (pl.col("started_at") > pl.col("arrived_at") + timedelta(days=1)).fill_null(False)


def last_runs(tables: Tables) -> pl.DataFrame:
    """List each assessment's last run, the last to arrive first."""
    runs = _latest_first(_arrived_runs(tables), "attempt")
    last = runs.unique(["vehicle_id", "protocol"], keep="first", maintain_order=True)
    return last.select("vehicle_id", "protocol", "key", "started_at", "track", in_future=_IS_IN_THE_FUTURE)


def open_rejects(tables: Tables) -> pl.DataFrame:
    """List the rejected logs and run-log rows that a crew may yet deal with, the last to arrive first."""
    is_of_the_office = is_review_reject() | pl.col("source").str.contains("(?i)^results/")
    rejects = tables["rejects"].filter(pl.col("reason") != "duplicate", ~is_of_the_office)
    if rejects.is_empty():
        return rejects
    runs = _arrived_runs(tables).filter(~_IS_IN_THE_FUTURE)
    newest = runs.group_by("track").agg(newest_at=pl.col("started_at").max())
    rejects = _with_tracks(with_arrival(rejects, "rejects", tables.release), newest["track"].drop_nulls())
    is_history = (pl.col("started_at") < pl.col("newest_at") - _OPEN_FOR).fill_null(False)
    rejects = rejects.join(newest, "track", "left", nulls_equal=True, maintain_order="left")
    return _latest_first(rejects.filter(~is_history).drop("newest_at")).head(_MOST_REJECTS)


def _arrived_runs(tables: Tables) -> pl.DataFrame:
    runs = tables["runs"].select("vehicle_id", "protocol", "key", "started_at", "run_id", "attempt", "track")
    return with_arrival(runs, "runs", tables.release)


def _latest_first(rows: pl.DataFrame, *tie_breaks: str) -> pl.DataFrame:
    """Among rows that arrived together only their own times can tell, and not one in the future."""
    order = ["arrived_at", ~_IS_IN_THE_FUTURE, "started_at", *tie_breaks]
    return rows.sort(order, descending=True, nulls_last=True, maintain_order=True)


def _with_tracks(rejects: pl.DataFrame, known_tracks: pl.Series) -> pl.DataFrame:
    """Give a log that could not be read the track that one of its folders is named after."""
    by_name = {fold(track): track for track in known_tracks}
    tracks = []
    for source, track in rejects.select("source", "track").iter_rows():
        folders = [fold(folder).removeprefix("track=") for folder in source.split("/")[1:-1]]
        named = [by_name[folder] for folder in folders if folder in by_name]
        tracks.append(track or next(iter(named), None))
    return rejects.with_columns(track=pl.Series(tracks, dtype=pl.String))
