"""Decide when the stream has an update to make, order it from the pipeline, and publish it."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources
from brakeline.io.source import Source
from brakeline.messages import message, say, translate
from brakeline.report.live_feed import LiveFeed
from brakeline.report.printing import printable
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import Release, id_of
from brakeline.store.releases import Store
from pipelines.status import HEARTBEAT_S, HELD_UP, STOPPED, WATCHING
from pipelines.update.basis import Basis, basis_of
from pipelines.update.job import Job
from pipelines.update.mailbox import Mailbox, Order
from pipelines.update.plan import Plan, make_plan
from pipelines.watch.arrivals import Arrivals, Snapshot
from pipelines.watch.batches import batches_of
from pipelines.watch.live_logs import LiveLogs
from pipelines.watch.options import WatchOptions
from pipelines.watch.retries import Retries
from transforms import Files

_log = logging.getLogger(__name__)
FIRST_RETRY_S = 2.0
_CHORES_EVERY_S = 30.0
_READ_OUT_EVERY_S = 1.0
_PAUSE_WITH_A_PROBLEM_S = 0.4
_DRAIN_S = 3.0  # how long a stopping stream waits for files that are being copied
_WAIT_FOR_REPLY_S = 0.5
_SLOW_UPDATE_S, _STAGING_PATIENCE_S = 120.0, 3600.0


class Watcher:
    """The command's side of a stream. Call `advance` until `is_drained`."""

    def __init__(
        self, options: WatchOptions, mailbox: Mailbox, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.is_drained = False
        self._options, self._mailbox, self._clock = options, mailbox, clock
        self._data, self._store = open_folder(options.data), Store(options.maintenance.out)
        self._summary = options.summary
        self._arrivals = Arrivals(self._data, clock, options.plugins)
        self._live = LiveLogs(self._data)
        self._retries = Retries(FIRST_RETRY_S, clock)
        self._problem: str | None = None
        self._current: Release | None = None
        self._checked: Basis | None = None
        self._feed: LiveFeed | None = None
        self._job: Job | None = None  # the update that is under way
        self._ordered_at, self._is_slow = 0.0, False
        self._heartbeat_at = self._chores_at = self._read_out_at = 0.0
        self._stop_by: float | None = None
        # The report takes seconds, which the next run's verdict must not wait for.
        self._reporter = ThreadPoolExecutor(1)
        self._report: Future[None] | None = None

    def advance(self) -> None:
        """Take one short step: look for input and order an update, or wait for the one under way."""
        if self._job:
            self._await_update(self._job)
        else:
            self._look_for_input()
        if self._clock() >= self._heartbeat_at:
            self._heartbeat()

    def record_stop(self) -> None:
        """Finish the report, prune, and record that the stream has stopped."""
        self.close()
        self._options.maintenance.refresh_report()
        if self._current:
            self._options.maintenance.prune()
        self._summary.leave(STOPPED)

    def close(self) -> None:
        """Give up an update that is under way."""
        self._reporter.shutdown()
        self._arrivals.close()
        self._end_job()

    def _look_for_input(self) -> None:
        is_busy = False
        try:
            with wrap_os_errors(self._store.folder.url):
                snapshot = self._poll_folders()
                if not snapshot.must_wait:
                    self._begin_update_if_due(snapshot)
                is_busy = bool(snapshot.unready)
        except BrakelineError as error:
            self._pause(error)
            self._end_job()
        if self._job:
            return
        self._summary.end_update()
        self.is_drained = self._stop_by is not None and (not is_busy or self._clock() >= self._stop_by)
        if self._clock() >= self._chores_at:
            self._do_chores()
        if self.is_drained:
            return
        self._arrivals.pause()
        if self._problem:
            time.sleep(_PAUSE_WITH_A_PROBLEM_S)

    def _await_update(self, job: Job) -> None:
        try:
            with wrap_os_errors(self._store.folder.url):
                reply = self._mailbox.wait_for_reply(job.release_id, _WAIT_FOR_REPLY_S)
                if reply is None:
                    self._check_patience()
                    return
                if reply.error:
                    raise reply.error
                self._commit(job)
        except BrakelineError as error:
            self._pause(error)
        self._end_job()
        self._summary.end_update()

    def _check_patience(self) -> None:
        waited_s = self._clock() - self._ordered_at
        if waited_s >= _STAGING_PATIENCE_S:
            raise BrakelineError(
                message(
                    "An update was given up after an hour. Check the workers, "
                    "or publish the backlog with `brakeline run`."
                )
            )
        if waited_s >= _SLOW_UPDATE_S and not self._is_slow:
            self._is_slow = True
            _log.warning(message("The update has taken two minutes so far. Its verdicts will follow."))

    def _end_job(self) -> None:
        if self._job:
            self._job.end()
            self._job = None

    def _commit(self, job: Job) -> None:
        if not job.commit(self._store):  # the next poll plans again, on top of the other job's release
            self._retries.forget()
            self._read_out_at = 0.0
            return
        self._after_commit(self._store.committed or job.release)

    def _after_commit(self, release: Release) -> None:
        """Do what must follow each release at once. What is slow belongs in `_do_chores`."""
        self._current = release
        self._live.mark_published()
        self._summary.count(release)
        self._print_changes(release)
        self._resume()

    def _poll_folders(self) -> Snapshot:
        if self._options.is_asked_to_stop and self._stop_by is None:
            self._stop_by = self._clock() + _DRAIN_S
        if self._stop_by or self._clock() >= self._read_out_at:
            self._follow_other_jobs()
        try:
            return self._arrivals.poll(thoroughly=self._stop_by is not None)
        except BrakelineError:
            self._retries.forget()  # the folder may come back just as it was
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

    def _begin_update_if_due(self, snapshot: Snapshot) -> None:
        self._live.advance(snapshot)
        if self._basis().has_read(snapshot.digest):
            self._retries.forget()
            self._resume()
            return
        inputs = (snapshot.digest, snapshot.unready, snapshot.growing, self._live.changes)
        if not self._retries.is_due((inputs, self._basis().must_publish)):
            return
        self._follow_other_jobs()
        basis, live = self._basis(check_again=True), self._live.unpublished()
        plan = self._plan(snapshot, basis, [source.name for source in live])
        if plan is None:
            self._retries.forget()
        elif plan.is_empty and not basis.must_publish:
            self._resume()
        else:
            basis.report_damage()
            self._order(plan, basis, batches_of(plan, live))

    def _order(self, plan: Plan, basis: Basis, batches: list[Files]) -> None:
        self._summary.begin_update()
        job = self._job = Job.begin(plan, self._store, basis.current_id, "watch", mailbox=self._mailbox)
        self._ordered_at, self._is_slow = self._clock(), False
        self._mailbox.send_order(Order(job.release_id, [(job, files) for files in batches]))

    def _basis(self, check_again: bool = False) -> Basis:
        """The current release is checked when it is new, before each update, and after the chores."""
        if check_again or self._checked is None or self._checked.current_id != id_of(self._current):
            self._checked = basis_of(self._store, self._current)
        return self._checked

    def _plan(self, snapshot: Snapshot, basis: Basis, with_news: list[str]) -> Plan | None:
        """Give None if the folder has changed meanwhile."""
        copying = []
        if snapshot.unready:
            for source in find_sources(snapshot.listing):
                if not snapshot.unready.isdisjoint((source.path, *source.companions)):
                    copying.append(source.name)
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
        paths = [path for source in plan.to_read for path in (source.path, *source.companions)]
        now, then = self._arrivals.look_again([*paths, *plan.removed]).listing, snapshot.listing
        return (
            now.settings == then.settings
            and all(now.runs.get(path) == then.runs.get(path) for path in paths)
            and now.runs.keys().isdisjoint(plan.removed)
        )

    def _print_changes(self, release: Release) -> None:
        self._feed = self._feed or LiveFeed(None)
        lines = self._feed.changes(release)
        say(message("{time} Published {release}", time=time.strftime("%H:%M:%S"), release=release.release_id))
        for line in lines:
            say(line)
        say(flush=True)
        self._chores_at = 0.0

    def _pause(self, error: BrakelineError) -> None:
        """Report bad input or a failing disk once, and wait for it to be mended."""
        if str(error) != self._problem:
            self._problem, self._chores_at = str(error), 0.0
            lines = map(printable, translate(self._problem).split("\n"))
            _log.warning(message("{problem} Still watching.", problem="\n".join(lines)))

    def _resume(self) -> None:
        if self._problem:
            self._problem, self._chores_at = None, 0.0
            _log.warning(message("The problem is gone, and publishing continues."))

    def _heartbeat(self) -> None:
        # A little early, as a step of the watcher may come between.
        self._heartbeat_at = self._clock() + HEARTBEAT_S - 2 * _WAIT_FOR_REPLY_S
        self._summary.leave(HELD_UP if self._problem else WATCHING, self._problem)

    def _do_chores(self) -> None:
        """Write the summary, prune and refresh the report: after each release, and now and then."""
        self._chores_at, self._checked = self._clock() + _CHORES_EVERY_S, None
        self._heartbeat()
        if self._current:
            self._options.maintenance.prune()
        if self._report and self._report.done():
            self._report.result()
        # One that is still queued will show the newest release.
        if not self._report or self._report.running() or self._report.done():
            self._report = self._reporter.submit(self._options.maintenance.refresh_report)
