"""The batch job: plan, run the stages, and make the new release current."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.locate import check_apart, open_folder
from brakeline.io.scan import Listing, scan
from brakeline.messages import message, translate
from brakeline.model.plugins import PluginSource, find_plugins
from brakeline.store.code import code_digests
from brakeline.store.failures import warn_on_error, wrap_os_errors
from brakeline.store.release import Release
from brakeline.store.releases import Store
from pipelines.runners import Runner
from pipelines.tuning import freeze_imports
from pipelines.update.basis import Basis, basis_of

if TYPE_CHECKING:
    from pipelines.update.batches import FileBatch
    from pipelines.update.job import Job
    from pipelines.update.selection import Selection

# A job that others keep overtaking, as `watch` would, then holds the lock from planning to commit.
_ATTEMPTS_UNLOCKED = 2
_LEAST_BATCHES_ON_A_CLUSTER, _LEAST_SHARDS_ON_A_CLUSTER = 8, 2


@dataclass(frozen=True)
class Outcome:
    """What a batch job found current, and what it made."""

    parent: Release | None
    release: Release | None  # None: there was nothing to do
    only_built_graph: bool = False


def run_batch(
    data: str,
    out: str,
    runner: Runner,
    selection: "Selection | None" = None,
    allow_removals: bool = False,
    dry_run: bool = False,
    plugins: Sequence[str] = (),
) -> Outcome:
    """Run one job. A selection makes it a backfill. The caller discards the staged release of a dry run."""
    check_apart(data, out)
    if runner.only_builds_graph:
        _run_stages(runner)
        return Outcome(None, None, only_built_graph=True)
    runner.check_reaches(data, out)
    batch = _Batch(
        open_folder(data), Store(out), runner, selection, allow_removals, dry_run, find_plugins(plugins)
    )
    with wrap_os_errors(out):
        for _ in range(_ATTEMPTS_UNLOCKED):
            if outcome := batch.attempt():
                return outcome
        with batch.store.locked():
            if outcome := batch.attempt():
                return outcome
    raise BrakelineError(
        message("Another job published to {out} while this one held its lock. Try again.", out=out)
    )


@dataclass
class _Batch:
    data: Folder
    store: Store
    runner: Runner
    selection: "Selection | None"
    allow_removals: bool
    dry_run: bool
    plugins: tuple[PluginSource, ...]
    measured: "list[tuple[Job, list[FileBatch]]]" = field(default_factory=list)

    def attempt(self) -> Outcome | None:
        """Try to publish, and give None if another job came first. What was measured is kept."""
        # In this order, so that the listing is never older than the release that it is compared with.
        parent, listing = self.store.current(), replace(scan(self.data), plugins=self.plugins)
        try:
            outcome = self._update(basis_of(self.store, parent), listing)
        except BrakelineError:
            if self.store.has_pruned(parent):
                return None
            raise
        if outcome and self.measured and not self.dry_run:
            from pipelines.update.batches import drop_checkpoints

            with warn_on_error(message("Measured batches are left behind."), self.store.folder.url):
                for job, batches in self.measured:
                    drop_checkpoints(job, batches)
        return outcome

    def _update(self, basis: Basis, listing: Listing) -> Outcome | None:
        parent = basis.parent
        if not self.selection and basis.has_read(listing.digest(code_digests())):
            return Outcome(parent, None)

        from pipelines.update.plan import make_plan

        # A backfill over a damaged release would publish only its own selection of what was lost.
        selection = None if basis.damage else self.selection
        plan = make_plan(self.data, listing, parent, selection, self.allow_removals)
        if plan.is_empty and not basis.must_publish:
            return Outcome(parent, None)
        basis.report_damage()

        from pipelines.update.job import Job

        mode = "backfill" if self.selection else "run"
        min_shards = 1 if self.runner.is_local else _LEAST_SHARDS_ON_A_CLUSTER
        job = Job.begin(plan, self.store, basis.current_id, mode, self.dry_run, min_shards)
        with ExitStack() as ending:
            ending.callback(job.end)
            self._stage(job)
            if self.dry_run:
                ending.pop_all()
                return Outcome(parent, job.release)
            return Outcome(parent, self.store.committed) if job.commit(self.store) else None

    def _stage(self, job: "Job") -> None:
        from brakeline.measure.batches import thread_count
        from pipelines.update.batches import list_batches
        from pipelines.update.helpers import helper_count, helping, shared_batch_count

        sources = job.plan.to_read
        helpers, min_batches, threads = 0, 1, None
        if not self.runner.is_local:
            min_batches = _LEAST_BATCHES_ON_A_CLUSTER
        elif helpers := helper_count(sources):
            min_batches, threads = shared_batch_count(sources), max(thread_count() - helpers, 1)
        batches = list_batches(job, min_batches)
        self.measured.append((job, batches))
        with helping(job, batches, helpers), _progress(job, batches):
            if helpers:
                import expectations.validate  # noqa: F401  # takes seconds, in which the helpers measure
            _run_stages(self.runner, job, batches, threads)


def _run_stages(
    runner: Runner, job: "Job | None" = None, batches: "Sequence[FileBatch]" = (), threads: int | None = None
) -> None:
    from pipelines.stages import stages
    from pipelines.update.transforms import FindPlanned

    freeze_imports()
    pipeline = runner.pipeline()
    files = pipeline | FindPlanned(job, batches, threads, in_order=runner.is_local)
    stages(files, job.shard_count if job else 1)
    runner.run(pipeline)


@contextmanager
def _progress(job: "Job", batches: "Sequence[FileBatch]") -> Iterator[None]:
    """Show a progress bar. It follows the checkpoints, so it works wherever the workers are."""
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    done = threading.Event()

    measuring, scoring = translate(message("Measuring")), translate(message("Validating and scoring"))
    unit = translate(message(" files"))

    def follow() -> None:
        with tqdm(total=len(job.plan.to_read), desc=measuring, unit=unit, leave=False) as bar:
            while not done.wait(0.2):
                kept = job.store.folder.files(job.checkpoints)
                bar.n = sum(len(batch.sources) for batch in batches if batch.checkpoint in kept)
                bar.set_description(measuring if bar.n < bar.total else scoring)

    follower = threading.Thread(target=follow, daemon=True)
    follower.start()
    try:
        yield
    finally:
        done.set()
        follower.join()
