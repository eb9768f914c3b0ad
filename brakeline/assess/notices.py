"""Put together the `notices` table. Some notices need all the measurements, so it is made anew each time."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

import polars as pl

from brakeline.io.notices import Notice
from brakeline.io.settings import Settings
from brakeline.io.sheets.runlog_notices import runlog_notices
from brakeline.io.text import fold, shown
from brakeline.measure.measurements import JOINED
from brakeline.messages import message, term
from brakeline.model.facts.fact import USER_PREFIX
from brakeline.model.rules.book import JAPAN, RuleBook
from brakeline.model.tables.runs import NOTICES, VEHICLES

# Trials may come a year or so before a protocol's first edition. A misread era or epoch moves a date further.
_LONG_BEFORE = timedelta(days=731)
_NEEDED_COLUMNS = (
    *("source", "place", "track", "protocol", "run_id", "started_at", "runlog_rows"),
    *("reason", "notice", "message", "message_parts"),
)


def notices_table(
    measurements: pl.DataFrame | pl.LazyFrame, settings: Settings, unread: Iterable[Notice]
) -> pl.DataFrame:
    """Give all notices of a data folder. `unread` are those about files that no reader takes."""
    kept = (USER_PREFIX + name for name in settings.kept)
    needed = pl.selectors.by_name(*_NEEDED_COLUMNS, *kept, require_all=False)
    measurements = measurements.lazy().select(needed).collect()
    others = [
        *unread,
        *settings.notices,
        *runlog_notices(settings.runlog, measurements),
        *_unused_profiles(measurements, settings),
        *_unused_kept_names(measurements, settings),
        *odd_dates(measurements, settings.rules, datetime.now(JAPAN).date()),
    ]
    return NOTICES.ordered(pl.concat([notices_of_files(measurements), NOTICES.from_rows(others)]).unique())


def notices_of_files(measurements: pl.DataFrame) -> pl.DataFrame:
    """Give the notices that files gave as they were read."""
    noted = measurements.filter(pl.col("notice") != JOINED)
    return NOTICES.conform(noted.select("source", "message", "message_parts", kind="notice"))


def odd_dates(measurements: pl.DataFrame, rules: RuleBook, today: date) -> list[Notice]:
    """Note each file with a run in the future, or years before its protocol. A date picks the edition."""
    day = pl.col("started_at").dt.convert_time_zone(JAPAN.key).dt.date()
    spans = (
        measurements.filter(pl.col("reason").is_null() & pl.col("protocol").is_in(list(rules.editions)))
        .group_by("source", "protocol")
        .agg(first=day.min(), last=day.max())
        .drop_nulls()
    )
    notices = []
    for source, protocol, first, last in spans.iter_rows():
        began = min(filter(None, (edition.in_force_from for edition in rules.editions[protocol].values())))
        if last > today:
            text = message(
                "A run is dated {last}, which is in the future. It counts as dated, and the date picks "
                "the edition and the fiscal year. Check the year, and the logger's clock.",
                last=last,
            )
            notices.append(Notice(source, "odd_date", text))
        if first < began - _LONG_BEFORE:
            text = message(
                "A run is dated {first}, years before the {protocol} test began on {began}. It counts "
                "as dated, and the date picks the edition and the fiscal year. Check the year: Excel "
                "reads 5/6/5, meant as Reiwa 5, as 2005.",
                first=first,
                protocol=term("protocol", protocol),
                began=began,
            )
            notices.append(Notice(source, "odd_date", text))
    return notices


def _unused_kept_names(measurements: pl.DataFrame, settings: Settings) -> list[Notice]:
    in_sheet = {column.name for column in settings.user_columns.of(VEHICLES.name)}
    notices = []
    for name in settings.kept:
        values = measurements.get_column(USER_PREFIX + name, default=pl.Series())
        if name not in in_sheet and not values.count():
            text = message(
                "keep_columns names {name}, but no sheet, log or folder gives it a value, so it is null. "
                "Correct the name, or remove it.",
                name=shown(name),
            )
            notices.append(Notice("settings.toml", "unused_kept_column", text))
    return notices


def _unused_profiles(measurements: pl.DataFrame, settings: Settings) -> list[Notice]:
    if not settings.profiles:
        return []
    logs = measurements.filter(pl.col("place").is_null())
    tracks = set(map(fold, logs["track"].drop_nulls().unique()))
    # A file that is rejected whole, or holds only the target, has no track but its folder's.
    for source in logs.filter(pl.col("track").is_null())["source"].unique():
        tracks |= {fold(folder.rpartition("=")[2]) for folder in source.split("/")[1:-1]}
    text = message(
        "No log uses this profile. A log uses it if it lies in a folder of the profile's name under "
        "telemetry/, or if its track column or its row in the run log gives that name."
    )
    return [
        Notice(profile.source, "unused_profile", text)
        for track, profile in settings.profiles.items()
        if track not in tracks
    ]
