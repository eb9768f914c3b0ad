"""What the three jobs' commands share."""

from argparse import ArgumentParser, Namespace

from brakeline.store.release import Release
from pipelines.runners import Runner


def add_job_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="the data folder")
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument(
        "--runner", default="local", help="local (default), dask, or a Beam runner with its options after --"
    )
    parser.add_argument("--dask-scheduler", metavar="ADDRESS", help="for --runner dask")
    parser.add_argument("--strict", action="store_true", help="exit with 3 if this job rejected input")
    parser.add_argument(
        "--allow-removals", action="store_true", help="publish although most of the input is gone"
    )
    parser.set_defaults(beam_options=[])


def runner_of(arguments: Namespace) -> Runner:
    if (arguments.runner == "dask") != bool(arguments.dask_scheduler):
        arguments.usage_error("--runner dask and --dask-scheduler go together")
    return Runner(arguments.runner, arguments.dask_scheduler, tuple(arguments.beam_options))


def published_line(release: Release) -> str:
    manifest = release.manifest
    rows = {name: table["rows"] for name, table in manifest["tables"].items()}
    return (
        f"Published {release.release_id}{' (simulated data)' if manifest['simulated'] else ''}: "
        f"{rows['runs']:,} runs of {rows['vehicles']:,} vehicles, {rows['rejects']:,} rejects. "
        f"Read {manifest['files_read']:,} of {manifest['files']:,} files; {manifest['files_removed']:,} were removed."
    )


def exit_status(arguments: Namespace, release: Release | None) -> int:
    return 3 if arguments.strict and release and release.manifest["job_rejects"] else 0
