"""Tell, once all logs are read, which rows of the run logs no run has used and which too many have."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import polars as pl

from brakeline.io.notices import Notice
from brakeline.io.sheets.runlog_rows import (
    FILE,
    KEY,
    OTHER_IDS,
    PLACE,
    READING_MARK,
    ROW_FAULT,
    SHEET,
    TO_THE_MINUTE,
    Row,
)
from brakeline.io.sheets.runlogs import RunLog
from brakeline.io.text import fold, shown
from brakeline.messages import joined, message


def runlog_notices(runlog: RunLog, measurements: pl.DataFrame) -> list[Notice]:
    """Note each row that no run has used, and each that runs with different ids have shared."""
    if not runlog:
        return []
    run_ids = _run_ids_by_row(measurements)
    notices = []
    if unused := [row for row in _as_written(runlog.by_file) if row[KEY] not in run_ids]:
        with_a_log = _rows_with_a_log(runlog, measurements["source"].unique())
        with_a_rejected_log = _rows_with_a_log(runlog, _rejected_files(measurements))
        for row in unused:
            if row[KEY] in with_a_rejected_log:
                notices.append(_of_rejected_file(row))
            else:
                notices.append(_unused(row, row[KEY] in with_a_log))
    for row in _as_written(runlog.by_run_id):
        if row[KEY] not in run_ids:
            notices.append(_unused(row, has_log=False))
        elif OTHER_IDS not in row:
            notices += _shared(row, run_ids[row[KEY]])
    return notices


def _as_written(filed: Mapping[str, list[Row]]) -> list[Row]:
    """Give each row once, though one whose id is a date is filed under several names."""
    return [row for rows in filed.values() for row in rows if READING_MARK not in row[KEY]]


def _written_key(key: str) -> str:
    return key.partition(READING_MARK)[0]


def _run_ids_by_row(measurements: pl.DataFrame) -> dict[str, set[str | None]]:
    run_ids = defaultdict(set)
    if "runlog_rows" in measurements.columns:
        uses = measurements.select("runlog_rows", "run_id").explode("runlog_rows").drop_nulls("runlog_rows")
        for key, run_id in uses.iter_rows():
            run_ids[_written_key(key)].add(run_id)
    return run_ids


def _rows_with_a_log(runlog: RunLog, sources: Iterable[str]) -> set[str]:
    return {_written_key(row[KEY]) for source in sources for row in runlog.file_rows(source)}


def _rejected_files(measurements: pl.DataFrame) -> list[str]:
    """Give the files of which nothing could be used. An approach without its row shows that one was read."""
    is_rejected = pl.col("reason").is_not_null() & ~pl.col("reason").is_in(["undescribed", "ambiguous"])
    read = measurements.filter(pl.col("notice").is_null())
    return read.filter(is_rejected.all().over("source"))["source"].unique().to_list()


def _of_rejected_file(row: Row) -> Notice:
    text = message(
        "{place} is not used, since {file} was rejected. Correct that first.",
        place=row[PLACE],
        file=shown(row[FILE]),
    )
    return Notice(row[SHEET], "unused_runlog_row", text)


def _shared(row: Row, run_ids: Iterable[str | None]) -> list[Notice]:
    distinct = {fold(run_id): run_id for run_id in sorted(filter(None, run_ids))}
    if len(distinct) <= 1:
        return []
    place, runs = row[PLACE], joined(distinct.values())
    text = message(
        "{place} is applied to the runs {runs}, whose ids differ only in leading zeros. Write the id "
        "in full, as text, or name the file.",
        place=place,
        runs=runs,
    )
    return [Notice(row[SHEET], "shared_runlog_row", text)]


def _unused(row: Row, has_log: bool) -> Notice:
    place, kind = row[PLACE], "unused_runlog_row"
    if ROW_FAULT in row:
        fault = row[ROW_FAULT]
        text = message("{place} is not used. {fault}", place=place, fault=fault)
    elif FILE not in row:
        text = message(
            "{place} is not used, since no log is of the run {run_id} on that day, vehicle and track. "
            "Correct the row, or add the log.",
            place=place,
            run_id=shown(row["run_id"]),
        )
    elif not has_log:
        file = shown(row[FILE])
        text = message(
            "{place} is not used, since no log is named {file}. Correct it, or add the log.",
            place=place,
            file=file,
        )
    elif TO_THE_MINUTE in row:
        kind, file = "no_approach", shown(row[FILE])
        text = message(
            "{place} is not used, since {file} gave no approach for it within 90 s of {started_at:%F "
            "%T}. Compare the row with the list that `brakeline inspect` prints.",
            place=place,
            file=file,
            started_at=row["started_at"],
        )
    else:
        file = shown(row[FILE])
        text = message(
            "{place} is not used, since it fits no run that was read from {file}. Check its run_id, "
            "vehicle and track, and give its time if the file holds several runs.",
            place=place,
            file=file,
        )
    return Notice(row[SHEET], kind, text)
