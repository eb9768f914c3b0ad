"""Share the study's vehicles out by a column of `vehicles` or `runs`."""

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.messages import joined, message
from brakeline.model.tables.replays import STUDY_VEHICLES
from brakeline.model.tables.schema import ASSESSMENT, PARTS
from brakeline.study.counting import Frames

SCORE_KEY = [*ASSESSMENT, "system"]
# A score belongs to the track that has most of its runs, as with `--track`.
_OF_THE_STUDY = ("track", "has_predata")
_VALUES_SHOWN = 4


def groups(tables: Frames, column: str) -> pl.DataFrame:
    """Give each studied vehicle, protocol and system its `group`: the column's value, which may be null.

    A score cannot be split, so a column that varies among the runs that a score uses is refused.
    """
    scores, value = tables[STUDY_VEHICLES.name].unique(SCORE_KEY), pl.col(column).alias("group")
    if column in _OF_THE_STUDY:
        return scores.select(*SCORE_KEY, value)
    scores = scores.select(SCORE_KEY)
    is_in_runs = column in tables["runs"].columns
    if column in tables["vehicles"].columns and not is_in_runs:
        return scores.join(tables["vehicles"].select("vehicle_id", value), "vehicle_id", how="left")
    if not is_in_runs:
        raise _no_such_column(tables, column)
    used = tables["runs"].filter(pl.col("used_as").is_not_null())
    if column in tables["vehicles"].columns:  # the sheet's value holds for the runs that have none
        of_sheet = dict(tables["vehicles"].select("vehicle_id", of_sheet=column).iter_rows())
        value = value.fill_null(
            pl.col("vehicle_id").replace_strict(of_sheet, return_dtype=used.schema[column])
        )
    values = scores.join(used.select(*SCORE_KEY, value).unique(), SCORE_KEY).sort(*SCORE_KEY, "group")
    varying = values.filter(pl.len().over(SCORE_KEY) > 1)
    if not varying.is_empty():
        raise _varies(varying, column)
    return values


def group_name(value: object) -> str:
    """Write a group's value for people."""
    if value is None:
        return message("(blank)")
    return str(value).lower() if isinstance(value, bool) else str(value)


def _no_such_column(tables: Frames, column: str) -> BrakelineError:
    names = dict.fromkeys([*_OF_THE_STUDY, "fiscal_year", "edition", *tables["vehicles"].columns])
    return BrakelineError(
        message(
            "--by: neither `vehicles` nor `runs` has a column {column}. Choose one such as {names}. To "
            "publish a column of your own, list it in keep_columns in settings.toml and run the job.",
            column=column,
            names=joined(name for name in names if not name.endswith(PARTS)),
        )
    )


def _varies(varying: pl.DataFrame, column: str) -> BrakelineError:
    first = varying.select(SCORE_KEY).row(0, named=True)
    values = varying.filter(**first)["group"].head(_VALUES_SHOWN)
    return BrakelineError(
        message(
            "--by: {column} varies among the runs of one score, which cannot be split. {vehicle} {protocol} "
            "{system} has values such as {values}. Scores like that: {count:,}. Choose a column with one "
            "value for each, or correct those runs.",
            column=column,
            vehicle=first["vehicle_id"],
            protocol=first["protocol"],
            system=first["system"],
            values=joined(map(group_name, values)),
            count=varying.select(SCORE_KEY).n_unique(),
        )
    )
