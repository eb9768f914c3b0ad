"""Score a data folder's Parquet logs, which Beam's own source reads, and write the runs with its own sink.

python examples/parquet_source.py DATA TO
"""

import sys

import apache_beam as beam
from apache_beam.io.parquetio import ReadAllFromParquetBatched

import transforms as bl


def main(data: str, to: str) -> None:
    """Write `runs`, `rejects` and `scores` as Parquet files in the folder `to`."""
    with beam.Pipeline("FnApiRunner") as pipeline:
        scored = (
            pipeline
            | beam.Create([f"{data}/telemetry/**.parquet"])
            | ReadAllFromParquetBatched(with_filename=True)  # a table for each row group
            | bl.MeasureTables(data)
            | bl.GroupByVehicle()
            | bl.ValidateRuns()
            | bl.ScoreVehicles()
        )
        for table in ("runs", "rejects", "scores"):
            rows = bl.Rows(table)
            sink = beam.io.WriteToParquet(f"{to}/{table}", rows.schema_for(data), file_name_suffix=".parquet")
            _ = scored | rows | f"Write {table}" >> sink


if __name__ == "__main__":
    main(*sys.argv[1:])
