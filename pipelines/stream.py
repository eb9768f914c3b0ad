"""The streaming job: one unbounded pipeline, from a file's arrival to its verdict."""

from typing import Any

import numpy as np

from brakeline.errors import BrakelineError
from brakeline.store.failures import wrap_os_errors
from pipelines.runners import Runner
from pipelines.stages import stages
from pipelines.watch.transforms import CommitAndTell, WatchFolder
from pipelines.watch.watcher import Watch, Watcher


def stream(watch: Watch, runner: Runner) -> Any:
    pipeline = runner.pipeline(streaming=True)
    stages(pipeline | WatchFolder(watch), streaming=True) | CommitAndTell(watch)
    return pipeline


def run_until_drained(watch: Watch, watcher: Watcher, runner: Runner) -> None:
    """A failing step ends a Beam pipeline. After an outside cause, such as a full disk, a new one starts."""
    while True:
        try:
            with wrap_os_errors(watch.maintenance.out):
                runner.run(stream(watch, runner))
            return
        except BrakelineError as error:
            watcher.pause(error)
            if watcher.is_drained:
                return


def warm_up() -> None:
    """The first run of the day is not to wait for imports, or for the first suite's set-up."""
    import expectations.outputs
    import expectations.validate  # noqa: F401
    from expectations.adapter import between, run_suite

    run_suite("warm_up", [between("value", 0, 1)], {"value": np.zeros(1)})
