"""A plan on its way through the pipeline. Elements carry this small handle; workers fetch the plan once."""

import hashlib
import pickle
from dataclasses import dataclass

from brakeline.io.scan import digest
from brakeline.store.release import Release
from brakeline.store.releases import Store, new_release_id
from pipelines.update.losses import RUN_COLUMNS, check_results_remain
from pipelines.update.plan import Plan

# A shard's runs are validated in one go, and each run of a suite has a fixed cost.
_RUNS_PER_SHARD = 50_000
_BYTES_PER_RUN = 10_000

_plans: dict[str, Plan] = {}


@dataclass(frozen=True)
class Job:
    out: str
    release_id: str
    replaces_id: str | None  # the release that must still be current at the commit
    mode: str
    plan_sha256: str
    shard_count: int
    checkpoints: str  # the folder in OUT where measured batches are kept until they are published

    @staticmethod
    def begin(
        plan: Plan,
        store: Store,
        replaces_id: str | None,
        mode: str,
        dry_run: bool = False,
        min_shards: int = 1,
    ) -> "Job":
        """Reserve a release, and leave the plan in OUT for the workers."""
        release_id, content = new_release_id(), pickle.dumps(plan)
        run_count = plan.known_run_count + sum(source.size_bytes for source in plan.to_read) // _BYTES_PER_RUN
        job = Job(
            store.folder.url,
            release_id,
            replaces_id,
            mode,
            hashlib.sha256(content).hexdigest(),
            max(min_shards, -(-run_count // _RUNS_PER_SHARD)),
            f"work/{release_id}/measured"
            if dry_run
            else f"work/measured/{digest(plan.dependencies.measuring)}",
        )
        try:
            store.reserve(release_id, replaces_id)
            store.folder.write(job._plan_path, content)
        except OSError:
            job.end()
            raise
        job._remember(plan)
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
        self.store.discard(self.release_id)

    @property
    def _plan_path(self) -> str:
        return f"work/{self.release_id}/plan.pickle"

    def _remember(self, plan: Plan) -> Plan:
        _plans.clear()
        _plans[self.plan_sha256] = plan
        return plan
