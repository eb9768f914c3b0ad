"""A plan on its way through the pipeline. Elements carry this small handle; workers fetch the plan once."""

import hashlib
import math
import pickle
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass

from brakeline.errors import BrakelineError
from brakeline.io.scan import digest
from brakeline.store.release import Release
from brakeline.store.releases import Store, new_release_id
from pipelines.error_notes import note_for_command
from pipelines.update.losses import RUN_COLUMNS, check_results_remain
from pipelines.update.mailbox import Mailbox, Reply, check_worker_sees
from pipelines.update.plan import Plan

# A shard's runs are validated in one go, and each run of a suite has a fixed cost.
_RUNS_PER_SHARD = 50_000
_BYTES_PER_RUN = 10_000

_plans: dict[str, Plan] = {}
_begun_here: set[str] = set()  # the release ids of this process's jobs that have not ended


@dataclass(frozen=True)
class Job:
    """One update of an output folder. The command begins and commits it, and the pipeline stages it."""

    out: str
    release_id: str
    replaces_id: str | None  # the release that must still be current at the commit
    mode: str
    plan_sha256: str
    shard_count: int
    checkpoints: str  # the folder in OUT where measured batches are kept until they are published
    mailbox: Mailbox | None = None  # in a stream: where the command waits to hear how the job went

    @staticmethod
    def begin(
        plan: Plan,
        store: Store,
        replaces_id: str | None,
        mode: str,
        dry_run: bool = False,
        min_shards: int = 1,
        mailbox: Mailbox | None = None,
    ) -> "Job":
        """Reserve a release, and leave the plan in OUT for the workers."""
        release_id, content = new_release_id(), pickle.dumps(plan)
        run_count = plan.known_run_count + sum(source.size_bytes for source in plan.to_read) // _BYTES_PER_RUN
        checkpoints = f"work/measured/{digest(plan.dependencies.measuring)}"
        job = Job(
            store.folder.url,
            release_id,
            replaces_id,
            mode,
            hashlib.sha256(content).hexdigest(),
            1 if plan.needs_one_shard else max(min_shards, math.ceil(run_count / _RUNS_PER_SHARD)),
            f"work/{release_id}/measured" if dry_run else checkpoints,
            mailbox,
        )
        try:
            store.reserve(release_id, replaces_id)
            store.folder.write(job._plan_path, content)
        except OSError:
            job.end()
            raise
        job._remember(plan)
        _begun_here.add(release_id)
        return job

    @property
    def store(self) -> Store:
        return Store(self.out)

    @property
    def plan(self) -> Plan:
        if plan := _plans.get(self.plan_sha256):
            return plan
        content = self.store.folder.read(self._plan_path)
        # Unpickling runs code, so only the very bytes that this job wrote are accepted.
        if hashlib.sha256(content).hexdigest() != self.plan_sha256:
            raise RuntimeError(f"{self.out}/{self._plan_path} was changed while the job ran.")
        return self._remember(pickle.loads(content))

    @property
    def release(self) -> Release:
        return Release(self.store.folder, self.release_id)

    def commit(self, store: Store) -> bool:
        """Make the staged release current, unless it loses too much. False if another job came first."""
        plan = self.plan
        if plan.parent and not plan.allow_removals:
            check_results_remain(
                plan.data,
                plan.parent.table("runs", RUN_COLUMNS),
                self.release.table("runs", RUN_COLUMNS),
                files=[*plan.ledger, *plan.settings_files],
                removed=[*plan.removed, *plan.removed_settings],
                vehicles=plan.settings.vehicles,
            )
        return store.commit(self.release_id, self.replaces_id)

    def end(self) -> None:
        """Remove the job's scratch files, and its release unless that was committed."""
        _begun_here.discard(self.release_id)
        self.store.discard(self.release_id)

    def has_ended(self) -> bool:
        """Say whether `end` was called, in any process."""
        if self._is_in_one_process:  # and so the answer does not depend on an OUT that may be failing
            return self.release_id not in _begun_here
        folder = self.store.folder
        if folder.files(self._plan_path):
            return False
        check_worker_sees(folder)
        return True

    @contextmanager
    def supervising(self) -> Iterator[None]:
        """Surround a step of the pipeline. In a stream, a failure ends this job and not the pipeline."""
        try:
            yield
        except Exception as error:
            if self.mailbox and self.has_ended():
                return  # the runner has replayed an element, and its plan or parent is gone
            if not isinstance(error, BrakelineError | OSError):
                raise
            note_for_command(error)
            if self.mailbox is None:
                raise
            self.reply(error)

    def reply(self, error: BrakelineError | OSError | None = None) -> None:
        """Tell a stream's command that the release is staged, or why it never will be."""
        if self.mailbox and not self.has_ended():
            self.mailbox.send_reply(Reply(self.release_id, error))

    def staging_lock(self) -> AbstractContextManager[None]:
        """Let one worker stage at a time. One that the runner has given up for dead may still be writing."""
        if self._is_in_one_process:
            return nullcontext()
        return self.store.folder.lock(f"work/{self.release_id}/staging")

    @property
    def _is_in_one_process(self) -> bool:
        return self.mailbox is not None and not self.mailbox.crosses_processes

    @property
    def _plan_path(self) -> str:
        return f"work/{self.release_id}/plan.pickle"

    def _remember(self, plan: Plan) -> Plan:
        _plans.clear()
        _plans[self.plan_sha256] = plan
        return plan
