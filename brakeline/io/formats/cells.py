"""Cut the wanted cells out of plain rows of text, without parsing the other cells.

Arrow's CSV reader copies every cell, and polars does not check a row's width when it skips columns.
Finding the delimiters with numpy is as quick as polars, and shows exactly whether each row is whole.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from brakeline.model.batch import Indices

_NEWLINE, _RETURN, _SPACE = b"\n\r "


def cut_cells(block: bytes, delimiter: str, width: int, chosen: Sequence[int]) -> pa.Array | None:
    """Give the cells of the chosen columns, one column after another. Rows without any value are left out.

    `block` is UTF-8 and ends with a line break. None means that it has quotes or a line of another width,
    and needs the careful reader.
    """
    if b'"' in block or (b"#" in block and (block.startswith(b"#") or b"\n#" in block)):
        return None
    characters, columns = np.frombuffer(block, np.uint8), np.asarray(chosen)
    if delimiter == " ":
        bounds = _between_spaces(characters, width, columns)
    else:
        bounds = _between_delimiters(characters, ord(delimiter), width, columns)
    if bounds is None:
        return None
    starts, ends = bounds
    filled = (ends > starts).any(axis=1)
    offsets = np.stack([starts, ends], axis=-1)[filled].astype(np.int32).ravel()
    if not len(offsets):
        return pa.array([], pa.string())
    # In this view of the block, every second string is a wanted cell, and the others lie between them.
    view = pa.Array.from_buffers(
        pa.string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(block)]
    )
    return view.take(np.arange(0, len(offsets), 2).reshape(-1, len(columns)).T.ravel())


def _between_delimiters(
    characters: np.ndarray, delimiter: int, width: int, columns: Indices
) -> tuple[Indices, Indices] | None:
    is_end = characters == _NEWLINE
    rows = np.count_nonzero(is_end)
    is_end |= characters == delimiter
    ends = np.flatnonzero(is_end)
    if len(ends) != rows * width or not (characters[ends[width - 1 :: width]] == _NEWLINE).all():
        return None
    cells = np.arange(0, len(ends), width)[:, None] + columns
    starts, ends = np.where(cells > 0, ends[cells - 1] + 1, 0), ends[cells]
    for _ in range(2):  # a Windows program that writes in text mode ends its lines with two returns
        ends[:, -1] -= characters[ends[:, -1] - 1] == _RETURN
    return starts, ends


def _between_spaces(characters: np.ndarray, width: int, columns: Indices) -> tuple[Indices, Indices] | None:
    is_blank = np.concatenate([[True], characters <= _SPACE])
    edges = np.flatnonzero(is_blank[1:] != is_blank[:-1])  # each cell's start, then its end
    edges_per_line = np.diff(
        np.searchsorted(edges, np.flatnonzero(characters == _NEWLINE), "right"), prepend=0
    )
    if not ((edges_per_line == 2 * width) | (edges_per_line == 0)).all():
        return None
    cells = edges.reshape(-1, width, 2)[:, columns]
    return cells[..., 0], cells[..., 1]
