"""Notices: input that was left out or is in doubt, without being a rejected run.

A reader calls `note` wherever it finds such a thing. Whoever asked for the file collects the notices.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Notice(NamedTuple):
    """One row of the `notices` table."""

    source: str  # relative to DATA
    kind: str
    message: str  # what was left out or is in doubt, and the remedy


_collector: ContextVar[tuple[str, list[Notice]] | None] = ContextVar("notices", default=None)


def note(kind: str, message: str, source: str | None = None) -> None:
    """Record a notice, by default about the file that is being read. It is dropped if nobody collects."""
    if collector := _collector.get():
        default_source, notices = collector
        notices.append(Notice(source or default_source, kind, message))


@contextmanager
def collecting(source: str = "") -> Iterator[list[Notice]]:
    """Collect what this thread notes, about `source` unless a notice names another file."""
    notices: list[Notice] = []
    token = _collector.set((source, notices))
    try:
        yield notices
    finally:
        _collector.reset(token)
