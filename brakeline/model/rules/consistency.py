"""What makes an edition unusable although each of its values is well formed."""

from collections import defaultdict
from collections.abc import Iterator

from brakeline.messages import joined, message
from brakeline.model.case import FALSE_REACTION, SYSTEMS
from brakeline.model.facts.checks import CHECKS
from brakeline.model.rounding import tidy
from brakeline.model.rules.model import Edition, PartialTests, Scenario, Scoring


def inconsistencies(edition: Edition) -> Iterator[str]:
    """Give each fault of an edition, with its remedy."""
    if not edition.scenarios:
        yield message("it has no scenario. Add one, or extend another edition")
    if (edition.scoring is None) != (edition.protocol == FALSE_REACTION):
        yield message("every protocol but false_reaction has a scoring table. Extend another edition")
    for name, scenario in edition.scenarios.items():
        for problem in (*_in_checks(scenario), *_in_ladders(edition, scenario)):
            yield joined([f"scenarios.{name}", problem], ": ")
    for part in (edition.partial_tests, edition.regulation):
        if part and part.scenario not in edition.scenarios:
            yield message(
                "it has no scenario {scenario}. Name one of {scenarios}",
                scenario=part.scenario,
                scenarios=", ".join(edition.scenarios),
            )
    if edition.partial_tests:
        yield from _in_partial_tests(edition, edition.partial_tests)
    if edition.scoring:
        yield from _in_points(edition, edition.scoring)


def _in_points(edition: Edition, scoring: Scoring) -> Iterator[str]:
    have_points = [bool(scenario.points) for scenario in edition.scenarios.values()]
    if not any(have_points):
        for lighting in edition.lightings or ("all",):
            if lighting not in scoring.total_points:
                yield message(
                    "it has no points. Give scoring.total_points.{lighting}, or each scenario's points",
                    lighting=lighting,
                )
    elif not all(have_points):
        yield message("only some scenarios have points. Give them for every scenario")


def _in_partial_tests(edition: Edition, partial: PartialTests) -> Iterator[str]:
    weights: dict[str, float] = defaultdict(float)
    for name, variant in partial.variants.items():
        if unknown := set(variant.also_in) - edition.scenarios.keys():
            yield message(
                "it has no scenario {name}. Name one of {scenarios}",
                name=min(unknown),
                scenarios=", ".join(edition.scenarios),
            )
        weights[variant.correction_group or name] += variant.correction_weight
    for group, weight in weights.items():
        if tidy(weight) > 1:
            yield message(
                "the correction weights of the group {group} add up to more than 1. Lower them", group=group
            )


def _in_checks(scenario: Scenario) -> Iterator[str]:
    for name, check in scenario.checks.items():
        if name not in CHECKS:
            yield message(
                "nothing measures the check {name}. Name one of {checks}", name=name, checks=", ".join(CHECKS)
            )
        elif check.unit != CHECKS[name].unit:
            yield message(
                'the check {name} is measured in "{unit}". Convert its limits',
                name=name,
                unit=CHECKS[name].unit,
            )
        elif check.low is None and check.high is None:
            yield message("the check {name} has no limit. Give low, high or both", name=name)
        elif check.low is not None and check.high is not None and check.low > check.high:
            yield message("the check {name} has low above high. Swap them", name=name)


def _in_ladders(edition: Edition, scenario: Scenario) -> Iterator[str]:
    if scenario.is_collision != (edition.scoring is not None):
        yield message('the approach "turning" is that of false reaction, and of nothing else. Correct it')
    if edition.scoring is None:
        return
    if unknown := scenario.speeds_kph.keys() - {"all", "lit", "unlit", *SYSTEMS, *edition.lightings}:
        yield message(
            "speeds_kph.{name} is neither a lighting nor a system. Correct the name", name=min(unknown)
        )
    for lighting in edition.lightings or (None,):
        for system in SYSTEMS:
            if not scenario.speeds_kph.keys() & {lighting, system, "all"}:
                yield message("some cases have no speeds. Give speeds_kph.all")
            elif len(set(speeds := scenario.ladder_kph(lighting, system))) < max(len(speeds), 1):
                yield message("a list of speeds is empty or repeats a speed. Correct it")
