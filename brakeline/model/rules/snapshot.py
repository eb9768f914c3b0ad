"""The rule book as JSON, so that a release can be explained by the rules that made it."""

from functools import cache, lru_cache

from pydantic import TypeAdapter

from brakeline.model.rules.book import RuleBook


@cache
def _adapter() -> TypeAdapter[RuleBook]:
    return TypeAdapter(RuleBook)


def rules_to_json(rules: RuleBook) -> bytes:
    """Write a rule book as JSON."""
    return _adapter().dump_json(rules, indent=1)


@lru_cache(maxsize=2)
def rules_from_json(content: bytes) -> RuleBook:
    """Read a stored rule book. Values that it lacks take their defaults."""
    return _adapter().validate_json(content)
