"""`brakeline run`: the nightly job."""

from argparse import ArgumentParser, Namespace

from pipelines.batch import run_batch
from pipelines.commands.job_options import add_job_arguments, exit_status, published_line, runner_of


def add_arguments(parser: ArgumentParser) -> None:
    add_job_arguments(parser)


def main(arguments: Namespace) -> int:
    outcome = run_batch(
        arguments.data, arguments.out, runner_of(arguments), allow_removals=arguments.allow_removals
    )
    print(published_line(outcome.release) if outcome.release else "Nothing is new. Nothing was published.")
    return exit_status(arguments, outcome.release)
