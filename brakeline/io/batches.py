"""Pack files into batches of about the same size, which are the units of work for measuring."""

from collections.abc import Sequence

from brakeline.io.source import Source

BATCH_BYTES = 48 * 2**20
_FILE_COST_BYTES = 4096  # opening a file costs about as much as reading this much more of it


def pack(sources: Sequence[Source], min_count: int = 1) -> list[list[Source]]:
    """Pack the files in their order into batches of about 48 MB, or smaller ones to get `min_count`."""
    costs_bytes = [source.size_bytes + _FILE_COST_BYTES for source in sources]
    batch_bytes = min(BATCH_BYTES, sum(costs_bytes) // min_count + 1)
    batches: list[list[Source]] = []
    filled_bytes = batch_bytes
    for source, cost_bytes in zip(sources, costs_bytes, strict=True):
        if filled_bytes >= batch_bytes:
            batches.append([])
            filled_bytes = 0
        batches[-1].append(source)
        filled_bytes += cost_bytes
    return batches
