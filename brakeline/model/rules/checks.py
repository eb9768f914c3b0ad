"""The checks are declared with the other facts."""

from brakeline.model.facts.checks import CHECKS

__all__ = ["CHECKS"]
