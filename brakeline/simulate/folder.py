"""Write a data folder, one car at a time, so that memory does not grow with the fleet."""

import csv
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.model.case import SYSTEMS, Case
from brakeline.model.vehicle import Vehicle
from brakeline.simulate.sensors import Channels, SimulatedLog

_BUMPER = tuple(f"bumper_{point}_mm" for point in "abcdefg")
_DECLARED = (
    *("vehicle_id", "name", "simulated", "width_mm", "has_fcws", "fcws_same_as_aebs", "un_r152_02"),
    *("delivery_mass_kg", "delivery_front_axle_pct", "robot_travel_mm", "robot_speed_mmps", "robot_force_n"),
)
_RANGES = tuple(f"{end}_kph_CPFO_{system}" for end in ("start", "end") for system in SYSTEMS)
_CASE = ("vehicle_id", "protocol", *Case._fields)
_TRUTH = (
    *("source", "run_id", *_CASE, "status", "cause", "outcome", "initial_speed_kph", "impact_speed_kph"),
    *("result", "steering_speed_kph", "steering_ttc_s", "clearing_speed_kph", "clearing_ttc_s"),
)
_IN_THE_PATH = ("track", "vehicle_id", "run_id")
_MAX_WAITING_FILES = 64


class DataFolder:
    """A data folder that is being written.

    Parquet is compressed on a second thread. `files` waits for that, and closes the sheets.
    """

    def __init__(self, data: Path, protocols: Iterable[str], files: ExitStack) -> None:
        def sheet(name: str, columns: Sequence[str]) -> "csv.DictWriter[str]":
            file = files.enter_context((data / name).open("w", encoding="utf-8", newline=""))
            writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
            writer.writeheader()
            return writer

        self._data = data
        pins = [f"edition_{protocol}" for protocol in protocols]
        self._vehicles = sheet("vehicles.csv", (*_DECLARED, *_BUMPER, *pins, *_RANGES))
        self._predata = sheet("predata.csv", (*_CASE, "speed_reduction_kph"))
        self._truth = sheet("_truth.csv", _TRUTH)
        self._writer = files.enter_context(ThreadPoolExecutor(max_workers=1))
        self._writes: deque[Future[None]] = deque()
        files.callback(self._wait_for_writes, 0)

    def add_vehicle(self, vehicle: Vehicle) -> None:
        """Add a row to vehicles.csv."""
        row = {name: getattr(vehicle, name) for name in _DECLARED}
        row |= dict(zip(_BUMPER, vehicle.bumper_mm, strict=True))
        row |= {f"edition_{protocol}": edition for protocol, edition in vehicle.editions.items()}
        for end, speeds in (("start", vehicle.start_kph), ("end", vehicle.end_kph)):
            row |= {f"{end}_kph_{scenario}_{system}": kph for (scenario, system), kph in speeds.items()}
        self._vehicles.writerow(_cells(row))

    def add_predata(self, vehicle_id: str, protocol: str, reductions_kph: dict[Case, float]) -> None:
        """Add the maker's advance results to predata.csv."""
        for case, reduction_kph in reductions_kph.items():
            row = {"vehicle_id": vehicle_id, "protocol": protocol, "speed_reduction_kph": reduction_kph}
            self._predata.writerow(_cells(row | case._asdict()))

    def add_day_file(self, logs: Sequence[SimulatedLog]) -> None:
        """Write a car's runs of one day as one file, with their descriptors in columns."""
        self._add(f"telemetry/{_day_name(logs[0])}.parquet", logs)

    def add_evening(self, logs: Sequence[SimulatedLog], recording: Channels, begins_at: datetime) -> None:
        """Write an uncut recording of these runs, and the crew's run log that says which run is which."""
        name = _day_name(logs[0])
        micros = round(begins_at.timestamp() * 1e6) + np.round(recording["time_s"] * 1e6).astype(np.int64)
        table = pa.table(recording | {"time_s": pa.array(micros, pa.timestamp("us", "UTC"))})
        self._add(f"telemetry/{name}_recording.parquet", logs, table=table)
        rows = [{"file": f"{name}_recording.parquet"} | log.descriptors for log in logs]
        path = self._data / f"runlogs/{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, _given(rows), extrasaction="ignore", lineterminator="\n")
            writer.writeheader()
            writer.writerows(
                _cells(row | {"started_at": f"{row['started_at']:%Y-%m-%d %H:%M:%S}"}) for row in rows
            )

    def add_run_files(self, logs: Sequence[SimulatedLog]) -> None:
        """Write each run as a file of its own, with its track, vehicle and name in the path."""
        for log in logs:
            source = "telemetry/track={track}/vehicle_id={vehicle_id}/{run_id}.parquet"
            self._add(source.format_map(log.descriptors), [log], omit=_IN_THE_PATH)

    def add_stray_files(self, log: SimulatedLog) -> None:
        """Write a second copy of a run, and a file whose transfer broke off."""
        stem = f"telemetry/usb-stick/{log.descriptors['run_id']}"
        copy = SimulatedLog(log.descriptors, log.channels, {"status": "rejected", "cause": "duplicate"})
        self._add(f"{stem}-copy.parquet", [copy])
        self._wait_for_writes(0)
        whole = (self._data / f"{stem}-copy.parquet").read_bytes()
        (self._data / f"{stem}-cut.parquet").write_bytes(whole[: len(whole) // 2])
        self._truth.writerow({"source": f"{stem}-cut.parquet", "status": "rejected", "cause": "unreadable"})

    def _add(
        self,
        source: str,
        logs: Sequence[SimulatedLog],
        omit: Sequence[str] = (),
        table: pa.Table | None = None,
    ) -> None:
        path = self._data / source
        path.parent.mkdir(parents=True, exist_ok=True)
        self._writes.append(self._writer.submit(_write, _table(logs, omit) if table is None else table, path))
        self._wait_for_writes(_MAX_WAITING_FILES)
        self._truth.writerows(_cells({"source": source} | log.descriptors | log.truth) for log in logs)

    def _wait_for_writes(self, may_remain: int) -> None:
        while len(self._writes) > may_remain:
            self._writes.popleft().result()


def _day_name(log: SimulatedLog) -> str:
    day = log.descriptors["started_at"].date()
    return f"{log.descriptors['track']}/{day.year}/{day}_{log.descriptors['vehicle_id']}"


def _given(rows: Iterable[dict[str, Any]]) -> list[str]:
    """Return the names that have a value in some row."""
    return list(dict.fromkeys(name for row in rows for name, value in row.items() if value is not None))


def _write(table: pa.Table, path: Path) -> None:
    options = {}
    if pa.types.is_timestamp(table.schema.field("time_s").type):
        # In a long recording, the time and the positions along the runway hardly ever repeat.
        repeating = [name for name in table.column_names if name not in ("time_s", "vut_x_m")]
        options = {"use_dictionary": repeating, "column_encoding": {"time_s": "DELTA_BINARY_PACKED"}}
    with pa.OSFile(str(path), "wb") as file:
        pq.write_table(table, file, compression="zstd", **options)


def _table(logs: Sequence[SimulatedLog], omit: Sequence[str]) -> pa.Table:
    columns = {name: np.concatenate([log.channels[name] for log in logs]) for name in logs[0].channels}
    run_of_row = pa.array(np.repeat(np.arange(len(logs)), [len(log.channels["time_s"]) for log in logs]))
    for name in _given(log.descriptors for log in logs):
        if name not in omit:
            columns[name] = pa.array([log.descriptors.get(name) for log in logs]).take(run_of_row)
    return pa.table(columns)


def _cells(row: dict[str, Any]) -> dict[str, Any]:
    return {name: _cell(value) for name, value in row.items()}


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else value
