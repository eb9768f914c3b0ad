"""Why a run cannot be measured. The first problem found for a run is the one reported."""

from collections.abc import Callable

import numpy as np
import polars as pl

from brakeline.measure.signals import Signals
from brakeline.measure.tolerances import Facts
from brakeline.messages import parts_json
from brakeline.model.batch import Batch, Floats, Mask


class Problems:
    """The reject reason and message of each run of a batch; None for a run that can be measured."""

    def __init__(self, run_count: int) -> None:
        self.reason: list[str | None] = [None] * run_count
        self.message: list[str | None] = [None] * run_count

    def add(self, where: Mask, reason: str, message: Callable[[int], str]) -> None:
        """Reject the marked runs that have no problem yet. `message` takes a run's number."""
        for run in np.flatnonzero(where).tolist():
            if self.reason[run] is None:
                self.reason[run], self.message[run] = reason, message(run)

    def add_gap(self, signals: Signals, channel: str, from_s: Floats, to_s: Floats) -> None:
        """Reject the runs in which the channel has a long gap between those times."""
        gap_s = signals.gap_at_s(channel, from_s, to_s)
        self.add(
            ~np.isnan(gap_s),
            "gap",
            lambda run: (
                f"{channel} is null, frozen or missing for too long to bridge, from {gap_s[run]:.2f} s, "
                "while the run is being measured. "
                "Export the log again if the logger has the samples, or repeat the run."
            ),
        )


def facts_frame(batch: Batch, facts: Facts, problems: Problems) -> pl.DataFrame:
    """Return a row per run: its descriptors, its facts with NaN as null, and its problem if it has one."""
    columns = [
        pl.Series(name, values, nan_to_null=True)
        if values.dtype.kind != "U"
        else pl.Series(name, values.tolist())
        for name, values in facts.items()
    ]
    columns += [
        pl.Series("reason", problems.reason, pl.String),
        pl.Series("message", problems.message, pl.String),
        pl.Series("message_parts", list(map(parts_json, problems.message)), pl.String),
    ]
    return batch.runs.hstack(columns)
