"""What follows a job, or each update of the stream. The release is public by then, so failures only warn."""

from dataclasses import dataclass

from brakeline.store.failures import only_warning
from brakeline.store.releases import DEFAULT_KEEP, Store


@dataclass(frozen=True)
class Upkeep:
    out: str
    keep: int = DEFAULT_KEEP
    report: bool = False
    metrics_folder: str | None = None

    def prune(self) -> None:
        with only_warning("Old releases were not pruned.", self.out):
            Store(self.out).prune(self.keep)

    def refresh_report(self) -> None:
        """Unless it shows the current release already, whichever job published that."""
        if not self.report:
            return
        with only_warning("The report was not refreshed.", self.out):
            store, shown = Store(self.out), "status/report"
            release = store.current()
            if not release or (
                store.folder.files(shown) and store.folder.read(shown).decode() == release.release_id
            ):
                return
            from brakeline.report.site import write_site

            write_site(release)
            store.folder.write(shown, release.release_id.encode())
