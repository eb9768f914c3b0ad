"""`brakeline run`: the nightly job."""

from argparse import ArgumentParser, Namespace

from brakeline.messages import message, say
from brakeline.store.signatures import standing_warning
from pipelines.commands.job_options import add_job_arguments, batch_job, exit_status
from pipelines.commands.job_report import print_moved_scores, print_published


def add_arguments(parser: ArgumentParser) -> None:
    add_job_arguments(parser)


def main(arguments: Namespace) -> int:
    with batch_job(arguments) as outcome:
        if outcome.release:
            print_published(outcome.parent, outcome.release)
            print_moved_scores(outcome.parent, outcome.release)
        elif not outcome.only_built_graph:
            say(message("Nothing is new. Nothing was published."))
            if warning := outcome.parent and standing_warning(outcome.parent):
                say(warning)
    return exit_status(arguments, outcome.release)
