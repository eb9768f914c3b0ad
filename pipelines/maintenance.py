"""Chores around a job or an update of the stream. No table depends on them, so their failures only warn."""

from contextlib import suppress
from dataclasses import dataclass

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.store.failures import warn_on_error
from brakeline.store.releases import DEFAULT_KEEP, Store

# Inside the site, so that it goes when the site is deleted.
_SHOWN = "report/release.txt"


@dataclass(frozen=True)
class Maintenance:
    """Prunes releases and refreshes the dashboards, as a job's options ask."""

    out: str
    keep: int = DEFAULT_KEEP
    report: bool = False
    metrics_folder: str | None = None

    def make_room(self) -> None:
        """Prune before a job, so that a lower `keep` helps on a full disk and lagging copies catch up."""
        store = Store(self.out)
        with suppress(BrakelineError):  # if it matters, the job reports it
            current = store.current()
            if current and (len(store.releases()) > self.keep or not store.shows(current)):
                self.prune()

    def prune(self) -> None:
        """Remove old releases, and bring the copies in `current/` up to date."""
        with warn_on_error(message("Old releases were not pruned."), self.out, once=True):
            Store(self.out).prune(self.keep)

    def refresh_report(self) -> None:
        """Write the dashboards, unless they already show the current release."""
        if not self.report:
            return
        store = Store(self.out)
        # One at a time, as each refresh removes the files that it does not need itself.
        with (
            warn_on_error(message("The report was not refreshed."), self.out),
            store.folder.lock("status/.report.lock"),
        ):
            release = store.current()
            shown = store.folder.read(_SHOWN).decode() if store.folder.files(_SHOWN) else None
            if release and release.release_id != shown:
                from brakeline.report.site.static import write_site

                write_site(release)
