"""Data for the browser. It comes as scripts, since a page opened from disk may not fetch JSON."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypedDict

from brakeline.messages import restored, translate
from brakeline.report.site.sentences import in_words

if TYPE_CHECKING:
    import polars as pl

Payload = Mapping[str, Any]
_JAPANESE = ":ja"  # as in web/data.js


class Packed(TypedDict):
    """A table as the pages receive it."""

    columns: list[str]
    rows: list[tuple[Any, ...]]


def packed(frame: "pl.DataFrame") -> Packed:
    """Turn a frame into columns and rows. Times stay in its own zone, which is Japan's in every table."""
    import polars.selectors as cs  # a job with nothing to do writes a script too, and must stay quick

    plain = _in_both_languages(frame).with_columns(
        cs.datetime().dt.to_string("%Y-%m-%d %H:%M:%S"),
        cs.date().dt.to_string("%Y-%m-%d"),
        cs.float().replace([float("inf"), float("-inf")], None).fill_nan(None).round(10),
    )
    return {"columns": plain.columns, "rows": plain.rows()}


def _in_both_languages(frame: "pl.DataFrame") -> "pl.DataFrame":
    """Write each column of messages from its parts: in English with words for codes, and in Japanese."""
    import polars as pl

    from brakeline.model.tables.schema import PARTS

    for column in frame.columns:
        if column + PARTS not in frame.columns:
            continue
        parts = frame[column + PARTS]
        messages = {stored: restored("", stored) for stored in parts.drop_nulls().unique()}
        english = parts.replace({stored: in_words(text) for stored, text in messages.items()})
        japanese = parts.replace({stored: translate(text, "ja") for stored, text in messages.items()})
        frame = frame.drop(parts.name).with_columns(
            pl.coalesce(english, column).alias(column), japanese.alias(column + _JAPANESE)
        )
    return frame


def packed_by(frame: "pl.DataFrame", column: str) -> Mapping[str, Packed]:
    """Pack a frame's rows apart by the value of a column. A value that has no rows gives an empty table."""
    whole = packed(frame)
    index = whole["columns"].index(column)
    parts: dict[str, Packed] = defaultdict(lambda: {"columns": whole["columns"], "rows": []})
    for row in whole["rows"]:
        parts[row[index]]["rows"].append(row)
    return parts


def as_script(payload: Payload) -> bytes:
    """Write a payload as the script that hands it to the page."""
    text = json.dumps(payload, default=packed, separators=(",", ":"), allow_nan=False, check_circular=False)
    # Only ASCII and no markup, so that the file is inert under any content type or encoding.
    return b"brakeline.receive(%s);\n" % text.replace("<", "\\u003c").encode()


def digest(*parts: bytes) -> str:
    """Make a short digest, for a file's name or a run's key."""
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]
