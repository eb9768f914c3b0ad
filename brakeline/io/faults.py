"""Gather the faults that stop a job, so that one attempt names all of them."""

from collections.abc import Iterator
from contextlib import contextmanager

from brakeline.errors import BrakelineError, Reject
from brakeline.messages import Message, joined, message
from brakeline.messages.templates import written

_MOST_RAISED = 20


class Faults(list[str]):
    """Messages, each of which names a file, a place, a cause and a remedy."""

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the message of bad input that ends the block, and go on after the block."""
        try:
            yield
        except (Reject, BrakelineError) as error:
            self.extend(_lines(str(error)))

    def hand_to(self, outer: "Faults | None") -> None:
        """Add these faults to `outer`. Without one, raise them as one error, a line for each."""
        lines = list(dict.fromkeys(self))
        if outer is not None:
            outer.extend(lines)
        elif lines:
            if (left := len(lines) - _MOST_RAISED) > 1:
                lines[_MOST_RAISED:] = [
                    message("There are {count:,} more faults. `brakeline check` lists them.", count=left)
                ]
            raise BrakelineError(joined(lines, "\n"))


def _lines(text: str) -> list[str]:
    """Split what `hand_to` has joined, so that each line can still be translated."""
    if not isinstance(text, Message):
        return text.splitlines()
    if isinstance(text.parts, str) or text.parts.get("separator") != "\n":
        return [text]
    return [Message(written(piece, lambda *_: None), piece) for piece in text.parts["pieces"]]
