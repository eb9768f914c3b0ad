"""A file that holds runs."""

from typing import NamedTuple

from brakeline.io.text import fold, readable_path


class Source(NamedTuple):
    """A log, a result sheet or the folder of a table, as the data folder lists it."""

    path: str  # relative to DATA, as the system gives it: use it only to open the file
    size_bytes: int
    stamp: str
    companions: tuple[str, ...] = ()  # the other files of an ISO-MME folder, or all those of a table
    given: tuple[tuple[str, str], ...] = ()  # descriptors from the caller, which outrank all others

    @property
    def name(self) -> str:
        """The path as it is published and matched. A name in cp932 is decoded."""
        return readable_path(self.path)

    @property
    def is_table(self) -> bool:
        """Whether it is a folder that holds one table, such as a Delta table."""
        return bool(self.companions) and self.companions[0].startswith(f"{self.path}/")

    @property
    def folder(self) -> str:
        """The innermost folder whose name describes its runs."""
        return self.name if self.is_table else self.name.rpartition("/")[0]

    @property
    def is_sheet(self) -> bool:
        """Whether it lies in the results folder."""
        return fold(self.path.partition("/")[0]) == "results"
