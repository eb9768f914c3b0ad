"""An edition as measuring sees it.

Measuring is given nothing else. What it depends on is therefore all that is left here, and a new value of
the rules has the logs measured again unless it is marked `UNMEASURED`.
"""

from dataclasses import fields, replace
from typing import Any, TypeVar

from brakeline.model.facts.checks import CHECKS
from brakeline.model.rules.model import UNMEASURED, Check, Edition, PartialTests, Scenario, Variant

_Rules = TypeVar("_Rules", Edition, Scenario, PartialTests, Variant, Check)


def for_measuring(edition: Edition, name: str) -> Edition:
    """Return the edition with this one scenario, and with None for each value that must not be read."""
    scenario = edition.scenarios[name]
    scenario = replace(_without_unmeasured(scenario), checks=_guiding(scenario.checks))
    partial_tests = None
    if edition.partial_tests and (variants := edition.variants(name)):
        variants = {key: _without_unmeasured(variant) for key, variant in variants.items()}
        partial_tests = replace(_without_unmeasured(edition.partial_tests), scenario=name, variants=variants)
    return replace(_without_unmeasured(edition), scenarios={name: scenario}, partial_tests=partial_tests)


def _without_unmeasured(rules: _Rules) -> _Rules:
    hidden = [field.name for field in fields(rules) if UNMEASURED in getattr(field.type, "__metadata__", ())]
    return _without(rules, hidden)


def _guiding(checks: dict[str, Check]) -> dict[str, Check]:
    """Keep the checks that the registry says guide measuring, and of those the fields that do."""
    guiding = {}
    for name, checked in CHECKS.items():
        if name in checks and checked.guides_measuring is not None:
            hidden = [field.name for field in fields(Check) if field.name not in checked.guides_measuring]
            guiding[name] = _without(checks[name], hidden)
    return guiding


def _without(rules: _Rules, hidden: list[str]) -> _Rules:
    nothing: dict[str, Any] = dict.fromkeys(hidden)
    return replace(rules, **nothing)
