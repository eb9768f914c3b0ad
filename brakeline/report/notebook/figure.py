"""Draw one run against time."""

import io
from collections.abc import Mapping
from typing import Any

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brakeline.messages import translate
from brakeline.report.notebook.tables import SIMULATED
from brakeline.report.plot_style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SVG_METADATA, styled

_PANELS = {
    "km/h": ("vut_speed_kph", "target_speed_kph"),
    "m/s²": ("vut_accel_mps2",),
    "m": ("vut_y_m", "target_y_m"),
}
_EVENTS = {"fcw_time_s": PINK, "aebs_time_s": GREEN, "impact_time_s": RED}


class _NotebookFigure(Figure):
    """Shows itself in Jupyter without pyplot, which would keep every figure and may open a window."""

    def _repr_svg_(self) -> str:
        drawing = io.StringIO()
        with styled():
            self.savefig(drawing, format="svg", metadata=SVG_METADATA)
        return drawing.getvalue()


def run_figure(row: Mapping[str, Any], samples: pl.DataFrame) -> Figure:
    """Draw a row of `runs` with its samples. Lines are labelled with the names of their columns."""
    time_s = samples["time_s"].to_numpy()
    with styled():
        figure = _NotebookFigure(figsize=(8, 6), layout="constrained")
        panels = figure.subplots(len(_PANELS), sharex=True)
        for axes, (unit, names) in zip(panels, _PANELS.items(), strict=True):
            for name, colour in zip(names, (BLUE, ORANGE), strict=False):
                axes.plot(time_s, samples[name].to_numpy(), color=colour, label=name)
            _mark_events(axes, row, with_labels=axes is panels[0])
            axes.set_ylabel(unit)
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        panels[-1].set_xlabel("time_s")
        figure.suptitle(_title(row))
    return figure


def _mark_events(axes: Axes, row: Mapping[str, Any], with_labels: bool) -> None:
    label = "start_time_s – end_time_s" if with_labels else None
    axes.axvspan(row["start_time_s"], row["end_time_s"], color=GREY, alpha=0.08, label=label)
    for name, colour in _EVENTS.items():
        if row[name] is not None:
            axes.axvline(row[name], color=colour, linestyle="--", label=name if with_labels else None)


def _title(row: Mapping[str, Any]) -> str:
    words = [row[name] for name in ("vehicle_id", "run_id", "scenario", "system", "status", "outcome")]
    if row["simulated"]:
        words.append(translate(SIMULATED))
    return " · ".join(filter(None, words))
