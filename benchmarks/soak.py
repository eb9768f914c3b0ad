"""A seeded soak: random changes to a data folder, kills and mishaps, with a job after each.

After every step the published tables must be one whole release. At the end they must equal a fresh full run.

usage: python -m benchmarks.soak [--steps N] [--seed S]
"""

import argparse
import errno
import hashlib
import io
import itertools
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import polars as pl
import pyarrow.parquet as pq
from polars.testing import assert_frame_equal

from brakeline.io.folders.local import LocalFolder
from brakeline.simulate.programme import simulate
from brakeline.store.code import CodeDigests
from brakeline.store.releases import Store, open_release
from pipelines.cli import main as brakeline

_SHEET = (
    "vehicle_id,protocol,scenario,system,test_speed_kph,attempt,test_date,outcome,initial_speed_kph,"
    "impact_speed_kph\nSIM001,car,CCRs,AEBS,10,1,2020-05-01,avoided,,\n"
)
_REVIEWS = "vehicle_id,run_id,decision,reason,reviewer,reviewed_on\n"
_MOST_FILES = 40  # a job's time is then mostly its fixed cost
_WRITES_IN_A_JOB = 45  # about as many files as a job puts in place
_KILLED = 137


class Soak:
    """Each event changes something and runs the job. `events` gives how often each is drawn."""

    def __init__(self, folder: Path, seed: int) -> None:
        self.chance = random.Random(seed)
        self.folder, self.data, self.out = folder, folder / "data", folder / "out"
        self.share, self.own = folder / "share", self.data / "telemetry/own"
        self.pool = _single_runs(folder / "pool", seed)
        for place in (self.share, self.own, self.data / "results"):
            place.mkdir(parents=True)
        (self.data / "telemetry/linked").symlink_to(self.share)
        shutil.copy(folder / "pool/vehicles.csv", self.data)
        (self.data / "results/car.csv").write_text(_SHEET, encoding="utf-8")
        for log in self.chance.sample(self.pool, 8):
            shutil.copy(log, self.share)
            self.pool.remove(log)
        self.job()
        self.events: dict[Callable[[], None], int] = {
            self.arrive: 25,
            self.arrive_in_part: 12,
            self.edit: 8,
            self.remove: 14,
            self.review: 6,
            self.change_predata: 3,
            self.backfill: 3,
            self.roll_back: 3,
            self.kill: 3,
            self.unmount_a_share: 3,
            self.empty_results: 2,
            self.cut_vehicles: 2,
            self.forbid_every_log: 2,
            self.change_a_workers_code: 2,
            self.fill_a_recycle_bin: 2,
            self.copy_out_without_its_link: 3,
            self.truncate_the_release: 4,
            self.truncate_a_cached_batch: 3,
        }

    def job(self, *words: str, status: int = 0) -> None:
        """Run a command on OUT. One that fails must leave the same release current."""
        before, said = Store(self.out).current(), io.StringIO()
        with redirect_stdout(said), redirect_stderr(said):
            got = brakeline([*(words or ("run", str(self.data))), "--out", str(self.out)])
        assert got == status, f"exit {got}, not {status}: {said.getvalue()}"
        assert status == 0 or Store(self.out).current() == before

    def assert_whole(self) -> None:
        release = open_release(self.out)
        assert release.damage() is None
        for name, table in release.manifest["tables"].items():
            content = (self.out / "current" / f"{name}.parquet").read_bytes()
            assert hashlib.sha256(content).hexdigest() == table["sha256"], name

    def assert_as_fresh(self) -> None:
        self.job()
        published, self.out = open_release(self.out), self.folder / "fresh"
        self.job()
        for name in open_release(self.out).manifest["tables"].keys() - {"history"}:
            assert_frame_equal(published.table(name), open_release(self.out).table(name), check_exact=True)

    def arrive(self) -> None:
        self._add_a_log()
        self.job()

    def arrive_in_part(self) -> None:
        """One half of a run arrives. The other may have come before, or may come later."""
        log, half = self.chance.choice(self.pool[:4]), self.chance.choice("ab")
        table = pq.ParquetFile(log).read()
        middle = len(table) // 2
        pq.write_table(
            table[:middle] if half == "a" else table[middle:], self.own / f"{log.stem}-{half}.parquet"
        )
        self.job()

    def edit(self) -> None:
        for log in self._some_logs(1):
            log.write_bytes(self.chance.choice([b"junk", self.chance.choice(self.pool).read_bytes()]))
        self.job()

    def remove(self) -> None:
        for log in self._some_logs(1):
            log.unlink()
        self.job()

    def review(self) -> None:
        """Only logs that never change are reviewed, as the flag for a changed one depends on the history."""
        runs = open_release(self.out).table("runs").filter(pl.col("source").str.contains("/linked/"))
        run = runs.row(self.chance.randrange(runs.height), named=True)
        decision = self.chance.choice(["void", "accept"])
        sheet = self.data / "reviews.csv"
        known = sheet.read_text("utf-8") if sheet.exists() else _REVIEWS
        day = self.chance.randint(1, 28)
        row = f"{run['vehicle_id']},{run['run_id']},{decision},video,engineer,2025-01-{day:02}\n"
        sheet.write_text(known + row, encoding="utf-8")
        self.job()

    def change_predata(self) -> None:
        if (self.data / "predata.csv").exists():
            (self.data / "predata.csv").unlink()
        else:
            shutil.copy(self.folder / "pool/predata.csv", self.data)
        self.job()

    def backfill(self) -> None:
        self._add_a_log()
        self.job("backfill", str(self.data), "--from", f"{self.chance.randint(2019, 2023)}-04-01")

    def roll_back(self) -> None:
        """The job after a rollback may rightly find many runs gone at once."""
        whole = [release for release in Store(self.out).releases()[:5] if not release.damage()]
        Store(self.out).roll_back(self.chance.choice(whole))
        self.assert_whole()
        self.job("run", str(self.data), "--allow-removals")

    def kill(self) -> None:
        self._add_a_log()
        writes = self.chance.randint(1, _WRITES_IN_A_JOB)
        program = f"from benchmarks.soak import run_and_die; run_and_die({writes})"
        words = [sys.executable, "-c", program, "run", str(self.data), "--out", str(self.out)]
        ended = subprocess.run(words, capture_output=True, cwd=Path(__file__).parents[1], check=False)
        assert ended.returncode in (0, _KILLED), ended.stderr

    def unmount_a_share(self) -> None:
        with _moved_away(self.share, leave_empty=self.chance.random() < 0.5):
            self.job(status=1)

    def empty_results(self) -> None:
        with _moved_away(self.data / "results", leave_empty=True):
            self.job(status=1)

    def cut_vehicles(self) -> None:
        sheet = self.data / "vehicles.csv"
        whole = sheet.read_bytes()
        sheet.write_bytes(whole.splitlines(keepends=True)[0])
        self.job(status=1)
        sheet.write_bytes(whole)

    def forbid_every_log(self) -> None:
        for log in (*self.share.iterdir(), *self.own.iterdir()):
            log.touch()
        forbidden = patch.object(LocalFolder, "on_disk", side_effect=OSError(errno.EACCES, "Forbidden"))
        with forbidden, patch("brakeline.measure.recordings.reading._RETRY_AFTER_S", ()):
            self.job(status=1)

    def change_a_workers_code(self) -> None:
        (self.data / "results/car.csv").touch()
        with patch("transforms.elements._OWN_CODE", CodeDigests("another", "version")):
            self.job(status=1)

    def fill_a_recycle_bin(self) -> None:
        folder = (
            self.data / "telemetry" / self.chance.choice(["#recycle", "@eaDir", "@Recycle", "$RECYCLE.BIN"])
        )
        folder.mkdir(exist_ok=True)
        shutil.copy(self.chance.choice(self.pool), folder)
        self.job()
        assert not any(folder.name in source for source in open_release(self.out).table("runs")["source"])

    def copy_out_without_its_link(self) -> None:
        current = open_release(self.out).release_id
        (self.out / "current").unlink()
        (self.data / "results/car.csv").touch()
        self.job()
        assert open_release(self.out).manifest["parent_id"] == current

    def truncate_the_release(self) -> None:
        self._truncate(sorted(path for path in (self.out / "current").rglob("*") if path.is_file()))
        self.job()

    def truncate_a_cached_batch(self) -> None:
        (self.data / "results/car.csv").touch()
        with patch.object(Store, "stage", side_effect=OSError(errno.ENOSPC, "No space left on device")):
            self.job(status=1)
        self._truncate(sorted(self.out.glob("work/measured/*/*")))
        self.job()

    def _truncate(self, paths: list[Path]) -> None:
        path = self.chance.choice(paths)
        os.truncate(path, self.chance.randrange(path.stat().st_size))

    def _add_a_log(self) -> None:
        if len(list(self.own.iterdir())) < _MOST_FILES:
            shutil.copy(self.chance.choice(self.pool), self.own)
        else:
            self._some_logs(1)[0].unlink()

    def _some_logs(self, count: int) -> list[Path]:
        logs = sorted(self.own.iterdir())
        return self.chance.sample(logs, min(count, len(logs)))


