"""Helper processes, which use the cores that Python's GIL keeps from the local runner.

The pipeline takes its batches from the first on. Helpers take them from the last on, and leave the same
checkpoints as an interrupted job would. Nothing waits for a helper, and nothing is lost if one fails.
"""

import logging
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager

from brakeline.io.batches import BATCH_BYTES
from brakeline.io.source import Source
from brakeline.measure.batches import thread_count
from brakeline.pool import POOL_FAILURES, process_pool
from brakeline.store.code import code_digests
from pipelines.tuning import tune_process
from pipelines.update.batches import FileBatch
from pipelines.update.helper import measure_ahead
from pipelines.update.job import Job

_log = logging.getLogger(__name__)
# A helper takes two seconds to start, and 350 MB. A small job gains only if it imports Beam in that time.
_LEAST_BYTES, _BYTES_PER_HELPER = 2 * 2**20, 100 * 2**20
# Where the two sides meet, one batch is measured twice. So it should be small.
_SHARED_BATCH_BYTES = 12 * 2**20
_IDLE_S = 0.5  # a helper that has measured must give back its memory before scoring needs the most


def helper_count(sources: Sequence[Source]) -> int:
    """Give the number of helpers that are worth starting for these files."""
    size_bytes = sum(source.size_bytes for source in sources if _is_short(source))
    hides_start = size_bytes >= _LEAST_BYTES and "apache_beam" not in sys.modules
    return min(thread_count() - 1, hides_start + size_bytes // _BYTES_PER_HELPER)


def shared_batch_count(sources: Sequence[Source]) -> int:
    """Give the number of batches into which to divide files that helpers share."""
    return 1 + sum(source.size_bytes for source in sources) // _SHARED_BATCH_BYTES


@contextmanager
def helping(job: Job, batches: Sequence[FileBatch], count: int) -> Iterator[list[Future[int]]]:
    """Let so many helpers measure the job's batches while the block runs. Give the futures of their work."""
    from_last = []
    for batch in reversed(batches):
        if all(map(_is_short, batch.sources)):
            from_last.append((batch.sources, f"{job.out}/{batch.checkpoint}"))
    count = min(count, len(from_last))
    common = (code_digests(), job.plan.data.url, job.plan.settings_files)
    shares: list[Future[int]] = []
    with ExitStack() as ending:
        try:
            if count:
                pool = ending.enter_context(process_pool(count, tune_process, idle_s=_IDLE_S))
                shares = [pool.submit(measure_ahead, *common, from_last[n::count]) for n in range(count)]
        except POOL_FAILURES as error:
            _log.info("A helper process did not start, so the job does its share: %s", error)
        yield shares
        for share in shares:
            _log_outcome(share)


def _log_outcome(share: Future[int]) -> None:
    if not share.done():
        _log.info("A helper process was still at work, and is ended.")
    elif error := share.exception():
        _log.info("A helper process failed, so the job did its share: %s", error)
    else:
        _log.info("A helper process measured %d batches.", share.result())


def _is_short(source: Source) -> bool:
    """A long recording is left to the pipeline, as measuring it twice at once would double the memory."""
    return source.size_bytes <= BATCH_BYTES
