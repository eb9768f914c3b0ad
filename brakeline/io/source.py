"""A file that holds runs."""

from typing import NamedTuple


class Source(NamedTuple):
    path: str  # relative to DATA
    size_bytes: int
    stamp: str
    companions: tuple[str, ...] = ()  # the other files of an ISO-MME folder

    @property
    def name(self) -> str:
        """The path as published. A name that is not UTF-8 keeps its odd bytes as escapes."""
        return (
            self.path
            if self.path.isascii()
            else self.path.encode(errors="surrogateescape").decode(errors="backslashreplace")
        )

    @property
    def is_sheet(self) -> bool:
        return self.path.startswith("results/")
