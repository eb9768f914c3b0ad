"""`brakeline watch`: the streaming job."""

import signal
from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from brakeline.operations.summary import Summary
from brakeline.storage.locate import check_apart
from brakeline.store.failures import explaining, warn
from brakeline.store.releases import Store
from pipelines.commands.job_options import (
    GRAPH_BUILT,
    add_job_arguments,
    failure_recorded,
    runner_of,
    upkeep_of,
)

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def add_arguments(parser: ArgumentParser) -> None:
    add_job_arguments(parser)


def main(arguments: Namespace) -> int:
    runner, upkeep = runner_of(arguments), upkeep_of(arguments)
    if runner.is_dask:
        arguments.usage_error("Beam's Dask runner cannot stream. Leave out --runner")
    check_apart(arguments.data, arguments.out)
    asked_early: list[bool] = []
    if runner.is_local:
        _on_stop(lambda: asked_early.append(True))

    from brakeline.operations.watcher import Watch, watcher_of
    from pipelines.stream import run_until_drained, stream, warm_up

    watch = Watch(arguments.data, upkeep, arguments.allow_removals)
    if runner.only_builds_graph:
        runner.run(stream(watch, runner))
        print(GRAPH_BUILT)
        return 0
    if not runner.is_local:
        runner.check_reaches(arguments.data, arguments.out)
        runner.run(stream(watch, runner))
        return 0

    summary = Summary("watch", arguments.data, arguments.out, upkeep.metrics_folder)
    with failure_recorded(summary), explaining(arguments.out):
        with Store(arguments.out).locked():  # an OUT that cannot be written is told now, not at the first run
            watcher = watcher_of(watch)
        warm_up()
        _on_stop(watcher.stop)
        if asked_early:
            watcher.stop()
        warn(f"Watching {arguments.data}. Ctrl-C or SIGTERM stops it, once what has arrived is published.")
        run_until_drained(watch, watcher, runner)
    watcher.close()
    watcher_of.cache_clear()
    return 3 if arguments.strict and watcher.summary.counts["rejects"] else 0


def _on_stop(stop: Callable[[], None]) -> None:
    """A second signal ends the process at once, which is as safe as any kill."""

    def handle(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        stop()

    for number in _STOP_SIGNALS:
        signal.signal(number, handle)
