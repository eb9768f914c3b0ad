"""Translate the cells of a published table that hold codes or messages. Users' text stays as it is."""

import polars as pl

from brakeline.io.sheets.grid import place_message
from brakeline.messages import ENGLISH, catalogued, current_language, joined, message, term, terms, translate
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.keys import published_columns
from brakeline.model.tables.schema import PARTS, TEXT, messages_in

# The group of terms that each column's codes belong to.
_GROUPS = {
    **dict.fromkeys(("status", "measured_status", "severity", "verdict", "result"), "verdict"),
    **dict.fromkeys(("outcome", "measured_outcome", "first_outcome"), "outcome"),
    **dict.fromkeys(("check", "failed_checks", "warnings"), "check"),
    **dict.fromkeys(("strategy", "recommended", "acceptable", "cheapest", "nearest"), "strategy"),
    **dict.fromkeys(("review", "decision"), "review"),
    **dict.fromkeys(("flag", "flags"), "flag"),
    **dict.fromkeys(("judged_on", "first_run", "predata", "cause"), "study_cell"),
    "end_reason": "event",
    "protocol": "protocol",
    "lighting": "lighting",
    "variant": "variant",
    "basis": "basis",
    "points_basis": "points_basis",
    "target_kind": "target_kind",
    "moment": "moment",
    "effect": "effect",
    "mode": "mode",
}
_GROUPS_IN_ONE_TABLE = {
    "rejects": {"reason": "reject"},
    "notices": {"kind": "notice"},
    "expectations": {"column": "check", "suite": "suite"},
    "study_missing": {"reason": "study_cell"},
    "study_verdicts": {"reason": "study_cell", "verdict": "study_cell"},
}


def in_words(rows: pl.DataFrame, table: str) -> pl.DataFrame:
    """Give the rows of a table in the language of the running command."""
    if current_language() == ENGLISH:
        return rows
    groups = _GROUPS | _GROUPS_IN_ONE_TABLE.get(table, {})
    if table in TABLES:  # a user's column may have the name of another table's codes
        groups = {name: group for name, group in groups.items() if name in published_columns(TABLES[table])}
    translated = []
    for column in rows.select(pl.col(TEXT)).iter_columns():
        if column.name + PARTS in rows.columns:
            texts = [text and translate(text) for text in messages_in(rows, column.name)]
            translated.append(pl.Series(column.name, texts, TEXT))
        elif column.name in groups or column.name in ("place", "clause"):
            words = {}
            for text in column.drop_nulls().unique():
                words[text] = translate(_as_message(text, column.name, groups))
            translated.append(column.replace(words))
    yes_and_no = {True: translate(message("yes")), False: translate(message("no"))}
    return rows.with_columns(*translated, pl.col(pl.Boolean).replace_strict(yes_and_no, return_dtype=TEXT))


def without_parts(rows: pl.DataFrame) -> pl.DataFrame:
    """Drop the columns that serve only to translate others."""
    return rows.drop([name + PARTS for name in rows.columns], strict=False)


def _as_message(text: str, column: str, groups: dict[str, str]) -> str:
    if column == "place":
        return place_message(text)
    if column == "clause":
        return catalogued(text)
    if column == "suite" and "." in text:
        protocol, _, scenario = text.partition(".")
        return joined([term("protocol", protocol), scenario], " ")
    return terms(groups[column], text)
