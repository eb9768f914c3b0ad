"""Write the samples of published runs as one Parquet table, in Brakeline's names and frame."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import polars as pl
import pyarrow.parquet as pq

from brakeline.model.channels import CHANNELS, FLAGS, TARGET_RANGE
from brakeline.model.tables.descriptions import ColumnDescription, described_schema
from brakeline.model.tables.keys import KEYS
from brakeline.model.tables.schema import FLAG, NUMBER, SIMULATED, TEXT
from brakeline.report.explain.trace import Trace, load_traces
from brakeline.store.release import Release

_RUNS_AT_ONCE = 1000
_FILTERED = ("vut_accel_mps2", "vut_yaw_rate_dps")
# A target that was logged by its range has been placed on the track.
_CHANNELS = [name for name in CHANNELS if name not in TARGET_RANGE]
_SCHEMA = pl.Schema(
    {"run_key": TEXT}
    | {name: FLAG if name in FLAGS else NUMBER for name in _CHANNELS}
    | {"since_start_s": NUMBER, "ttc_s": NUMBER, "in_span": FLAG, "simulated": FLAG}
)
_DESCRIPTIONS = {
    **{name: ColumnDescription("as logged, with short gaps bridged", CHANNELS[name]) for name in _CHANNELS},
    **{name: ColumnDescription("filtered as the test methods ask", CHANNELS[name]) for name in _FILTERED},
    "run_key": ColumnDescription(KEYS["run_key"][1]),
    "time_s": ColumnDescription("the run's own clock, as in the event times of `runs`", "s"),
    "since_start_s": ColumnDescription("the time since the start of measuring", "s"),
    "ttc_s": ColumnDescription("time to collision; null where the vehicle is not closing", "s"),
    "in_span": ColumnDescription("the sample lies between the start and the end of measuring"),
    "simulated": ColumnDescription(SIMULATED["simulated"][1]),
}


def write_samples(release: Release, runs: pl.DataFrame, file: BinaryIO) -> Iterator[str]:
    """Write the samples of some rows of `runs`. For each run that has none, yield the cause."""
    schema = described_schema(pl.DataFrame(schema=_SCHEMA).to_arrow().schema, _DESCRIPTIONS)
    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for part in runs.sort("source", "run_key").iter_slices(_RUNS_AT_ONCE):
            frames = [pl.DataFrame(schema=_SCHEMA)]
            for run, trace in zip(part.iter_rows(named=True), load_traces(release, part), strict=True):
                if isinstance(trace, str):
                    yield trace
                else:
                    frames.append(_samples(run, trace))
            writer.write_table(pl.concat(frames).to_arrow().cast(schema))


def _samples(run: dict[str, Any], trace: Trace) -> pl.DataFrame:
    logged = {name: trace.channels[name] for name in _CHANNELS if name in trace.channels}
    samples = pl.DataFrame(logged | {"time_s": trace.time_s, "ttc_s": trace.ttc_s}, nan_to_null=True)
    time_s = pl.col("time_s")
    samples = samples.with_columns(
        *(pl.col(name) > 0.5 for name in FLAGS if name in logged),
        *(pl.lit(None).alias(name) for name in _CHANNELS if name not in logged),
        run_key=pl.lit(run["run_key"]),
        since_start_s=time_s - run["start_time_s"],
        in_span=time_s.is_between(run["start_time_s"], run["end_time_s"]),
        simulated=pl.lit(run["simulated"]),
    )
    return samples.select(_SCHEMA.names()).cast(_SCHEMA)
