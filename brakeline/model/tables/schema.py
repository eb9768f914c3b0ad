"""How a published table is declared: its columns, types, meanings and key, in one place."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import polars as pl

from brakeline.messages import parts_json, restored
from brakeline.messages.templates import fields_of
from brakeline.model.facts.fact import COUNT, DAY, FLAG, MOMENT, NUMBER, PARTS, TEXT, Columns  # noqa: F401
from brakeline.model.facts.registry import FACTS

ASSESSMENT = FACTS.select("vehicle_id", "protocol").columns
CASE = ASSESSMENT | FACTS.select("lighting", "scenario", "system", "test_speed_kph", "variant").columns
EDITION = FACTS.select("fiscal_year", "edition").columns
SIMULATED = FACTS.select("simulated").columns

# Columns that the tables of the study and of programme health share.
POINTS_BASES = ("provisional", "published", "user")

PROTOCOL: Columns = {"protocol": CASE["protocol"]}
SYSTEM: Columns = {"system": CASE["system"]}
STRATEGY: Columns = {"strategy": (TEXT, "a built-in strategy, such as `single` or `coarse`, or a user's own")}
YEAR_OR_ALL: Columns = {"fiscal_year": (COUNT, "the fiscal year, from 1 April; null for all years")}
ANY_SIMULATED: Columns = {"simulated": (FLAG, "some or all of it is simulated")}
SUMMARY_LABELS: Columns = {
    "points_basis": (TEXT, "`provisional`, `published` or `user`; several are joined by `;`")
} | ANY_SIMULATED


def message_parts(*names: str) -> Columns:
    """Declare the columns that keep the parts of these columns' messages. They come last in a table."""
    return {
        name + PARTS: (TEXT, f"the template and arguments of `{name}` as JSON, from which it is translated")
        for name in names
    }


@dataclass(frozen=True)
class Table:
    """A published table."""

    name: str
    row: str  # what one row is
    key: tuple[str, ...]  # unique, and the order in which rows are published
    columns: Columns
    units: Mapping[str, str] = field(default_factory=dict)  # of facts; any other name holds its own unit
    optional: frozenset[str] = frozenset()  # the columns that a frame may lack where no row has a value

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({name: dtype for name, (dtype, _) in self.columns.items()})

    def from_rows(self, rows: Iterable[Sequence[Any]]) -> pl.DataFrame:
        """Make a frame of rows that hold their values in order. The parts of messages are filled in."""
        values = list(zip(*rows, strict=True))
        if not values:
            return pl.DataFrame(schema=self.schema)
        given = [name for name in self.columns if not name.endswith(PARTS)]
        columns: dict[str, Sequence[Any]] = dict(zip(given, values, strict=True))
        for name in given:
            if name + PARTS in self.columns:
                columns[name + PARTS] = list(map(parts_json, columns[name]))
        return pl.DataFrame({name: columns[name] for name in self.columns}, schema=self.schema)

    def ordered(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.sort(self.key)

    def completed(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Add, as nulls, the optional columns that a frame lacks.

        Raises KeyError if it lacks any other, as a misspelt name would leave it.
        """
        if lacking := self.columns.keys() - self.optional - set(frame.columns):
            raise KeyError(f"The rows for the table {self.name} lack {', '.join(sorted(lacking))}.")
        return with_columns(frame, self.schema)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give exactly the declared columns and types of a frame that this version has made."""
        return self.conform_stored(self.completed(frame))

    def conform_stored(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give the same of a frame that a release has stored. A column that its version lacked is null."""
        return with_columns(frame, self.schema).select(self.schema.names()).cast(self.schema)


def with_columns(frame: pl.DataFrame, schema: Mapping[str, pl.DataType]) -> pl.DataFrame:
    """Add, as nulls, those of the columns that the frame lacks."""
    present = set(frame.columns)
    absent = {name: dtype for name, dtype in schema.items() if name not in present}
    if not present:
        return pl.DataFrame(schema=absent)
    return frame.with_columns(_null(name, dtype) for name, dtype in absent.items()) if absent else frame


@cache
def _null(name: str, dtype: pl.DataType) -> pl.Expr:
    return pl.lit(None, dtype).alias(name)


def message_columns(template: str, **arguments: pl.Expr) -> dict[str, pl.Expr]:
    """Give `message` and `message_parts` for a template whose arguments are columns of plain text."""
    texts = {name: argument.cast(TEXT) for name, argument in arguments.items()}
    pieces = []
    for literal, name, _, _ in fields_of(template):
        pieces.append(pl.lit(literal))
        if name is not None:
            pieces.append(texts[name])
    parts = pl.struct(
        template=pl.lit(template), arguments=pl.struct(text.alias(name) for name, text in texts.items())
    )
    return {"message": pl.concat_str(pieces), "message" + PARTS: parts.struct.json_encode()}


def messages_in(frame: pl.DataFrame, column: str = "message") -> list[str | None]:
    """Give a column's messages, ready to be translated. Those of an older release stay English."""
    if column + PARTS not in frame.columns:
        return frame[column].to_list()
    return [
        text and restored(text, parts) for text, parts in frame.select(column, column + PARTS).iter_rows()
    ]
