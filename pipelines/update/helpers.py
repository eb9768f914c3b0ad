"""Helper processes, which use the cores that Python's GIL keeps from the local runner.

The pipeline takes its batches from the first on. Helpers take them from the last on, and leave the same
checkpoints as an interrupted job would. Nothing waits for a helper, and nothing is lost if one fails.
"""

import logging
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from brakeline.io.batches import BATCH_BYTES
from brakeline.io.source import Source
from brakeline.measure.batches import thread_count
from brakeline.store.code import code_digests, own_program
from pipelines.update.batches import FileBatch
from pipelines.update.job import Job

_log = logging.getLogger(__name__)
# A helper takes two seconds to start, and 350 MB. A small job gains only if it imports Beam in that time.
_LEAST_BYTES, _BYTES_PER_HELPER = 2 * 2**20, 100 * 2**20
# Where the two sides meet, one batch is measured twice. So it should be small.
_SHARED_BATCH_BYTES = 12 * 2**20


def helper_count(sources: Sequence[Source]) -> int:
    """Give the number of helpers that are worth starting for these files."""
    size_bytes = sum(source.size_bytes for source in sources if _is_short(source))
    hides_start = size_bytes >= _LEAST_BYTES and "apache_beam" not in sys.modules
    return min(thread_count() - 1, hides_start + size_bytes // _BYTES_PER_HELPER)


def shared_batch_count(sources: Sequence[Source]) -> int:
    """Give the number of batches into which to divide files that helpers share."""
    return 1 + sum(source.size_bytes for source in sources) // _SHARED_BATCH_BYTES


@contextmanager
def helping(job: Job, batches: Sequence[FileBatch], count: int) -> Iterator[None]:
    """Let so many helpers measure the job's batches while the block runs."""
    from_last = [batch for batch in reversed(batches) if all(map(_is_short, batch.sources))]
    with ExitStack() as ending:
        for number in range(min(count, len(from_last))):
            try:
                ending.callback(_stop, _start(job, from_last[number::count]))
            except OSError as error:
                _log.info("A helper process did not start, so the job does its share: %s", error)
        yield


def _is_short(source: Source) -> bool:
    """A long recording is left to the pipeline, as measuring it twice at once would double the memory."""
    return source.size_bytes <= BATCH_BYTES


def _start(job: Job, batches: Sequence[FileBatch]) -> subprocess.Popen[bytes]:
    plan, (command, environment) = job.plan, own_program("pipelines.update.helper")
    with tempfile.TemporaryFile() as order:
        pickle.dump(code_digests(), order)
        pickle.dump((plan.data.url, job.out, plan.settings_files, batches), order)
        order.seek(0)
        return subprocess.Popen(
            command,
            stdin=order,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # the pipeline meets the same fault, and reports it
            env=environment,
        )


def _stop(helper: subprocess.Popen[bytes]) -> None:
    if status := helper.poll():
        _log.info("A helper process ended with status %d, so the job did its share.", status)
    helper.kill()
    _log.info("A helper process measured %d batches.", len(helper.communicate()[0]))
