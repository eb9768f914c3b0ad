"""Why a run cannot be measured. The first problem found for a run is the one reported."""

from collections.abc import Callable

import numpy as np
import polars as pl

from brakeline.measure.sensors.coarse import coarse_step_m
from brakeline.measure.signals import Signals
from brakeline.messages import message, parts_json
from brakeline.model.batch import Batch, FactValues, Floats, Mask
from brakeline.model.facts.fact import PARTS, TEXT
from brakeline.model.facts.registry import STORED_FACTS


class Problems:
    """The reject reason and message of each run of a batch; None for a run that can be measured."""

    def __init__(self, run_count: int) -> None:
        self.reason: list[str | None] = [None] * run_count
        self.message: list[str | None] = [None] * run_count

    def add(self, where: Mask, reason: str, describe: Callable[[int], str]) -> None:
        """Reject the marked runs that have no problem yet. `describe` takes a run's number."""
        for run in np.flatnonzero(where).tolist():
            if self.reason[run] is None:
                self.reason[run], self.message[run] = reason, describe(run)

    def add_gap(self, signals: Signals, channel: str, from_s: Floats, to_s: Floats) -> None:
        """Reject the runs in which the channel has a long gap between those times."""
        gap_s = signals.gap_at_s(channel, from_s, to_s)
        self.add(
            ~np.isnan(gap_s),
            "gap",
            lambda run: message(
                "{channel} is null, frozen or missing for too long to bridge, from {gap_s:.2f} s, while "
                "the run is being measured. Export the log again if the logger has the samples, or repeat "
                "the run.",
                channel=channel,
                gap_s=gap_s[run],
            ),
        )

    def add_coarse_positions(self, logged: Batch, from_s: Floats, to_s: Floats, most_m: float) -> None:
        """Reject the runs with a position that is stored in steps of over `most_m` between those times."""
        vehicle_m = coarse_step_m(logged, "vut", from_s, to_s, most_m)
        target_m = coarse_step_m(logged, "target", from_s, to_s, most_m)
        step_m = np.fmax(vehicle_m, target_m)
        self.add(
            ~np.isnan(step_m),
            "bad_value",
            lambda run: message(
                "The position in {channels} is stored in steps of {step:.2f} m, which cannot meet the test "
                "methods' ±{accuracy:g} m. Export degrees to eight places or more, and metres to the "
                "millimetre, as float64.",
                channels="target_x_m, target_y_m" if np.isnan(vehicle_m[run]) else "vut_x_m, vut_y_m",
                step=step_m[run],
                accuracy=most_m / 2,
            ),
        )


def facts_frame(batch: Batch, facts: FactValues, problems: Problems) -> pl.DataFrame:
    """Return a row per run: its descriptors, its facts with NaN as null, and its problem if it has one.

    Each fact gets the type that the registry declares. Raises UnknownFactError for any other name.
    """
    columns = []
    for name, values in facts.items():
        dtype = STORED_FACTS[name].dtype
        if name + PARTS in STORED_FACTS:
            if values.any():
                columns += _message_columns(name, values.tolist())
        elif dtype == TEXT:
            columns.append(pl.Series(name, values.tolist(), TEXT))
        else:
            column = pl.Series(name, values, nan_to_null=True)
            columns.append(column if column.dtype == dtype else column.cast(dtype))
    columns.append(pl.Series("reason", problems.reason, TEXT))
    return batch.runs.hstack(columns + _message_columns("message", problems.message))


def _message_columns(name: str, messages: list[str | None]) -> list[pl.Series]:
    parts = list(map(parts_json, messages))
    return [pl.Series(name, messages, TEXT), pl.Series(name + PARTS, parts, TEXT)]
