"""Read a channel of any Arrow type as 64-bit floats."""

from contextlib import suppress

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.messages import message
from brakeline.model.batch import Floats, Mask
from brakeline.model.channels import FLAGS

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_TO_FLOATS = pc.CastOptions.unsafe(pa.float64())
_BLANKS = ["", "-", "nan", "na", "n/a", "#n/a", "null", "none", "novalue"]


def as_floats(name: str, column: pa.Array) -> tuple[Floats, Mask | None]:
    """Give the values, with NaN for null. For text, also mark the values that are no number."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if name in FLAGS and column.type in (pa.binary(), pa.large_binary(), pa.binary_view()):
        with suppress(pa.ArrowInvalid):
            column = column.cast(pa.string())
    kind, not_numbers = column.type, None
    if pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind):
        values, not_numbers = _from_text(name, column)
    elif name == "time_s" and (pa.types.is_timestamp(kind) or pa.types.is_duration(kind)):
        values = cast_to_floats(column.cast(pa.int64())) / _PER_SECOND[kind.unit]
    elif pa.types.is_float32(kind):
        values = widened(cast_to_floats(column))
    elif is_numeric(kind) or (name in FLAGS and pa.types.is_boolean(kind)):
        values = cast_to_floats(column)
    else:
        raise Reject(
            "bad_value",
            message("The column {name} is of type {kind}. Store it as numbers.", name=name, kind=kind),
        )
    if name in FLAGS and not pa.types.is_boolean(kind):
        values = np.where(np.isnan(values), np.nan, values > 0.5)
    return values, not_numbers


def is_numeric(kind: pa.DataType) -> bool:
    """Tell whether a column of this type can be cast to floats."""
    return any(
        test(kind)
        for test in (pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, pa.types.is_null)
    )


def widened(values: Floats) -> Floats:
    """Recover the decimals behind 32-bit floats. 50.55 is stored as 50.549999, which would round down."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (6 - np.floor(np.log10(np.abs(values))))
        decimal = np.round(values * scale) / scale
        return np.where(decimal.astype(np.float32) == values, decimal, values)


def cast_to_floats(column: pa.Array) -> Floats:
    """Give the values, with NaN for null. Raises ArrowInvalid for text that is not a plain number."""
    if not pa.types.is_float64(column.type):
        column = pc.call_function("cast", [column], _TO_FLOATS)  # quicker than Array.cast, for short logs
    return column.to_numpy(zero_copy_only=False)


def _from_text(name: str, column: pa.Array) -> tuple[Floats, Mask | None]:
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        is_padded = len(column) and (column[0].as_py() or "").startswith(" ")
        return cast_to_floats(
            pc.ascii_trim_whitespace(column) if is_padded else column
        ), None  # the usual case
    text = (
        pl.Series(column)
        .str.normalize("NFKC")
        .str.strip_chars()
        .str.to_lowercase()
        .str.replace("−", "-", literal=True)
    )
    if name in FLAGS:
        # Python writes a word that it holds as bytes as b'On'.
        text = text.str.replace(r"""^b(?:'(.*)'|"(.*)")$""", "${1}${2}").str.strip_chars()
        text = text.replace({"true": "1", "false": "0", "on": "1", "off": "0"})
    values = text.cast(pl.Float64, strict=False)
    return values.to_numpy(), (values.is_null() & ~text.is_in(_BLANKS)).fill_null(False).to_numpy()
