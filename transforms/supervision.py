"""Let a key take charge of the failures of its elements, so that one bad update does not end a stream."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class Supervisor(Protocol):
    """A key that stands for a piece of work with an end. Brakeline's jobs are such keys."""

    def supervising(self) -> AbstractContextManager[None]:
        """Surround a step. If this swallows an exception, the step's element is dropped."""

    def has_ended(self) -> bool:
        """Say whether nobody waits for this key's elements any longer."""


def supervised(key: Any) -> AbstractContextManager[None]:
    """Surround a step with its key's supervision. An ordinary key has none."""
    supervisor = _supervisor_in(key)
    return supervisor.supervising() if supervisor else nullcontext()


def has_ended(key: Any) -> bool:
    """Say whether a key's elements may be forgotten. Those of an ordinary key never may."""
    supervisor = _supervisor_in(key)
    return supervisor is not None and supervisor.has_ended()


def _supervisor_in(key: Any) -> Supervisor | None:
    """A transform that groups more finely puts the key first in a tuple."""
    while isinstance(key, tuple) and key:
        key = key[0]
    return key if isinstance(key, Supervisor) else None
