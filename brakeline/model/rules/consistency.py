"""What makes an edition unusable although each of its values is well formed."""

from collections import defaultdict
from collections.abc import Iterator

from brakeline.model.case import FALSE_REACTION, SYSTEMS
from brakeline.model.rounding import tidy
from brakeline.model.rules.checks import CHECKS
from brakeline.model.rules.model import Edition, PartialTests, Scenario


def inconsistencies(edition: Edition) -> Iterator[str]:
    """Give each fault of an edition, with its remedy."""
    if not edition.scenarios:
        yield "it has no scenario. Add one, or extend another edition"
    if (edition.scoring is None) != (edition.protocol == FALSE_REACTION):
        yield "every protocol but false_reaction has a scoring table. Extend another edition"
    for name, scenario in edition.scenarios.items():
        for problem in (*_in_checks(scenario), *_in_ladders(edition, scenario)):
            yield f"scenarios.{name}: {problem}"
    for part in (edition.partial_tests, edition.regulation):
        if part and part.scenario not in edition.scenarios:
            yield f"it has no scenario {part.scenario}. Name one of {', '.join(edition.scenarios)}"
    if partial := edition.partial_tests:
        yield from _in_partial_tests(edition, partial)
    if edition.scoring and not any(scenario.points for scenario in edition.scenarios.values()):
        for lighting in edition.lightings or ("all",):
            if lighting not in edition.scoring.total_points:
                yield f"it has no points. Give scoring.total_points.{lighting}, or each scenario's points"
    elif edition.scoring and not all(scenario.points for scenario in edition.scenarios.values()):
        yield "only some scenarios have points. Give them for every scenario"


def _in_partial_tests(edition: Edition, partial: PartialTests) -> Iterator[str]:
    weights: dict[str, float] = defaultdict(float)
    for name, variant in partial.variants.items():
        if unknown := set(variant.also_in) - edition.scenarios.keys():
            yield f"it has no scenario {min(unknown)}. Name one of {', '.join(edition.scenarios)}"
        weights[variant.correction_group or name] += variant.correction_weight
    for group, weight in weights.items():
        if tidy(weight) > 1:
            yield f"the correction weights of the group {group} add up to more than 1. Lower them"


def _in_checks(scenario: Scenario) -> Iterator[str]:
    for name, check in scenario.checks.items():
        if name not in CHECKS:
            yield f"nothing measures the check {name}. Name one of {', '.join(CHECKS)}"
        elif check.unit != CHECKS[name].unit:
            yield f'the check {name} is measured in "{CHECKS[name].unit}". Convert its limits'
        elif check.low is None and check.high is None:
            yield f"the check {name} has no limit. Give low, high or both"
        elif check.low is not None and check.high is not None and check.low > check.high:
            yield f"the check {name} has low above high. Swap them"


def _in_ladders(edition: Edition, scenario: Scenario) -> Iterator[str]:
    if (scenario.approach == "turning") != (edition.scoring is None):
        yield 'the approach "turning" is that of false reaction, and of nothing else. Correct it'
    if edition.scoring is None:
        return
    if unknown := scenario.speeds_kph.keys() - {"all", "lit", "unlit", *SYSTEMS, *edition.lightings}:
        yield f"speeds_kph.{min(unknown)} is neither a lighting nor a system. Correct the name"
    for lighting in edition.lightings or (None,):
        for system in SYSTEMS:
            if not scenario.speeds_kph.keys() & {lighting, system, "all"}:
                yield "some cases have no speeds. Give speeds_kph.all"
            elif len(set(speeds := scenario.ladder_kph(lighting, system))) < max(len(speeds), 1):
                yield "a list of speeds is empty or repeats a speed. Correct it"
