"""What a batch job prints when it has published."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from brakeline.messages import message, say
from brakeline.report.printing import counted, printable
from brakeline.store.failures import warn_on_error
from brakeline.store.release import Release

if TYPE_CHECKING:
    import polars as pl

_MOST_LISTED = 5


def print_published(parent: Release | None, release: Release) -> None:
    """Say what was published, with the first rejects and notices. The release is public, so nothing fails."""
    say(_headline(release))
    for path in release.manifest["settings_removed"]:
        say(printable(message("{path} is gone, so the results no longer use it.", path=path)))
    with warn_on_error(message("The rejects and notices were not listed."), release.folder.url):
        for line in _reject_and_notice_lines(parent, release):
            say(printable(line))


def print_moved_scores(parent: Release | None, release: Release) -> None:
    """Print the finished scores that the job moved, and the signed results that now differ."""
    from brakeline.report.diff.changes import job_lines

    with warn_on_error(message("The scores that moved were not listed."), release.folder.url):
        for line in job_lines(parent, release):
            say(line)


def _headline(release: Release) -> str:
    manifest, tables = release.manifest, release.manifest["tables"]
    name = release.release_id
    if manifest["simulated"]:
        name = message("{release_id} (simulated data)", release_id=name)
    return message(
        "Published {release}: {runs} of {vehicles}, {rejects}. "
        "Read {files_read:,} of {files}; {files_removed:,} removed.",
        release=name,
        runs=counted(tables["runs"]["rows"], "run"),
        vehicles=counted(tables["vehicles"]["rows"], "vehicle"),
        rejects=counted(tables["rejects"]["rows"], "reject"),
        files_read=manifest["files_read"],
        files=counted(manifest["files"], "file"),
        files_removed=manifest["files_removed"],
    )


def _reject_and_notice_lines(parent: Release | None, release: Release) -> Iterator[str]:
    from brakeline.report.live_feed import notice_lines, reject_lines

    rejects = _new_first(parent, release, "rejects", ["source", "message", "place", "run_id", "reason"])
    for row in rejects.head(_MOST_LISTED).iter_rows(named=True):
        yield from reject_lines(row)
    if rejects.height > _MOST_LISTED:
        yield message(
            "There are {count:,} rejects in all. `brakeline show rejects` lists them.", count=rejects.height
        )
    notices = _new_first(parent, release, "notices", ["source", "message", "kind"])
    for row in notices.head(_MOST_LISTED).iter_rows(named=True):
        yield from notice_lines(row)
    if notices.height > _MOST_LISTED:
        yield message(
            "There are {count:,} notices in all. `brakeline show notices` lists them.", count=notices.height
        )


def _new_first(parent: Release | None, release: Release, table: str, identity: list[str]) -> "pl.DataFrame":
    """Give a table's rows, beginning with those that the parent lacks."""
    rows = release.table(table)
    if parent is None or rows.is_empty() or table not in parent.manifest["tables"]:
        return rows
    known = parent.table(table, identity)
    new = rows.join(known, identity, "anti", nulls_equal=True, maintain_order="left")
    return new.vstack(rows.join(known, identity, "semi", nulls_equal=True, maintain_order="left"))
