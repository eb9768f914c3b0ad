"""The columns that a user adds to the published tables: metrics, and columns that are kept from the input."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import polars as pl

from brakeline.model.facts.fact import COUNT, FLAG, NUMBER, TEXT, USER_PREFIX, Fact, FactRegistry
from brakeline.model.tables.schema import Table

USER_CHANNEL = "logged:"  # begins the name of a channel that a metric asks for, as USER_PREFIX does a fact's
VARIES = "\0varies"  # stands for a kept column that has several values in one recording

TYPES = {"float": NUMBER, "int": COUNT, "bool": FLAG, "str": TEXT}


@dataclass(frozen=True)
class UserColumn:
    """One column that a user has added to `runs` or `vehicles`."""

    table: str
    name: str
    type: str  # one of TYPES
    meaning: str
    unit: str | None = None
    plugin: str | None = None  # the file or module of a metric; None for a kept column

    @property
    def fact(self) -> Fact:
        """The fact that it shows, under the name that it has among the measurements."""
        return Fact(USER_PREFIX + self.name, TYPES[self.type], self.unit or "", self.meaning)


class UserColumns(tuple[UserColumn, ...]):
    """All the user's columns of one job or release."""

    @staticmethod
    def from_records(records: Iterable[Mapping[str, Any]]) -> "UserColumns":
        """Read what `records` gave."""
        return UserColumns(UserColumn(**record) for record in records)

    def records(self) -> list[dict[str, Any]]:
        """Give the columns as a manifest lists them."""
        return [asdict(column) for column in self]

    def of(self, table: str) -> list[UserColumn]:
        """Give the columns of one table."""
        return [column for column in self if column.table == table]

    def added_to(self, table: Table) -> Table:
        """Give a table's declaration with the user's columns at its end."""
        added = FactRegistry(replace(column.fact, name=column.name) for column in self.of(table.name))
        if not added:
            return table
        return replace(
            table,
            columns=table.columns | added.columns,
            units={**table.units, **added.units},
            optional=table.optional.union(added),
        )

    def conform(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        """Give exactly the table's columns and the user's, whether the rows are measured or published."""
        for column in self.of(table.name):
            if column.fact.name in rows.columns:
                rows = rows.with_columns(rows[column.fact.name].alias(column.name))
        return self.added_to(table).conform(rows)


def is_user_fact(name: str) -> bool:
    """Tell whether a column of a log or of the measurements is a kept column or a metric."""
    return name.startswith(USER_PREFIX)


def is_user_channel(name: str) -> bool:
    """Tell whether a channel is read only because a metric asks for it."""
    return name.startswith(USER_CHANNEL)


def users_name(prefixed: str) -> str:
    """Give the name of a user's fact or channel as the user wrote it."""
    return prefixed.partition(":")[2]
