"""The program of a helper process. `helpers.py` starts it, and gives its work on standard input."""

import os
import pickle
import sys

from brakeline.store.code import code_digests
from pipelines.tuning import tune_process


def measure_ahead() -> None:
    """Measure batches into their checkpoints, until one is met that the pipeline has done."""
    if pickle.load(sys.stdin.buffer) != code_digests():
        sys.exit(1)  # Brakeline was upgraded after the job began
    from brakeline.io.folders.locate import open_folder
    from brakeline.io.settings import read_settings
    from brakeline.measure.batches import measure_batch, read_checkpoint

    data, out, settings_files, batches = pickle.load(sys.stdin.buffer)
    for sources, checkpoint in batches:
        url = f"{out}/{checkpoint}"
        if read_checkpoint(url, ["source"]) is not None:
            return
        measure_batch(open_folder(data), sources, read_settings(settings_files), url, threads=1)
        os.write(sys.stdout.fileno(), b".")  # fails once the job is gone, which ends this process too


if __name__ == "__main__":
    tune_process()
    measure_ahead()
