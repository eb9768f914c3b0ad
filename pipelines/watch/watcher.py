"""Decide when the stream has an update to make, and publish it once it is staged."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.batches import pack
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources
from brakeline.io.source import Source
from brakeline.report.live_feed import LiveFeed
from brakeline.report.printing import printable
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import Release, id_of
from brakeline.store.releases import Store
from pipelines.status import HELD_UP, STOPPED, WATCHING
from pipelines.update.basis import Basis, basis_of
from pipelines.update.job import Job
from pipelines.update.plan import Plan, make_plan
from pipelines.watch.arrivals import Arrivals, Snapshot
from pipelines.watch.live_logs import LiveLogs
from pipelines.watch.options import WatchOptions
from transforms import Files

_log = logging.getLogger(__name__)
Update = tuple[Job, list[Files]]
FIRST_RETRY_S, _LAST_RETRY_S = 2.0, 300.0
_HEARTBEAT_S = 30.0
_READ_OUT_EVERY_S = 1.0
_PAUSE_WITH_A_PROBLEM_S = 0.5
_DRAIN_S = 3.0  # how long a stopping stream waits for files that are being copied
_STAGING_PATIENCE_S = 3600.0
_MOST_SINGLE_FILES = 8  # more are a backlog, which is cheaper in batches


class Watcher:
    def __init__(self, options: WatchOptions, clock: Callable[[], float] = time.monotonic) -> None:
        self._options, self._clock = options, clock
        self._data, self._store = open_folder(options.data), Store(options.maintenance.out)
        self._summary = options.summary
        self.problem = options.problem
        self.is_drained = False
        self._arrivals = Arrivals(self._data, clock)
        self._live = LiveLogs(self._data)
        self._current: Release | None = None
        self._checked: Basis | None = None
        self._feed: LiveFeed | None = None
        self._job: Job | None = None
        self._tried: object = None  # the input of the last try
        self._has_failed_before = options.problem is not None
        self._retry_after_s = FIRST_RETRY_S
        self._retry_at = self._heartbeat_at = self._read_out_at = 0.0
        self._stop_by: float | None = None
        self._give_up_at = clock() + _STAGING_PATIENCE_S
        # The report takes seconds, which the next run's verdict must not wait for.
        self._reporter = ThreadPoolExecutor(1)
        self._report: Future[None] | None = None

    @property
    def pause_s(self) -> float:
        return max(self._arrivals.pause_s, _PAUSE_WITH_A_PROBLEM_S if self.problem else 0.0)

    def poll(self) -> Update | None:
        """Give the next update, if one is due."""
        update, is_busy = None, False
        try:
            with wrap_os_errors(self._store.folder.url):
                snapshot = self._poll_folders()
                update = None if snapshot.must_wait else self._begin(snapshot)
                is_busy = bool(update or snapshot.unready)
        except BrakelineError as error:
            self._pause(error)
        self.is_drained = self._stop_by is not None and (not is_busy or self._clock() >= self._stop_by)
        if not update:
            self._summary.end_update()
            if self._clock() >= self._heartbeat_at:
                self._heartbeat()
        return update

    def finish(self, job: Job) -> bool:
        """Commit the job and print what is new. False if its release is not staged yet."""
        try:
            with wrap_os_errors(self._store.folder.url):
                if not job.release.exists() and self._clock() < self._give_up_at:
                    return False
                self._publish(job)
        except BrakelineError as error:
            self._pause(error)
        job.end()
        self._job = None
        self._summary.end_update()
        return True

    def close(self) -> None:
        """Finish the report, prune, and record that the stream has stopped."""
        self.abandon()
        self._options.maintenance.refresh_report()
        if self._current:
            self._options.maintenance.prune()
        self._summary.leave(STOPPED)

    def abandon(self) -> None:
        """Give up an update that is under way."""
        self._reporter.shutdown()
        if self._job:
            self._job.end()
            self._job = None

    def _publish(self, job: Job) -> None:
        if not job.commit(self._store):  # the next poll plans again, on top of the other job's release
            self._tried, self._read_out_at = None, 0.0
            return
        self._current = self._store.committed or job.release
        self._live.mark_published()
        self._summary.count(self._current)
        self._print_changes(self._current)
        self._resume()

    def _poll_folders(self) -> Snapshot:
        if self._stop_by or self._clock() >= self._read_out_at:
            if not self._stop_by and self._options.is_asked_to_stop():
                self._stop_by = self._clock() + _DRAIN_S
            self._follow_other_jobs()
        try:
            return self._arrivals.poll(thoroughly=self._stop_by is not None)
        except BrakelineError:
            self._tried = None  # the folder may come back just as it was
            raise

    def _follow_other_jobs(self) -> None:
        self._read_out_at = self._clock() + _READ_OUT_EVERY_S
        if (current := self._store.current()) != self._current:
            self._current = current
            self._live.mark_outdated()
        if self._feed is None:
            self._feed = LiveFeed(self._basis().parent)
        elif self._current and self._current.release_id != self._feed.release_id and not self._basis().damage:
            self._print_changes(self._current)

    def _begin(self, snapshot: Snapshot) -> Update | None:
        self._live.advance(snapshot)
        if self._basis().has_read(snapshot.digest):
            self._tried = None
            self._resume()
            return None
        if not self._is_due(
            (
                snapshot.digest,
                snapshot.unready,
                snapshot.growing,
                self._live.changes,
                self._basis().must_publish,
            )
        ):
            return None
        self._follow_other_jobs()
        basis, live = self._basis(check_again=True), self._live.unpublished()
        plan = self._plan(snapshot, basis, [source.name for source in live])
        if plan is None:
            self._tried = None
        elif plan.is_empty and not basis.must_publish:
            self._resume()
        else:
            basis.report_damage()
            self._summary.begin_update()
            self._job = Job.begin(plan, self._store, basis.current_id, "watch")
            self._give_up_at = self._clock() + _STAGING_PATIENCE_S
            return self._job, _elements(plan, live)
        return None

    def _basis(self, check_again: bool = False) -> Basis:
        """The current release is checked when it is new, before each update, and after each heartbeat."""
        if check_again or self._checked is None or self._checked.current_id != id_of(self._current):
            self._checked = basis_of(self._store, self._current)
        return self._checked

    def _is_due(self, inputs: object) -> bool:
        """The same input is tried again, as a read may have failed. Each wait is twice the last."""
        if self._has_failed_before:
            self._has_failed_before = False
            self._tried, self._retry_at = inputs, self._clock() + self._options.retry_after_s
        is_retry = self._tried == inputs
        if is_retry and self._clock() < self._retry_at:
            return False
        self._retry_after_s = min(2 * self._retry_after_s, _LAST_RETRY_S) if is_retry else FIRST_RETRY_S
        self._tried, self._retry_at = inputs, self._clock() + self._retry_after_s
        return True

    def _plan(self, snapshot: Snapshot, basis: Basis, with_news: list[str]) -> Plan | None:
        """Give None if the folder has changed meanwhile."""
        copying = [
            source.name
            for source in (find_sources(snapshot.listing) if snapshot.unready else ())
            if not snapshot.unready.isdisjoint((source.path, *source.companions))
        ]
        plan = make_plan(
            self._data,
            snapshot.listing,
            basis.parent,
            allow_removals=self._options.allow_removals,
            wait_for=copying,
            growing=[Source(path, 0, "").name for path in snapshot.growing],
            with_news=with_news,
        )
        return plan if plan.is_empty or self._is_still_true(snapshot, plan) else None

    def _is_still_true(self, snapshot: Snapshot, plan: Plan) -> bool:
        """A sheet may have been half saved as it was read, or the release be newer than the listing."""
        now, then = self._arrivals.poll(thoroughly=True).listing, snapshot.listing
        return (
            now.settings == then.settings
            and all(now.runs.get(source.path) == then.runs[source.path] for source in plan.to_read)
            and now.runs.keys().isdisjoint(plan.removed)
        )

    def _print_changes(self, release: Release) -> None:
        self._feed = self._feed or LiveFeed(None)
        lines = self._feed.changes(release)
        print(f"{time.strftime('%H:%M:%S')} Published {release.release_id}", *lines, "", sep="\n", flush=True)
        self._heartbeat_at = 0.0

    def _pause(self, error: BrakelineError) -> None:
        """Report bad input or a failing disk once, and wait for it to be mended."""
        if str(error) != self.problem:
            self.problem, self._heartbeat_at = str(error), 0.0
            report_problem(self.problem)

    def _resume(self) -> None:
        if self.problem:
            self.problem, self._heartbeat_at = None, 0.0
            _log.warning("The problem is gone, and publishing continues.")

    def _heartbeat(self) -> None:
        self._heartbeat_at, self._checked = self._clock() + _HEARTBEAT_S, None
        self._summary.leave(HELD_UP if self.problem else WATCHING, self.problem)
        if self._current:
            self._options.maintenance.prune()
        if self._report and self._report.done():
            self._report.result()
        # One that is still queued will show the newest release.
        if not self._report or self._report.running() or self._report.done():
            self._report = self._reporter.submit(self._options.maintenance.refresh_report)


def report_problem(problem: str) -> None:
    """Log why the stream cannot publish for now."""
    _log.warning("%s Still watching.", printable(problem))


def _elements(plan: Plan, live: dict[Source, pl.DataFrame]) -> list[Files]:
    """Give one element for each arriving file, or one empty element where files were only removed."""
    to_read = [source for source in plan.to_read if source not in live]
    batches = [[source] for source in to_read] if len(to_read) <= _MOST_SINGLE_FILES else pack(to_read)
    parts = len(batches) + len(live)
    blank = Files(plan.data.url, [], plan.settings_files, parts or 1)
    return [
        *(replace(blank, sources=sources) for sources in batches),
        *(replace(blank, sources=[source], measured=rows) for source, rows in live.items()),
    ] or [blank]
