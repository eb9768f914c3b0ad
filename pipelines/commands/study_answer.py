"""The work of `brakeline study`: put its options as a question, and print the answer."""

import sys
from argparse import Namespace
from collections.abc import Collection, Mapping
from pathlib import Path

from brakeline.messages import current_language, joined, message, say
from brakeline.model.case import SYSTEMS
from brakeline.report.what_if.answer import Answer, answer, stored_strategies
from brakeline.report.what_if.exports import as_csv, as_json
from brakeline.report.what_if.question import Question
from brakeline.report.what_if.text import as_text
from brakeline.store.release import Release
from brakeline.study.sampling import SampleTerms
from brakeline.study.savings import Costs
from brakeline.study.strategies import STRATEGIES, Strategy
from brakeline.study.user_strategies import user_strategies
from pipelines.commands.plugin_option import chosen_plugins
from pipelines.commands.release_option import chosen_release

_FOLDERS_OF_JOBS = ("current", "releases", "work")


def print_answer(arguments: Namespace) -> None:
    """Answer the command line's question, and write the paper if it asks for one."""
    if arguments.paper is not None:
        _check_paper(arguments)
    release = chosen_release(arguments.out, arguments.release)
    own = user_strategies(chosen_plugins(arguments))
    answered = answer(release, _question(arguments, release, own), own)
    written = _write_paper(answered, Path(arguments.paper)) if arguments.paper else []
    if arguments.format == "table":
        sys.stdout.write(as_text(answered, arguments.sweep, arguments.detail))
    elif arguments.format == "json":
        sys.stdout.write(as_json(answered, arguments.sweep))
    else:
        sys.stdout.write(as_csv(answered, arguments.sweep))
        written = [*answered.notes, *written]
    sys.stdout.flush()
    for line in written:
        say(line, file=sys.stderr)


def _question(arguments: Namespace, release: Release, own: Mapping[str, Strategy]) -> Question:
    return Question(
        protocols=_chosen(arguments, "protocol", release.rules().editions),
        systems=_chosen(arguments, "system", SYSTEMS),
        years=tuple(sorted(set(arguments.years))),
        tracks=tuple(dict.fromkeys(arguments.track)),
        strategies=_chosen(
            arguments, "strategy", dict.fromkeys([*STRATEGIES, *own, *stored_strategies(release)])
        ),
        threshold_kph=arguments.threshold,
        tolerated_points=arguments.tolerance,
        share_pct=arguments.share,
        min_vehicles=arguments.min_vehicles,
        by=arguments.by,
        points_file=arguments.points,
        rules_files=tuple(arguments.rules),
        grades=arguments.grades,
        costs=Costs(arguments.runs_per_day, arguments.foul_rate, arguments.day_cost),
        sample=SampleTerms(arguments.sample, arguments.draws, arguments.seed),
    )


def _chosen(arguments: Namespace, option: str, known: Collection[str]) -> tuple[str, ...]:
    names, spelt = getattr(arguments, option), {name.casefold(): name for name in known}
    for name in names:
        if name.casefold() not in spelt:
            arguments.usage_error(
                message(
                    "--{option}: there is no {name!r}. Choose from {names}.",
                    option=option,
                    name=name,
                    names=joined(known),
                )
            )
    return tuple(dict.fromkeys(spelt[name.casefold()] for name in names))


def _check_paper(arguments: Namespace) -> None:
    if arguments.by:
        arguments.usage_error(message("--paper is about all the selected vehicles. Leave out --by."))
    folder = Path(arguments.paper).resolve()
    kept_by_jobs = [Path(arguments.out, name).resolve() for name in _FOLDERS_OF_JOBS]
    if not arguments.paper or "://" in arguments.paper or any(map(folder.is_relative_to, kept_by_jobs)):
        arguments.usage_error(
            message("--paper takes a folder on this machine, outside the published tables.")
        )


def _write_paper(answered: Answer, folder: Path) -> list[str]:
    from brakeline.report.paper.write import write_paper  # matplotlib takes longer to load than a what-if

    return write_paper(answered, folder, current_language())
