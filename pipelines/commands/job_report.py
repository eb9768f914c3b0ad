"""What a batch job prints when it has published."""

from collections.abc import Iterator

from brakeline.report.printing import counted, printable
from brakeline.store.failures import warn_on_error
from brakeline.store.release import Release

_MOST_LISTED = 5


def print_published(parent: Release | None, release: Release) -> None:
    """Say what was published, with the first rejects and notices. The release is public, so nothing fails."""
    manifest = release.manifest
    rows = {name: table["rows"] for name, table in manifest["tables"].items()}
    head = (
        f"Published {release.release_id}{' (simulated data)' if manifest['simulated'] else ''}: "
        f"{counted(rows['runs'], 'run')} of {counted(rows['vehicles'], 'vehicle')}, "
        f"{counted(rows['rejects'], 'reject')}. "
        f"Read {manifest['files_read']:,} of {counted(manifest['files'], 'file')}; "
        f"{manifest['files_removed']:,} removed."
    )
    gone = [f"{path} is gone, so the results no longer use it." for path in manifest["settings_removed"]]
    print(head, *map(printable, gone), sep="\n")
    with warn_on_error("The rejects and notices were not listed.", release.folder.url):
        for line in (*_listed(parent, release, "rejects"), *_listed(parent, release, "notices")):
            print(printable(line))


def print_moved_scores(parent: Release | None, release: Release) -> None:
    """Print the finished scores that the job moved, and the signed results that now differ."""
    from brakeline.report.diff.changes import job_lines

    with warn_on_error("The scores that moved were not listed.", release.folder.url):
        for line in job_lines(parent, release):
            print(line)


def _listed(parent: Release | None, release: Release, table: str) -> Iterator[str]:
    """The new rows come first."""
    from brakeline.report.live_feed import notice_lines, reject_lines

    columns = ["source", "message", *(("place", "run_id", "reason") if table == "rejects" else ("kind",))]
    rows = release.table(table, columns)
    if parent and rows.height and table in parent.manifest["tables"]:
        known = parent.table(table, columns)
        new = rows.join(known, columns, "anti", nulls_equal=True, maintain_order="left")
        rows = new.vstack(rows.join(known, columns, "semi", nulls_equal=True, maintain_order="left"))
    for row in rows.head(_MOST_LISTED).iter_rows(named=True):
        yield from reject_lines(row) if table == "rejects" else notice_lines(row)
    if rows.height > _MOST_LISTED:
        yield f"There are {rows.height:,} {table} in all. `brakeline show {table}` lists them."
