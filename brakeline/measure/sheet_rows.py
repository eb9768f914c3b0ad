"""Turn the rows of a result sheet into measurements."""

from collections.abc import Sequence
from datetime import datetime, time
from typing import Any

import numpy as np
import polars as pl

from brakeline.io.folders.folder import Folder
from brakeline.io.notices import note
from brakeline.io.settings import Settings
from brakeline.io.sheets.results import SheetRun, read_results
from brakeline.io.source import Source
from brakeline.io.telemetry.read import kept_by_folders
from brakeline.measure.measurements import from_dicts, origin, rejected
from brakeline.measure.record import record
from brakeline.messages import message
from brakeline.model.facts.fact import USER_PREFIX
from brakeline.model.rules.book import JAPAN


def measure_result_sheet(data: Folder, source: Source, settings: Settings) -> list[pl.DataFrame]:
    """Read a result sheet, and give a frame of its rows. A sheet with no runs gives a notice instead."""
    runs = read_results(data.read(source.path), source.name, settings.rules, settings.vehicles, settings.kept)
    if not runs:
        note("empty_sheet", message("The sheet has no runs yet. Fill it in, or remove it."))
    return [_measure(runs, origin(source) | kept_by_folders(source.folder, settings.kept))] if runs else []


def _measure(runs: Sequence[SheetRun], of_file: dict[str, Any]) -> pl.DataFrame:
    """Give a row of measurements for each run, with its speeds rounded as the method records them."""
    speeds_kph = np.array([(run.initial_speed_kph, run.impact_speed_kph) for run in runs], float).reshape(
        -1, 2
    )
    recorded = {name: values.tolist() for name, values in record(speeds_kph[:, 0], speeds_kph[:, 1]).items()}
    rows = [
        of_file | _described(run) | {name: values[row] for name, values in recorded.items()}
        for row, run in enumerate(runs)
    ]
    return from_dicts(rows).fill_nan(None)


def _described(run: SheetRun) -> dict[str, Any]:
    case = run.case._asdict() if run.case else {}
    names = (run.vehicle_id, run.protocol, *case.values(), run.attempt)
    return {
        "place": run.place,
        "run_id": run.run_id or "-".join(f"{n:g}" if isinstance(n, float) else str(n) for n in names if n),
        "track": run.track,
        "vehicle_id": run.vehicle_id,
        "protocol": run.protocol,
        **case,
        "attempt": run.attempt,
        "started_at": run.test_date and datetime.combine(run.test_date, time(), JAPAN),
        "warning_known": run.warning_known,
        "warning_lead_s": run.warning_lead_s,
        **{USER_PREFIX + name: text for name, text in run.kept.items() if text},
        **(rejected(run.reject) if run.reject else {}),
    }