def _single_runs(folder: Path, seed: int) -> list[Path]:
    """Simulate some cars, and give their runs as files that each describe themselves."""
    simulate(folder, vehicles=4, seed=seed, layout="day", night_only=True)
    for day in folder.glob("telemetry/**/*.parquet"):
        for (run_id,), run in pl.read_parquet(day).group_by("run_id"):
            run.write_parquet(folder / f"{run_id}.parquet")
    return sorted(folder.glob("*.parquet"))


@contextmanager
def _moved_away(folder: Path, leave_empty: bool) -> Iterator[None]:
    away = folder.rename(folder.with_name(f"_{folder.name}"))
    if leave_empty:
        folder.mkdir()
    yield
    away.replace(folder)


def run_and_die(writes: int) -> None:
    """Run the command line, and end without any clean-up just before it puts that many files in place."""
    count = itertools.count(1)

    def hook(event: str, _: object) -> None:
        if event == "os.rename" and next(count) == writes:
            os._exit(_KILLED)

    sys.addaudithook(hook)
    sys.exit(brakeline())


def soak(folder: Path, steps: int, seed: int) -> Counter[str]:
    """Take every event once and then random ones, `steps` in all. Give how often each was taken."""
    programme, taken = Soak(folder, seed), Counter[str]()
    events = list(programme.events)
    drawn = programme.chance.choices(events, list(programme.events.values()), k=max(0, steps - len(events)))
    for step, event in enumerate((events + drawn)[:steps], 1):
        try:
            event()
            programme.assert_whole()
        except Exception as error:
            error.add_note(f"This was step {step}, {event.__name__}, of seed {seed}.")
            raise
        taken[event.__name__] += 1
        if step % 50 == 0:
            print(f"{step} steps are whole.", flush=True)
    programme.assert_as_fresh()
    return taken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        taken = soak(Path(folder), arguments.steps, arguments.seed)
    print("The last release equals a fresh full run, after:", dict(taken.most_common()))


if __name__ == "__main__":
    main()
