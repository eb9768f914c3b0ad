"""Decide when the stream tries the same input again."""

from collections.abc import Callable

_LONGEST_WAIT_S = 300.0


class Retries:
    """Unchanged input is tried again, as a read may have failed. Each wait is twice the last."""

    def __init__(self, first_wait_s: float, clock: Callable[[], float]) -> None:
        self._first_wait_s, self._clock = first_wait_s, clock
        self._tried: object = None
        self._wait_s, self._retry_at = first_wait_s, 0.0

    def is_due(self, inputs: object) -> bool:
        """Say whether to try these inputs now, and if so count the try."""
        is_retry = self._tried == inputs
        if is_retry and self._clock() < self._retry_at:
            return False
        self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S) if is_retry else self._first_wait_s
        self._tried, self._retry_at = inputs, self._clock() + self._wait_s
        return True

    def forget(self) -> None:
        """Let the next try come at once."""
        self._tried = None
