"""The two ends of the stream: decide when there is an update to make, and publish it once it is staged."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources
from brakeline.report.live_feed import LiveFeed
from brakeline.report.printing import printable
from brakeline.store.failures import warn, wrap_os_errors
from brakeline.store.release import Release, id_of
from brakeline.store.releases import Store
from pipelines.maintenance import Maintenance
from pipelines.status import HELD_UP, STOPPED, WATCHING, Summary
from pipelines.update.batches import FileBatch, list_batches
from pipelines.update.job import Job
from pipelines.update.plan import Plan, make_plan
from pipelines.watch.arrivals import Arrivals, Snapshot

_FIRST_RETRY_S, _LAST_RETRY_S = 2.0, 300.0
_HEARTBEAT_S = 30.0
_ASK_FOR_CURRENT_EVERY_S = 1.0
_HELD_UP_PAUSE_S = 0.5
_DRAIN_S = 3.0  # how long a stopping stream waits for files that are being copied


@dataclass(frozen=True)
class Watch:
    """What to watch. Steps carry this, and share the `Watcher` of their process."""

    data: str
    maintenance: Maintenance
    allow_removals: bool = False


@cache
def watcher_of(watch: Watch) -> "Watcher":
    return Watcher(watch)


class Watcher:
    def __init__(self, watch: Watch, clock: Callable[[], float] = time.monotonic) -> None:
        self._watch, self._clock = watch, clock
        self._data, self._store = open_folder(watch.data), Store(watch.maintenance.out)
        self.summary = Summary("watch", watch.data, watch.maintenance.out, watch.maintenance.metrics_folder)
        self.problem: str | None = None
        self.is_drained = False
        self._arrivals = Arrivals(self._data, clock)
        self._current = self._store.current()
        self._feed = LiveFeed(self._current)
        self._job: Job | None = None
        self._tried: tuple[str, frozenset[str]] | None = None
        self._retry_after_s = _FIRST_RETRY_S
        self._retry_at = self._heartbeat_at = self._ask_at = 0.0
        self._stop_by: float | None = None
        # The report takes seconds, which the next run's verdict must not wait for.
        self._reporter = ThreadPoolExecutor(1)
        self._report: Future[None] | None = None

    @property
    def pause_s(self) -> float:
        return max(self._arrivals.pause_s, _HELD_UP_PAUSE_S if self.problem else 0.0)

    def stop(self) -> None:
        """Publish what has arrived, then end. A signal handler may call it."""
        self._stop_by = self._stop_by or self._clock() + _DRAIN_S

    def poll(self) -> tuple[Job, FileBatch] | None:
        """The next update, if one is due."""
        stop_by, update, busy = self._stop_by, None, False
        try:
            with wrap_os_errors(self._store.folder.url):
                sight = self._look(thoroughly=stop_by is not None)
                update = None if sight.must_wait else self._begin(sight)
                busy = bool(update or sight.unready)
        except BrakelineError as error:
            self.pause(error)
        self.is_drained = stop_by is not None and (not busy or self._clock() >= stop_by)
        if self._clock() >= self._heartbeat_at:
            self._heartbeat()
        return update

    def publish(self, job: Job) -> None:
        parent = job.plan.parent
        try:
            committed = self._store.commit(job.release_id, id_of(parent))
        finally:
            job.end()
            self._job = None
        if not committed:  # the next poll plans again, on top of the other job's release
            self._tried, self._ask_at, self.is_drained = None, 0.0, False
            return
        self._current = Release(self._store.folder, job.release_id)
        self.summary.count(self._current)
        self._tell(self._current)
        self._resume()

    def pause(self, error: BrakelineError) -> None:
        """Bad input or a failing disk is told once. The stream waits for it to be put right."""
        if self._job:
            self._job.end()
            self._job = None
        if str(error) != self.problem:
            self.problem, self._heartbeat_at = str(error), 0.0
            warn(f"{printable(self.problem)} Still watching.")

    def close(self) -> None:
        self._reporter.shutdown()
        self._watch.maintenance.refresh_report()
        if self._current:
            self._watch.maintenance.prune()
        self.summary.leave(STOPPED)

    def _look(self, thoroughly: bool) -> Snapshot:
        if thoroughly or self._clock() >= self._ask_at:
            self._follow_other_jobs()
        try:
            return self._arrivals.look(thoroughly)
        except BrakelineError:
            self._tried = None  # the folder may come back just as it was
            raise

    def _follow_other_jobs(self) -> None:
        self._ask_at = self._clock() + _ASK_FOR_CURRENT_EVERY_S
        if (current := self._store.current()) != self._current:
            self._current = current
        if current and current.release_id != self._feed.release_id:
            self._tell(current)

    def _begin(self, sight: Snapshot) -> tuple[Job, FileBatch] | None:
        if self._current and self._current.manifest["listing_digest"] == sight.digest:
            self._tried = None
            self._resume()
            return None
        # The same input is tried again, as a read or the disk may have failed, but ever less often.
        is_retry = self._tried == (sight.digest, sight.unready)
        if is_retry and self._clock() < self._retry_at:
            return None
        self._retry_after_s = min(2 * self._retry_after_s, _LAST_RETRY_S) if is_retry else _FIRST_RETRY_S
        self._tried, self._retry_at = (sight.digest, sight.unready), self._clock() + self._retry_after_s
        plan = self._plan(sight)
        if plan is None:
            self._tried = None
        elif plan.is_empty:
            self._resume()
        else:
            self._job = Job.begin(plan, self._store, "watch")
            return self._job, list_batches(self._job)[0]
        return None

    def _plan(self, sight: Snapshot) -> Plan | None:
        """None if the folder has changed under it."""
        self._follow_other_jobs()
        parent = self._current
        copying = [
            source.name
            for source in (find_sources(sight.listing) if sight.unready else ())
            if not sight.unready.isdisjoint((source.path, *source.companions))
        ]
        plan = make_plan(self._data, sight.listing, parent, None, self._watch.allow_removals, copying)
        return plan if plan.is_empty or self._is_still_true(sight, plan) else None

    def _is_still_true(self, sight: Snapshot, plan: Plan) -> bool:
        """A sheet may have been half saved as it was read, or the release be newer than the listing."""
        now = self._arrivals.look(thoroughly=True).listing
        then = sight.listing
        return (
            now.settings == then.settings
            and all(now.runs.get(source.path) == then.runs[source.path] for source in plan.to_read)
            and now.runs.keys().isdisjoint(plan.removed)
        )

    def _tell(self, release: Release) -> None:
        lines = self._feed.changes(release)
        print(f"{time.strftime('%H:%M:%S')} Published {release.release_id}", *lines, "", sep="\n", flush=True)
        self._heartbeat_at = 0.0

    def _resume(self) -> None:
        if self.problem:
            self.problem, self._heartbeat_at = None, 0.0
            warn("That is put right.")

    def _heartbeat(self) -> None:
        self._heartbeat_at = self._clock() + _HEARTBEAT_S
        self.summary.leave(HELD_UP if self.problem else WATCHING, self.problem)
        if self._current:
            self._watch.maintenance.prune()
        if self._report and self._report.done():
            self._report.result()
        # One that is still queued will show the newest release.
        if not self._report or self._report.running() or self._report.done():
            self._report = self._reporter.submit(self._watch.maintenance.refresh_report)
