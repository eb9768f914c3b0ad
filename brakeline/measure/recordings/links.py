"""Find the recordings that must be read together, from their extents alone."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from brakeline.io.text import fold
from brakeline.measure.measurements import EXTENT
from brakeline.measure.recordings.matching import connected
from brakeline.measure.recordings.recording import TARGET, VEHICLE
from brakeline.model.tables.schema import TEXT, with_columns

EXTENT_COLUMNS = ("source", *EXTENT)
_CONTINUES_WITHIN_S = 0.05 + 1e-5
_SAME_PLACE_M = 5.0
_IDENTITY = ("vehicle", "run", "started_s")


def extents(measurements: pl.DataFrame) -> pl.DataFrame:
    """Reduce measurements to a row per recording. An older release has no extents, and gives none."""
    rows = with_columns(measurements, {"source": TEXT} | EXTENT).select(EXTENT_COLUMNS)
    return rows.drop_nulls("extent_holds").unique(maintain_order=True)


def find_joins(extents: pl.DataFrame) -> list[tuple[str, ...]]:
    """Give the groups of sources that must be read together, each sorted."""
    sources = extents["source"]
    pairs = [*continuations(extents), *target_overlaps(extents)]
    groups = connected((sources[one], sources[other]) for one, other in pairs)
    return sorted(tuple(sorted(group)) for group in groups)


def continuations(extents: pl.DataFrame) -> list[tuple[int, int]]:
    """Give the pairs of rows of which the second recording continues the first."""
    if extents["source"].n_unique() < 2:
        return []
    rows = _plain(extents).filter(pl.col("holds") != TARGET)
    slot = 2 * _CONTINUES_WITHIN_S
    ends = pl.concat(
        rows.with_columns(slot=((pl.col("to_s") + side * _CONTINUES_WITHIN_S) / slot).floor())
        for side in (-1, 1)
    )
    begins = rows.with_columns(slot=(pl.col("from_s") / slot).floor())
    ends = ends.join(begins, on="slot", how="semi")
    if ends.is_empty():
        return []
    named = pl.col("vehicle").is_not_null() & pl.col("started_s").is_not_null()
    keys = ["slot", "holds", "absolute", "track"]
    # A clock that is not absolute means nothing outside its own run, or at most its own folder.
    pairs = pl.concat(
        one.join(other, on=[*keys, *more], suffix="_next", nulls_equal=True, coalesce=False)
        for one, other, more in (
            (ends.filter("absolute"), begins, []),
            (ends.filter(named), begins, ["vehicle", "started_s"]),
            (ends.filter(~named), begins, ["folder"]),
            (ends, begins.filter(~named), ["folder"]),
        )
    )
    equal = [pl.col(name) == pl.col(f"{name}_next") for name in _IDENTITY]
    pairs = pairs.filter(
        (pl.col("from_s_next") - pl.col("to_s")).abs() <= _CONTINUES_WITHIN_S,
        pl.col("from_s_next") > pl.col("from_s"),
        pl.col("to_s_next") > pl.col("to_s"),
        pl.col("source") != pl.col("source_next"),
        *(same.fill_null(True) for same in equal),
        # Two loggers may start new files at the same moment, such as on the hour.
        (equal[0] & equal[2]).fill_null(False)
        | ((pl.col("from_x_m_next") - pl.col("to_x_m")).abs().fill_nan(0.0) <= _SAME_PLACE_M),
    )
    return sorted(set(pairs.select("row", "row_next").iter_rows()))


def target_overlaps(extents: pl.DataFrame) -> Iterator[tuple[int, int]]:
    """Give the pairs of rows of which the first lacks a target and the second logs one at the same time."""
    if not (extents["extent_holds"] == TARGET).any():
        return
    for rows in _plain(extents).filter("absolute").partition_by("track"):
        targets = rows.filter(pl.col("holds") == TARGET).sort("from_s")
        vehicles = rows.filter(pl.col("holds") == VEHICLE)
        numbers, from_s, to_s = (targets[name].to_numpy() for name in ("row", "from_s", "to_s"))
        begins = np.searchsorted(np.maximum.accumulate(to_s), vehicles["from_s"].to_numpy(), side="right")
        stops = np.searchsorted(from_s, vehicles["to_s"].to_numpy())
        for row, begun_s, begin, stop in zip(vehicles["row"], vehicles["from_s"], begins, stops, strict=True):
            yield from ((row, other) for other in numbers[begin:stop][to_s[begin:stop] > begun_s].tolist())


def _plain(extents: pl.DataFrame) -> pl.DataFrame:
    """Number the rows, and give their columns short names and their tracks one spelling."""
    rows = extents.rename(lambda name: name.removeprefix("extent_")).with_row_index("row")
    tracks = {track: fold(track) for track in rows["track"].drop_nulls().unique()}
    return rows.with_columns(
        pl.col("track").replace(tracks), folder=pl.col("source").str.replace(r"[^/]*$", "")
    )
