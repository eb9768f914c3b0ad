"""The batch job: plan, run the stages, and make the new release current."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from brakeline.errors import BrakelineError
from brakeline.storage.locate import open_folder
from brakeline.store.release import Release
from brakeline.store.releases import Store
from brakeline.update.scan import scan
from pipelines.runners import Runner

if TYPE_CHECKING:
    from brakeline.update.batches import FileBatch
    from brakeline.update.job import Job
    from brakeline.update.selection import Selection

_ATTEMPTS = 20


@dataclass(frozen=True)
class Outcome:
    parent: Release | None
    release: Release | None  # None: there was nothing to do


def run_batch(
    data: str,
    out: str,
    runner: Runner,
    selection: "Selection | None" = None,
    allow_removals: bool = False,
    dry_run: bool = False,
) -> Outcome:
    """With a selection it is a backfill. A dry run leaves its release staged, for the caller to discard."""
    folder, store = open_folder(data), Store(out)
    if any(f"{store.folder.url}/".startswith(f"{folder.url}/{name}/") for name in ("telemetry", "results")):
        raise BrakelineError(f"{out} lies among the input, which is never changed. Choose another --out.")
    for _ in range(_ATTEMPTS):
        parent, listing = store.current(), scan(folder)
        if parent and not selection and parent.manifest["listing_digest"] == listing.digest():
            return Outcome(parent, None)

        from brakeline.update.batches import drop_checkpoints, list_batches
        from brakeline.update.job import Job
        from brakeline.update.plan import make_plan

        plan = make_plan(folder, listing, parent, selection, allow_removals)
        if plan.is_empty:
            return Outcome(parent, None)
        job = Job.begin(plan, store, "backfill" if selection else "run", dry_run, 1 if runner.is_local else 2)
        try:
            batches = list_batches(job, 1 if runner.is_local else 8)
            _run_stages(job, batches, runner)
            if dry_run:
                return Outcome(parent, Release(store.folder, job.release_id))
            if store.commit(job.release_id, parent and parent.release_id):
                drop_checkpoints(job, batches)
                return Outcome(parent, Release(store.folder, job.release_id))
            # Another job published first. Plan again on top of its release; what was measured is kept.
            store.discard(job.release_id)
        finally:
            job.end()
    raise BrakelineError(
        f"Other jobs published to {out} {_ATTEMPTS} times while this one ran. Try again later."
    )


def _run_stages(job: "Job", batches: "Sequence[FileBatch]", runner: Runner) -> None:
    import apache_beam as beam

    from pipelines.stages import stages

    pipeline = runner.pipeline()
    stages(pipeline | "Find" >> beam.Create([(job, batch) for batch in batches]))
    with _progress(job, batches):
        pipeline.run().wait_until_finish()


@contextmanager
def _progress(job: "Job", batches: "Sequence[FileBatch]") -> Iterator[None]:
    """It follows the checkpoints, so it works wherever the workers are."""
    from tqdm import tqdm

    if not sys.stderr.isatty():
        yield
        return
    done = threading.Event()

    def follow() -> None:
        with tqdm(total=len(job.plan.to_read), desc="Measuring", unit=" files", leave=False) as bar:
            while not done.wait(0.2):
                kept = job.store.folder.files(job.checkpoints)
                bar.n = sum(len(batch.sources) for batch in batches if batch.checkpoint in kept)
                bar.set_description("Measuring" if bar.n < bar.total else "Validating and scoring")

    follower = threading.Thread(target=follow, daemon=True)
    follower.start()
    try:
        yield
    finally:
        done.set()
        follower.join()
