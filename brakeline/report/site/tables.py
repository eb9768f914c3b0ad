"""The former place of `Tables`."""

from brakeline.report.tables import Tables

__all__ = ["Tables"]
