"""`brakeline watch`: the streaming job."""

import logging
import signal
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from brakeline.io.folders.locate import check_apart
from brakeline.messages import message, say
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import DamagedRelease
from brakeline.store.releases import Store
from pipelines.commands.job_options import (
    GRAPH_BUILT,
    add_job_arguments,
    failure_recorded,
    maintenance_of,
    runner_of,
)
from pipelines.commands.plugin_option import chosen_plugins
from pipelines.mirroring import mirroring
from pipelines.status import WATCHING, Summary
from pipelines.watch.options import WatchOptions

_log = logging.getLogger(__name__)
# Windows sends SIGBREAK for Ctrl-Break.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGINT", "SIGBREAK") if hasattr(signal, name)]


def add_arguments(parser: ArgumentParser) -> None:
    add_job_arguments(parser)


def main(arguments: Namespace) -> int:
    runner, maintenance = runner_of(arguments), maintenance_of(arguments)
    if runner.is_dask:
        arguments.usage_error(message("Beam's Dask runner cannot stream. Leave out --runner"))
    check_apart(arguments.data, arguments.out)
    summary = Summary("watch", arguments.data, arguments.out, maintenance.metrics_folder)
    options = WatchOptions(arguments.data, maintenance, summary, arguments.allow_removals, arguments.plugin)
    if not runner.only_builds_graph:
        _stop_on_signal(options)

    from pipelines.stream import mailbox_for, run_until_stopped, stream
    from pipelines.warm_up import warm_up

    if runner.only_builds_graph:
        runner.run(stream(mailbox_for(runner, arguments.out), runner))
        say(GRAPH_BUILT)
        return 0
    runner.check_reaches(arguments.data, arguments.out)
    store = Store(arguments.out)
    mirror = mirroring(arguments.out, arguments.mirror, follow=True)
    with mirror, failure_recorded(summary), wrap_os_errors(arguments.out):
        _check_plugins(arguments, store)
        with store.locked():  # an OUT that cannot be written is reported now, not at the first run
            summary.leave(WATCHING)
        if runner.is_local:
            warm_up()
        _log.warning(
            message(
                "Watching {data}. Ctrl-C or SIGTERM stops it, once what has arrived is published.",
                data=arguments.data,
            )
        )
        run_until_stopped(options, runner)
    return 3 if arguments.strict and summary.counts["rejects"] else 0


def _check_plugins(arguments: Namespace, store: Store) -> None:
    """Refuse to begin with a plug-in that fails to load, or without one that the current release used."""
    from pipelines.update.losses import check_plugins_remain  # it loads polars, which `--help` is spared

    plugins = chosen_plugins(arguments)
    with suppress(DamagedRelease):  # the first update repairs that
        if not arguments.allow_removals and (current := store.current()):
            check_plugins_remain(current, plugins)


def _stop_on_signal(options: WatchOptions) -> None:
    """Stop gently on the first signal. A second one ends the process at once, which loses nothing."""

    def handle(_number: int, _frame: object) -> None:
        for each in _STOP_SIGNALS:
            signal.signal(each, signal.SIG_DFL)
        options.ask_to_stop()

    for number in _STOP_SIGNALS:
        signal.signal(number, handle)
