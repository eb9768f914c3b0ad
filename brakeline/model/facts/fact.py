"""What a fact is, and a registry of facts in which an unknown name is an error."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import polars as pl

TEXT, NUMBER, COUNT, FLAG, DAY = pl.String(), pl.Float64(), pl.Int64(), pl.Boolean(), pl.Date()
MOMENT = pl.Datetime("us", "Asia/Tokyo")
PARTS = "_parts"  # ends the name of the column that lets a column of messages be translated
USER_PREFIX = "user:"  # begins the stored name of a user's fact, so that no later built-in fact can take it

Columns = dict[str, tuple[pl.DataType, str]]  # the type and the meaning of each column of a table


@dataclass(frozen=True)
class Fact:
    """One thing that is known of each run, and that is a column wherever it is kept."""

    name: str
    dtype: pl.DataType
    unit: str  # empty where it has none
    meaning: str
    # A user's function, or one of ours as "module:function". Ours are only named, so that reading a table
    # never loads the code that measures. Empty for what the log, a sheet or a review says.
    given_by: Callable[..., Any] | str = field(default="", compare=False)


def given_by(function: str, *facts: Fact) -> list[Fact]:
    """Name the function, as "module:function", that gives each of these facts."""
    return [replace(fact, given_by=function) for fact in facts]


def with_parts(fact: Fact) -> list[Fact]:
    """Give a fact that is a message, and the fact from which that message is translated."""
    meaning = f"the template and arguments of `{fact.name}` as JSON, from which it is translated"
    return [fact, replace(fact, name=fact.name + PARTS, meaning=meaning)]


class UnknownFactError(KeyError):
    """Code has used a name that is not in the registry. This is a fault in the code, not in the input."""


class FactRegistry(Mapping[str, Fact]):
    """Facts by name, in the order of their declaration. It never changes: `extended` makes another."""

    def __init__(self, facts: Iterable[Fact]) -> None:
        self._facts: dict[str, Fact] = {}
        for fact in facts:
            if fact.name in self._facts:
                raise ValueError(f"The fact {fact.name} is declared twice.")
            self._facts[fact.name] = fact
        self.schema = {name: fact.dtype for name, fact in self._facts.items()}

    def __getitem__(self, name: str) -> Fact:
        if name not in self._facts:
            like = "".join(f" Did you mean {one}?" for one in get_close_matches(name, self._facts, n=1))
            raise UnknownFactError(f"{name} is no fact.{like} Facts are declared in brakeline/model/facts.")
        return self._facts[name]

    def __contains__(self, name: object) -> bool:
        return name in self._facts

    def __iter__(self) -> Iterator[str]:
        return iter(self._facts)

    def __len__(self) -> int:
        return len(self._facts)

    def extended(self, facts: Iterable[Fact]) -> "FactRegistry":
        """Give a registry of these facts and some more. Raises ValueError for a name that is taken."""
        return FactRegistry([*self._facts.values(), *facts])

    def select(self, *names: str) -> "FactRegistry":
        """Give a registry of some of these facts, in this order. Raises UnknownFactError."""
        return FactRegistry(self[name] for name in names)

    def types(self, *names: str) -> dict[str, pl.DataType]:
        """Give the types of some of these facts. Raises UnknownFactError."""
        return {name: self[name].dtype for name in names}

    @property
    def columns(self) -> Columns:
        """The facts as the columns of a table."""
        return {name: (fact.dtype, fact.meaning) for name, fact in self._facts.items()}

    @property
    def units(self) -> dict[str, str]:
        """The unit of each fact, or an empty text."""
        return {name: fact.unit for name, fact in self._facts.items()}
