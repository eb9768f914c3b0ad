"""The cost of one more file in each format, beside the fastest plain reader of that format.

    python -m benchmarks.formats [--files 120] [--rounds 5] [FORMAT ...]

Everything runs in one process on one thread, and is timed by CPU time. The cost of one more file is the
time for all files less the time for a quarter of them, so fixed costs cancel. The best round counts.
"""

import os

os.environ["POLARS_MAX_THREADS"] = "1"  # read once, when polars is imported

import argparse
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from asammdf import MDF, Signal

from brakeline.errors import Reject
from brakeline.io.folders.locate import open_folder
from brakeline.io.formats.parquet import read_parquet
from brakeline.io.formats.read import read_log
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import read_settings
from brakeline.io.tracks.profile import TrackProfile
from brakeline.measure.files import measure_files
from brakeline.simulate.programme import simulate
from tests.support import loggers

_RUN = loggers.channels()
_TAB_SEPARATED: dict[str, Any] = {
    "separator": "\t",
    "skip_rows": 2,
    "skip_rows_after_header": 1,
    "encoding": "utf8-lossy",
}


class Format(NamedTuple):
    """One kind of file: how to write it, and its floors, which read the same columns and check nothing."""

    title: str
    files: Callable[[str], dict[str, bytes]]  # takes a name; the first file is the log
    profile: str
    floors: dict[str, Callable[[Path], object]]


def _export() -> bytes:
    rows = loggers.robot_export(step_s=0.008, others=309).replace(b",", b".")
    return rows[: rows.index(b"\r\nEnd of data")]


def _polars_as_usual(path: Path) -> object:
    return pl.read_csv(path, columns=list(range(11)), **_TAB_SEPARATED)


def _polars_told_the_types(path: Path) -> object:
    frame = pl.read_csv(path, columns=list(range(11)), infer_schema=False, **_TAB_SEPARATED)
    return frame.cast(pl.Float64)


def _polars_vbo(path: Path) -> object:
    rows = path.read_bytes().partition(b"[data]\r\n")[2]
    frame = pl.read_csv(rows, separator=" ", has_header=False, columns=list(range(9)), infer_schema=False)
    return frame.cast(pl.Float64)


def _numpy_mme(path: Path) -> object:
    files = (path.parent / f"Channel/{path.stem}.{number:03}" for number in range(1, 11))
    return [np.loadtxt(file, skiprows=6) for file in files]


def _asammdf(path: Path) -> object:
    with MDF(path) as file:
        return file.select([name for name in _RUN if name != "time_s"], copy_master=False)


def _pyarrow(path: Path) -> object:
    return pq.ParquetFile(path).read(use_threads=False)


def _mdf() -> bytes:
    others = loggers.noise(49, len(_RUN["time_s"]))
    return loggers.mdf([Signal(np.array(v, float), _RUN["time_s"], name=name) for name, v in others.items()])


def _formats() -> dict[str, Format]:
    def copies(suffix: str, write: Callable[[], bytes]) -> Callable[[str], dict[str, bytes]]:
        content = write()
        return lambda name: {name + suffix: content}

    test = loggers.mme_files("NAME", others=20)
    return {
        "text": Format(
            "tab-separated, 320 columns, 776 rows",
            copies(".txt", _export),
            loggers.ROBOT_PROFILE,
            {"polars": _polars_as_usual, "polars without type inference": _polars_told_the_types},
        ),
        "vbo": Format(
            ".vbo, 49 columns, 621 rows",
            copies(".vbo", lambda: loggers.vbo(others=40)),
            loggers.VBO_PROFILE,
            {"polars without type inference": _polars_vbo},
        ),
        "mdf": Format("MDF 4, 60 channels, 621 samples", copies(".mf4", _mdf), "", {"asammdf": _asammdf}),
        "mme": Format(
            "ISO-MME, 30 channels, 621 samples",
            lambda name: {f"{name}/{path.replace('NAME', name)}": content for path, content in test.items()},
            "",
            {"numpy": _numpy_mme},
        ),
    }


def _write(data: Path, kind: Format, count: int) -> None:
    folders = [f"{name}={value}" for name, value in loggers.DESCRIPTORS.items()]
    logs = data.joinpath("telemetry", "track=east", *folders, "started_at=2023-06-01 09%3A00")
    for number in range(count):
        loggers.write_files(logs, kind.files(f"run{number:04}"))
    loggers.write_files(data, {"vehicles.csv": "vehicle_id,width_mm\n007,1800\n"})
    if kind.profile:
        loggers.write_files(data, {"tracks/east.toml": kind.profile})


def _one_more_ms(works: Sequence[Callable[[int], object]], count: int, rounds: int) -> list[float]:
    """Time the works in turn in each round, since the speed of a shared machine drifts."""
    times_s = np.empty((rounds, len(works), 2))
    for round_, work, part in np.ndindex(times_s.shape):
        began = time.process_time()
        works[work]((count // 4, count)[part])
        times_s[round_, work, part] = time.process_time() - began
    few_s, all_s = times_s.min(axis=0).T
    return list(1000 * (all_s - few_s) / (count - count // 4))


def _compare(data: Path, title: str, floors: dict[str, Callable[[Path], object]], rounds: int) -> None:
    folder = open_folder(data)
    listing = scan(folder)
    settings = read_settings({path: folder.read(path) for path in listing.settings})
    sources = [source for source in find_sources(listing) if not source.is_sheet]
    count = len(sources)
    profile = settings.profile("east") or TrackProfile()
    measured = measure_files(folder, sources, settings)
    if measured["outcome"].count() < count:
        raise RuntimeError(f"Some files were not measured: {measured.row(0, named=True)}")

    def each(read: Callable[[Path], object]) -> Callable[[int], None]:
        def work(files: int) -> None:
            for source in sources[:files]:
                with suppress(Reject, pa.ArrowInvalid):  # the simulator breaks a few files on purpose
                    read(data / source.path)

        return work

    def read(path: Path) -> object:
        return (
            list(read_parquet(path, profile.wanted_names))
            if path.suffix == ".parquet"
            else read_log(path, profile)
        )

    def measure(files: int) -> object:
        return measure_files(folder, sources[:files], settings)

    read_ms, whole_ms, *floors_ms = _one_more_ms(
        [each(read), measure, *map(each, floors.values())], count, rounds
    )
    print(f"{title}: reading {read_ms:.2f} ms, reading and measuring {whole_ms:.2f} ms")
    for name, floor_ms in zip(floors, floors_ms, strict=True):
        print(
            f"  {name}: {floor_ms:.2f} ms; reading {read_ms / floor_ms:.2f} times, "
            f"with measuring {whole_ms / floor_ms:.2f} times"
        )


def main(words: Sequence[str] | None = None) -> None:
    """Print each format's cost and its ratio to each floor."""
    formats = _formats()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help=f"some of {', '.join(formats)}, parquet")
    parser.add_argument("--files", type=int, default=120)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args(words)
    for name in arguments.formats or (*formats, "parquet"):
        with tempfile.TemporaryDirectory(prefix="brakeline-benchmark-") as scratch:
            data = Path(scratch, "data")
            if name == "parquet":
                simulate(data, arguments.files // 4, seed=0, layout="day", night_only=True)
                _compare(data, "Parquet, a simulated day", {"pyarrow": _pyarrow}, arguments.rounds)
            else:
                _write(data, formats[name], arguments.files)
                _compare(data, formats[name].title, formats[name].floors, arguments.rounds)


if __name__ == "__main__":
    main()
