"""Tell a log that has a row for each value, and not for each sample."""

import pyarrow as pa
import pyarrow.compute as pc

from brakeline.io.tracks.logger_table import LoggerTable, is_text
from brakeline.io.tracks.profile import CHANNEL_UNITS, LongTable
from brakeline.prepare.drafts.usual_names import USUAL_NAMES, UsualName, columns_named

_MOST_SIGNALS = 2000
_FEWEST_KNOWN_SIGNALS = 3
_VALUES = [
    UsualName("(?:signal|phys(?:ical)?|field)?(?:value|val|reading|data|measurement)|値|計測値|測定値")
]
_UNITS = [UsualName("(?:signal)?units?|単位")]


def find_long_table(table: pa.Table) -> LongTable | None:
    """Find the column whose cells name channels, and the column of their values."""
    source = LoggerTable(table)
    if source.has("vut_speed_kph") or len(set(table.column_names)) < table.num_columns:
        return None
    name = next((name for name in table.column_names if _names_channels(source.column(name))), None)
    if name is None:
        return None
    others = [field for field in table.schema if field.name != name]
    units = [column.name for column in columns_named(_UNITS, others)]
    values = [column.name for column in columns_named(_VALUES, others)]
    # Without a telling name, the values are in the last column.
    values += [field.name for field in reversed(others) if field.name not in units]
    return LongTable(name, values[0], units[0] if units else None) if values else None


def _names_channels(column: pa.ChunkedArray) -> bool:
    if not is_text(column.type):
        return False
    cells = pc.unique(column.cast(pa.string())).drop_null()
    if len(cells) > _MOST_SIGNALS:
        return False
    fields = [pa.field(cell, pa.float64()) for cell in cells.to_pylist()]
    known = {field.name for field in fields if field.name in CHANNEL_UNITS}
    for usual in USUAL_NAMES.values():
        known.update(named.name for named in columns_named(usual, fields))
    return len(known) >= _FEWEST_KNOWN_SIGNALS
