"""How a published table is declared: its columns, types, meanings and key, in one place."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import polars as pl

TEXT, NUMBER, COUNT, FLAG, DAY = pl.String(), pl.Float64(), pl.Int64(), pl.Boolean(), pl.Date()
MOMENT = pl.Datetime("us", "Asia/Tokyo")

Columns = dict[str, tuple[pl.DataType, str]]

ASSESSMENT: Columns = {
    "vehicle_id": (TEXT, "the vehicle, as in the vehicles sheet"),
    "protocol": (TEXT, "the protocol"),
}
CASE: Columns = ASSESSMENT | {
    "lighting": (TEXT, "`lit` or `unlit`; null except at night"),
    "scenario": (TEXT, "the scenario, such as `CPF`"),
    "system": (TEXT, "`AEBS` or `FCWS`"),
    "test_speed_kph": (NUMBER, "the set speed of the vehicle"),
    "variant": (TEXT, "`base`, or a partial test"),
}
EDITION: Columns = {
    "fiscal_year": (COUNT, "of the assessment's first run, from 1 April"),
    "edition": (TEXT, "the edition of the protocol"),
}
SIMULATED: Columns = {"simulated": (FLAG, "the vehicle is simulated")}

# Columns that the tables of the study and of programme health share.
POINTS_BASES = ("provisional", "published", "user")

PROTOCOL: Columns = {"protocol": CASE["protocol"]}
SYSTEM: Columns = {"system": CASE["system"]}
STRATEGY: Columns = {
    "strategy": (TEXT, "`single`, `single_unchecked`, `single_with_predata`, `coarse` or `coarse_single`")
}
YEAR_OR_ALL: Columns = {"fiscal_year": (COUNT, "from 1 April; null for all years")}
ANY_SIMULATED: Columns = {"simulated": (FLAG, "some or all of it is simulated")}
SUMMARY_LABELS: Columns = {
    "points_basis": (TEXT, "`provisional`, `published` or `user`; several are joined by `;`")
} | ANY_SIMULATED


@dataclass(frozen=True)
class Table:
    name: str
    row: str  # what one row is
    key: tuple[str, ...]  # unique, and the order in which rows are published
    columns: Columns

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({name: dtype for name, (dtype, _) in self.columns.items()})

    def from_rows(self, rows: Iterable[Sequence[Any]]) -> pl.DataFrame:
        """Rows hold their values in the order of the columns."""
        columns = list(zip(*rows, strict=True))
        return pl.DataFrame(columns or None, schema=self.schema, orient="col")

    def ordered(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.sort(self.key)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly the declared columns and types. A column that the frame lacks is null."""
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
