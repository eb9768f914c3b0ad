"""What the three jobs' commands share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import check_apart
from brakeline.messages import message, say
from brakeline.store.release import Release
from brakeline.store.releases import DEFAULT_KEEP, Store
from pipelines.batch import Outcome, run_batch
from pipelines.commands.plugin_option import add_plugin_argument
from pipelines.maintenance import Maintenance
from pipelines.mirroring import add_mirror_argument, mirroring
from pipelines.runners import Runner
from pipelines.status import FAILED, PUBLISHED, UNCHANGED, Summary

if TYPE_CHECKING:
    from pipelines.update.selection import Selection

GRAPH_BUILT = message("The pipeline's graph was built. Nothing was run or published.")


def add_job_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "data", metavar="DATA", help="the data folder: a path, or an s3://, gs:// or az:// URL"
    )
    parser.add_argument(
        "--out", required=True, help="the output folder: a path, or an s3://, gs:// or az:// URL"
    )
    parser.add_argument(
        "--runner",
        default="local",
        help="local (default), dask, flink, or a Beam runner with options after --",
    )
    parser.add_argument("--dask-scheduler", metavar="ADDRESS", help="for --runner dask")
    parser.add_argument(
        "--flink-master",
        metavar="HOST:PORT",
        help="for --runner flink (default: start a local Flink)",
    )
    parser.add_argument("--strict", action="store_true", help="exit with 3 if this job rejected input")
    parser.add_argument(
        "--allow-removals",
        action="store_true",
        help="publish although a folder, a vehicle, a plug-in or most runs are lost",
    )
    parser.add_argument(
        "--keep",
        type=_count,
        default=DEFAULT_KEEP,
        metavar="N",
        help="releases to keep (default %(default)s)",
    )
    parser.add_argument("--report", action="store_true", help="also refresh the dashboards")
    parser.add_argument(
        "--metrics-dir", metavar="FOLDER", help="leave the summary and metrics here as well as in OUT/status"
    )
    add_mirror_argument(parser)
    add_plugin_argument(parser)
    parser.add_argument("--verbose", action="store_true", help="log each step, with its time")
    parser.set_defaults(beam_options=[])


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(message("{text!r} is not a whole number of 1 or more", text=text))
    return int(text)


def runner_of(arguments: Namespace) -> Runner:
    if (arguments.runner == "dask") != bool(arguments.dask_scheduler):
        arguments.usage_error(message("--runner dask and --dask-scheduler go together"))
    if arguments.flink_master and arguments.runner != "flink":
        arguments.usage_error(message("--flink-master needs --runner flink"))
    beam_options = tuple(arguments.beam_options)
    return Runner(arguments.runner, arguments.dask_scheduler, beam_options, arguments.flink_master)


def maintenance_of(arguments: Namespace) -> Maintenance:
    return Maintenance(arguments.out, arguments.keep, arguments.report, arguments.metrics_dir)


@contextmanager
def batch_job(
    arguments: Namespace, selection: "Selection | None" = None, dry_run: bool = False
) -> Iterator[Outcome]:
    """Run the job and leave its summary. Once the caller has printed the outcome, prune and report."""
    runner, maintenance = runner_of(arguments), maintenance_of(arguments)
    check_apart(arguments.data, arguments.out)
    job = (
        arguments.data,
        arguments.out,
        runner,
        selection,
        arguments.allow_removals,
        dry_run,
        arguments.plugin,
    )
    if dry_run or runner.only_builds_graph:
        outcome = run_batch(*job)
        if outcome.only_built_graph:
            say(GRAPH_BUILT)
        try:
            yield outcome
        finally:
            if outcome.release:
                Store(arguments.out).discard(outcome.release.release_id)
        return
    summary = Summary(
        "backfill" if selection else "run", arguments.data, arguments.out, maintenance.metrics_folder
    )
    with mirroring(arguments.out, arguments.mirror):
        with failure_recorded(summary):
            maintenance.make_room()
            outcome = run_batch(*job)
        if outcome.release:
            summary.count(outcome.release)
        summary.leave(PUBLISHED if outcome.release else UNCHANGED)
        yield outcome
    maintenance.prune()
    maintenance.refresh_report()


@contextmanager
def failure_recorded(summary: Summary) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except BaseException as error:
        summary.leave(FAILED, str(error) if isinstance(error, BrakelineError) else repr(error))
        raise


def exit_status(arguments: Namespace, release: Release | None) -> int:
    return 3 if arguments.strict and release and release.manifest["job_rejects"] else 0
