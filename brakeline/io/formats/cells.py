"""Cut the wanted cells out of plain rows of text, without parsing the other cells.

Arrow's CSV reader copies every cell, and polars does not check a row's width when it skips columns.
Finding the delimiters with numpy is as quick as polars, and shows exactly whether each row is whole.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from brakeline.model.batch import Indices

_NEWLINE, _RETURN, _SPACE = b"\n\r "
_STRIPE_BYTES = 2**18  # so that the masks stay in the processor's cache


def cut_cells(block: bytes, delimiter: str, width: int, chosen: Sequence[int]) -> pa.Array | None:
    """Give the cells of the chosen columns, one column after another. Rows without any value are left out.

    `block` is UTF-8 and ends with a line break. None means that it has quotes or a line of another width,
    and needs the careful reader.
    """
    if b'"' in block or (b"#" in block and (block.startswith(b"#") or b"\n#" in block)):
        return None
    characters, columns = np.frombuffer(block, np.uint8), np.asarray(chosen)
    find = _between_spaces if delimiter == " " else partial(_between_delimiters, ord(delimiter))
    stripes, begin = [], 0
    while begin < len(block):
        end = block.find(b"\n", begin + _STRIPE_BYTES) + 1 or len(block)
        if (bounds := find(characters[begin:end], width, columns)) is None:
            return None
        stripes.append(bounds + begin)
        begin = end
    bounds = np.concatenate(stripes, dtype=np.int32)
    filled = (bounds[..., 1] > bounds[..., 0]).any(axis=1)
    offsets = (bounds if filled.all() else bounds[filled]).ravel()
    if not len(offsets):
        return pa.array([], pa.string())
    # In this view of the block, every second string is a wanted cell, and the others lie between them.
    view = pa.Array.from_buffers(
        pa.string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(block)]
    )
    return view.take(np.arange(0, len(offsets), 2).reshape(-1, len(columns)).T.ravel())


def _between_delimiters(
    delimiter: int, characters: np.ndarray, width: int, columns: Indices
) -> Indices | None:
    """Give the start and the end of each cell, by row and column."""
    is_end = characters == _NEWLINE
    rows = np.count_nonzero(is_end)
    is_end |= characters == delimiter
    (ends,) = is_end.nonzero()
    line_ends = ends[width - 1 :: width]
    if len(ends) != rows * width or not (characters[line_ends] == _NEWLINE).all():
        return None
    ends = ends.reshape(rows, width)
    bounds = np.empty((rows, len(columns), 2), np.intp)
    bounds[..., 0], bounds[..., 1] = ends[:, columns - 1] + 1, ends[:, columns]
    if columns[0] == 0:
        bounds[0, 0, 0], bounds[1:, 0, 0] = 0, line_ends[:-1] + 1
    if columns[-1] == width - 1:
        for _ in range(2):  # a Windows program that writes in text mode ends its lines with two returns
            bounds[:, -1, 1] -= characters[bounds[:, -1, 1] - 1] == _RETURN
    return bounds


def _between_spaces(characters: np.ndarray, width: int, columns: Indices) -> Indices | None:
    """Do the same where any run of spaces and tabs separates the cells."""
    is_blank = np.concatenate([[True], characters <= _SPACE])
    (edges,) = (is_blank[1:] != is_blank[:-1]).nonzero()
    edges_per_line = np.searchsorted(edges, (characters == _NEWLINE).nonzero()[0], "right")
    edges_per_line[1:] -= edges_per_line[:-1].copy()
    if not ((edges_per_line == 2 * width) | (edges_per_line == 0)).all():
        return None
    return edges.reshape(-1, width, 2).take(columns, axis=1)
