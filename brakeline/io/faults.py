"""Gather the faults that stop a job, so that one attempt names all of them."""

from collections.abc import Iterator
from contextlib import contextmanager

from brakeline.errors import BrakelineError, Reject

_MOST_RAISED = 20


class Faults(list[str]):
    """Messages, each of which names a file, a place, a cause and a remedy."""

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the message of bad input that ends the block, and go on after the block."""
        try:
            yield
        except (Reject, BrakelineError) as error:
            self.extend(str(error).splitlines())

    def hand_to(self, outer: "Faults | None") -> None:
        """Add these faults to `outer`. Without one, raise them as one error, a line for each."""
        lines = list(dict.fromkeys(self))
        if outer is not None:
            outer.extend(lines)
        elif lines:
            if (left := len(lines) - _MOST_RAISED) > 1:
                lines[_MOST_RAISED:] = [f"There are {left:,} more faults. `brakeline check` lists them."]
            raise BrakelineError("\n".join(lines))
