"""The streaming job: one unbounded pipeline, from a file's arrival to its staged release.

As in a batch job, the command plans each update and commits it, and the pipeline does the work between.
So verdicts and errors are printed where the command runs, and the engine may restart any worker.
"""

from concurrent.futures import Future
from contextlib import closing

import apache_beam as beam

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.messages import message
from pipelines.runners import Runner
from pipelines.stages import stages
from pipelines.update.mailbox import FolderMailbox, Mailbox, MemoryMailbox
from pipelines.watch.options import WatchOptions
from pipelines.watch.source import WatchFolder
from pipelines.watch.watcher import Watcher


def mailbox_for(runner: Runner, out: str) -> Mailbox:
    """Give a new mailbox that this runner's workers can reach."""
    return MemoryMailbox() if runner.is_local else FolderMailbox(open_folder(out).url)


def stream(mailbox: Mailbox, runner: Runner) -> beam.Pipeline:
    """Build the pipeline."""
    pipeline = runner.pipeline(streaming=True)
    stages(pipeline | WatchFolder(mailbox, runner.is_local))
    return pipeline


def run_until_stopped(options: WatchOptions, runner: Runner) -> None:
    """Run the pipeline and feed it, until the stream is asked to stop and has published what has arrived."""
    mailbox = mailbox_for(runner, options.maintenance.out)
    with closing(Watcher(options, mailbox)) as watcher:
        with mailbox.opened(), runner.running(stream(mailbox, runner)) as pipeline_end:
            while not watcher.is_drained:
                _check_is_running(pipeline_end)
                watcher.advance()
        if runner.is_local:  # its thread is in this process, and ends now that the mailbox is closed
            pipeline_end.result()
        watcher.record_stop()


def _check_is_running(pipeline_end: Future[None]) -> None:
    if pipeline_end.done():
        pipeline_end.result()
        raise BrakelineError(message("The runner has ended the stream. Start `brakeline watch` again."))
