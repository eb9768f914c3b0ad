"""What `brakeline.judge` returns."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.settings import Settings
from brakeline.measure.geometry.kinds import geometry_of
from brakeline.measure.logs import batch_of
from brakeline.measure.recordings.runs import Run
from brakeline.measure.repair import repair
from brakeline.measure.setups import set_up
from brakeline.measure.user_metrics import run_samples
from brakeline.messages import message
from brakeline.report.notebook.tables import run_html, runs_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOT_MARGIN_S = 1.0


class LoggedRun(NamedTuple):
    """A run's samples, with its start and end before they are rounded for `runs`."""

    run: Run
    start_s: float
    end_s: float


class JudgedRun:
    """One run with its verdict.

    Attributes:
        row: Its row of the table `runs`.
        checks: Its rows of the table `checks`: those that failed, warn or cannot be verified.
    """

    def __init__(
        self, row: dict[str, Any], checks: pl.DataFrame, logged: LoggedRun | None, settings: Settings
    ) -> None:
        self.row, self.checks = row, checks
        self._logged, self._settings = logged, settings

    @cached_property
    def samples(self) -> pl.DataFrame:
        """The channels from start to end, as a metric gets them. Acceleration and yaw rate are filtered.

        Raises BrakelineError for a row of a result sheet, which has none.
        """
        return self._samples_with(margin_s=0.0)

    def plot(self) -> "Figure":
        """Give a matplotlib figure of speeds, acceleration and lateral positions, with the events.

        Raises BrakelineError for a row of a result sheet, which has no samples.
        """
        from brakeline.report.notebook.figure import run_figure  # matplotlib is slow to load

        return run_figure(self.row, self._samples_with(_PLOT_MARGIN_S))

    def _samples_with(self, margin_s: float) -> pl.DataFrame:
        if self._logged is None:
            raise BrakelineError(message("The run is known only from a result sheet."))
        row, rules, batch = self.row, self._settings.rules, batch_of(self._logged.run)
        edition = rules.editions[row["protocol"]][row["edition"]]
        scenario = rules.scenario(edition, row["scenario"])
        runs = set_up(batch.runs, edition, row["scenario"], scenario, self._settings.vehicles)
        with np.errstate(all="ignore"):
            signals = repair(replace(batch, runs=runs), edition.measuring, geometry_of(scenario))
        cut = self._logged.run.cut
        as_logged = replace(batch, channels={name: cut[name] for name in cut.channels})
        start_s, end_s = self._logged.start_s - margin_s, self._logged.end_s + margin_s
        return run_samples(as_logged, signals.batch, 0, start_s, end_s)

    def __repr__(self) -> str:
        names = ["vehicle_id", "run_id", "status", "outcome", "reduction_rate"]
        if self.row["simulated"]:
            names.append("simulated")
        return "JudgedRun(" + ", ".join(f"{name}={self.row[name]!r}" for name in names) + ")"

    def _repr_html_(self) -> str:
        return run_html(self.row, self.checks)


class JudgedRuns(list[JudgedRun]):
    """The runs of a log.

    Attributes:
        rejects: The rows of the table `rejects` for what could not be used.
    """

    def __init__(self, runs: Iterable[JudgedRun], rejects: pl.DataFrame, remarks: Sequence[str]) -> None:
        super().__init__(runs)
        self.rejects, self._remarks = rejects, remarks

    def _repr_html_(self) -> str:
        return runs_html([run.row for run in self], self._remarks)
