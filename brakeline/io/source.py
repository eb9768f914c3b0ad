"""A file that holds runs."""

from typing import NamedTuple

from brakeline.io.text import fold, readable_path


class Source(NamedTuple):
    """A log or a result sheet, as the data folder lists it."""

    path: str  # relative to DATA, as the system gives it: use it only to open the file
    size_bytes: int
    stamp: str
    companions: tuple[str, ...] = ()  # the other files of an ISO-MME folder

    @property
    def name(self) -> str:
        """The path as it is published and matched. A name in cp932 is decoded."""
        return readable_path(self.path)

    @property
    def is_sheet(self) -> bool:
        """Whether it lies in the results folder."""
        return fold(self.path.partition("/")[0]) == "results"
