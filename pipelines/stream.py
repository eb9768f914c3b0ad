"""The streaming job: one unbounded pipeline, from a file's arrival to its verdict."""

import json
from contextlib import suppress
from dataclasses import replace

import apache_beam as beam
import numpy as np

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.store.failures import wrap_os_errors
from pipelines.runners import Runner
from pipelines.stages import stages
from pipelines.status import Summary
from pipelines.watch import watcher
from pipelines.watch.options import WatchOptions
from pipelines.watch.source import WatchFolder

_LAST_RETRY_S = 30.0


def stream(options: WatchOptions, runner: Runner) -> beam.Pipeline:
    """Build the pipeline."""
    pipeline = runner.pipeline(streaming=True)
    stages(pipeline | WatchFolder(options))
    return pipeline


def run_until_stopped(options: WatchOptions, runner: Runner) -> None:
    """Run the pipeline. If an outside cause such as a full disk fails a step, start a new one."""
    while True:
        try:
            with wrap_os_errors(options.maintenance.out):
                runner.run(stream(options, runner))
            return
        except BrakelineError as error:
            problem = str(error)
        finally:
            has_recovered = _take_over_counts(options.summary)
        retry_after_s = min(2 * options.retry_after_s, _LAST_RETRY_S)
        if has_recovered or problem != options.problem:
            watcher.report_problem(problem)
            retry_after_s = watcher.FIRST_RETRY_S
        options = replace(options, problem=problem, retry_after_s=retry_after_s)


def _take_over_counts(summary: Summary) -> bool:
    """Take what the source has counted from the status that it left, and tell whether that is more."""
    before = dict(summary.counts)
    with suppress(OSError, ValueError, KeyError):
        record = json.loads(open_folder(summary.out).read(f"status/{summary.mode}.json"))
        summary.counts.update({name: record[name] for name in before})
    return summary.counts["releases"] > before["releases"]


def warm_up() -> None:
    """Import and set up now what the first run of the day would otherwise wait for."""
    import expectations.outputs
    import expectations.validate  # noqa: F401
    from expectations.adapter import between, run_suite

    run_suite("warm_up", [between("value", 0, 1)], {"value": np.zeros(1)})
