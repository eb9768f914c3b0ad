"""The work of a helper process. It stands apart so that a helper imports only what measures."""

from collections.abc import Mapping, Sequence

from brakeline.io.folders.locate import open_folder
from brakeline.io.settings import read_settings
from brakeline.io.source import Source
from brakeline.measure.batches import measure_batch, read_checkpoint
from brakeline.store.code import CodeDigests, code_digests


def measure_ahead(
    code: CodeDigests,
    data: str,
    settings_files: Mapping[str, bytes],
    batches: Sequence[tuple[Sequence[Source], str]],
) -> int:
    """Measure batches into their checkpoints, until one is met that the pipeline has done. Give how many."""
    if code != code_digests():
        return 0  # Brakeline was upgraded after the job began
    for count, (sources, checkpoint) in enumerate(batches):
        if read_checkpoint(checkpoint, ["source"]) is not None:
            return count
        measure_batch(open_folder(data), sources, read_settings(settings_files), checkpoint, threads=1)
    return len(batches)
