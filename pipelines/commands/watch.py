"""`brakeline watch`: the streaming job."""

import signal
from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from brakeline.io.folders.locate import check_apart
from brakeline.store.failures import warn, wrap_os_errors
from brakeline.store.releases import Store
from pipelines.commands.job_options import (
    GRAPH_BUILT,
    add_job_arguments,
    failure_recorded,
    maintenance_of,
    runner_of,
)
from pipelines.status import Summary

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def add_arguments(parser: ArgumentParser) -> None:
    add_job_arguments(parser)


def main(arguments: Namespace) -> int:
    runner, maintenance = runner_of(arguments), maintenance_of(arguments)
    if runner.is_dask:
        arguments.usage_error("Beam's Dask runner cannot stream. Leave out --runner")
    check_apart(arguments.data, arguments.out)
    asked_early: list[bool] = []
    if runner.is_local:
        _on_stop(lambda: asked_early.append(True))

    from pipelines.stream import run_until_drained, stream, warm_up
    from pipelines.watch.watcher import Watch, watcher_of

    watch = Watch(arguments.data, maintenance, arguments.allow_removals)
    if runner.only_builds_graph:
        runner.run(stream(watch, runner))
        print(GRAPH_BUILT)
        return 0
    if not runner.is_local:
        runner.check_reaches(arguments.data, arguments.out)
        runner.run(stream(watch, runner))
        return 0

    summary = Summary("watch", arguments.data, arguments.out, maintenance.metrics_folder)
    with failure_recorded(summary), wrap_os_errors(arguments.out):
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
