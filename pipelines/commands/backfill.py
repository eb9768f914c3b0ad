"""`brakeline backfill`: measure the runs of some dates or tracks afresh."""

from argparse import ArgumentParser, Namespace
from datetime import date

from brakeline.messages import joined, message, say
from brakeline.report.printing import counted
from brakeline.store.failures import warn, warn_on_error
from brakeline.store.release import Release
from pipelines.commands.job_options import add_job_arguments, batch_job, exit_status
from pipelines.commands.job_report import print_published


def add_arguments(parser: ArgumentParser) -> None:
    add_job_arguments(parser)
    day = {"type": date.fromisoformat, "metavar": "YYYY-MM-DD"}
    parser.add_argument("--from", dest="first_day", help="the first day, in Japan", **day)  # type: ignore[arg-type]
    parser.add_argument("--to", dest="last_day", help="the last day, included", **day)  # type: ignore[arg-type]
    parser.add_argument("--track", action="append", default=[], help="only this track; may be repeated")
    parser.add_argument(
        "--dry-run", action="store_true", help="report what would change, and publish nothing"
    )


def main(arguments: Namespace) -> int:
    from pipelines.update.selection import Selection

    if (arguments.first_day or date.min) > (arguments.last_day or date.max):
        arguments.usage_error(message("--from is after --to"))
    selection = Selection(arguments.first_day, arguments.last_day, tuple(arguments.track))
    with batch_job(arguments, selection, arguments.dry_run) as outcome:
        release = outcome.release
        if latest := release or outcome.parent:
            _warn_of_unknown_tracks(latest, arguments.track)
        if release and arguments.dry_run:
            _print_changes(outcome.parent, release, "would change")
            files_read = counted(release.manifest["files_read"], "file")
            say(message("Dry run: {files_read} read. Nothing was published.", files_read=files_read))
        elif release:
            _print_changes(outcome.parent, release, "changed")
            print_published(outcome.parent, release)
        elif not outcome.only_built_graph:
            say(message("No run has those dates and tracks. Nothing was published."))
        return exit_status(arguments, release)


def _warn_of_unknown_tracks(release: Release, tracks: list[str]) -> None:
    """Otherwise a misspelt track would read as one on which nothing changed."""
    known = sorted(release.table("runs", ["track"])["track"].drop_nulls().unique()) if tracks else []
    for track in tracks:
        if track.lower() not in map(str.lower, known):
            names = joined(map(repr, known)) if known else message("unnamed")
            warn(
                message("No run is of the track {track!r}. The tracks are {names}.", track=track, names=names)
            )


def _print_changes(before: Release | None, after: Release, verb: str) -> None:
    from brakeline.report.diff.changes import report_lines

    with warn_on_error(message("The changes were not listed."), after.folder.url):
        for line in report_lines(before, after, verb):
            say(line)
