"""Draw the paper's figures. The first four are the graphs of the published night study."""

from collections.abc import Callable, Sequence
from io import BytesIO
from typing import NamedTuple

import numpy as np
import polars as pl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from brakeline.messages import joined, label, message, translate
from brakeline.report.paper.proposal import Proposal
from brakeline.report.plot_style import BLUE, GREY, INK, ORANGE, RED, SVG_METADATA, styled

# Those of Linux, Windows and macOS.
_JAPANESE_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans JP", "IPAexGothic", "IPAGothic", "TakaoGothic"),
    *("Yu Gothic", "Meiryo", "MS Gothic", "Hiragino Sans"),
)
_SIZE_INCHES, _PNG_DPI = (7.2, 2.75), 200
_MOST_BARS = 200  # more are drawn as one outline


class PaperFigure(NamedTuple):
    """One figure, with the stem of its files."""

    stem: str
    title: str
    draw: Callable[[Axes, Proposal], None]


def japanese_font() -> str | None:
    """Name a font on this machine that has Japanese."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return next((name for name in _JAPANESE_FONTS if name in installed), None)


def drawn(figure: PaperFigure, proposal: Proposal, formats: Sequence[str]) -> dict[str, bytes]:
    """Draw a figure in the running command's language, and give its files by name."""
    families = [*filter(None, [japanese_font()]), "sans-serif"]
    files = {}
    with styled({"font.family": families}):
        canvas = Figure(figsize=_SIZE_INCHES, layout="constrained")
        axes = canvas.subplots()
        figure.draw(axes, proposal)
        axes.set_title(translate(figure.title), loc="left", fontsize=10)
        one = proposal.comparison
        subject = [label("protocol", one.protocol) + f" {one.system}", *proposal.labels]
        canvas.supxlabel(translate(joined(subject, " · ")), x=0.01, ha="left", fontsize=7, color=GREY)
        for kind in formats:
            content = BytesIO()
            canvas.savefig(
                content, format=kind, dpi=_PNG_DPI, metadata=SVG_METADATA if kind == "svg" else None
            )
            files[f"{figure.stem}.{kind}"] = content.getvalue()
    return files


def _bars(axes: Axes, values: pl.Series, colour: str, name: str = "", first: int = 1) -> None:
    places = np.arange(first, first + len(values))
    if len(values) > _MOST_BARS:
        axes.stairs(
            values, np.append(places, places[-1] + 1) - 0.5, fill=True, color=colour, label=translate(name)
        )
    elif len(values):
        axes.bar(places, values, 0.8, color=colour, label=translate(name))


def _name_axes(axes: Axes, across: str, up: str) -> None:
    axes.set(xlabel=translate(across), ylabel=translate(up))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(False, axis="x")


def _say_empty(axes: Axes, words: str) -> None:
    axes.text(0.5, 0.6, translate(words), transform=axes.transAxes, ha="center", color=GREY)
    axes.set(xticks=[], yticks=[])


def _case_errors(axes: Axes, proposal: Proposal) -> None:
    errors = proposal.cases["score_error"].sort()
    lower, higher = errors.filter(errors < 0), errors.filter(errors > 0)
    _bars(axes, lower, ORANGE)
    _bars(axes, higher, BLUE, first=len(lower) + 1)
    axes.axhline(0, color=INK, lw=0.6)
    across = message(
        "Cases with an error, in order of error. Cases with none: {count:,}", count=(errors == 0).sum()
    )
    _name_axes(axes, across, message("Score error (points)"))
    if not len(lower) + len(higher):
        _say_empty(axes, message("No case has a score error."))


def _vehicle_errors(axes: Axes, proposal: Proposal) -> None:
    vehicles = proposal.vehicles.sort("judged_error", "score_error").with_row_index("place", 1)
    _bars(axes, vehicles["score_error"], BLUE, message("Score error"))
    for within, colour, marker, name in (
        (True, INK, "o", message("Judged error")),
        (False, RED, "D", message("Outside the tolerance")),
    ):
        if not (rows := vehicles.filter(within_tolerance=within)).is_empty():
            axes.plot(rows["place"], rows["judged_error"], marker, c=colour, ms=3, label=translate(name))
    if (tolerated := proposal.summary["tolerated_points"]) is not None:
        axes.axhline(-tolerated, color=GREY, lw=0.8, ls="--")
        axes.axhline(tolerated, color=GREY, lw=0.8, ls="--", label=translate(message("Tolerance")))
    reach = 1.15 * max(
        tolerated or 0.1, proposal.summary["judged_worst_error"], proposal.summary["worst_error"]
    )
    axes.set_ylim(-reach, reach)
    _name_axes(axes, message("Vehicles, in order of error"), message("Score error (points)"))
    _legend(axes)


def _vehicle_runs(axes: Axes, proposal: Proposal) -> None:
    vehicles = proposal.vehicles.sort("runs_current", "runs_strategy")
    _bars(axes, vehicles["runs_current"], ORANGE, message("As now"))
    places, name = np.arange(1, vehicles.height + 1), translate(label("strategy", proposal.strategy))
    axes.plot(places, vehicles["runs_strategy"], "o", c=INK, ms=3, label=f" {name}")
    axes.set_ylim(0, None)
    _name_axes(axes, message("Vehicles, in order of their runs now"), message("Valid runs"))
    _legend(axes)


def _predata_gaps(axes: Axes, proposal: Proposal) -> None:
    gaps = proposal.gaps
    under = gaps.filter("under_threshold")["gap_size_kph"]
    _bars(axes, under, ORANGE, message("Under the threshold: no retest"))
    _bars(axes, gaps["gap_size_kph"][len(under) :], BLUE, first=len(under) + 1)
    _name_axes(axes, message("Cases of type C, in order of gap"), message("Size of the gap (km/h)"))
    if gaps.is_empty():
        _say_empty(axes, message("No case with pre-data had contact on its first run."))
    elif proposal.threshold_kph is not None:
        name = message("Threshold, {threshold:g} km/h", threshold=proposal.threshold_kph)
        axes.axhline(proposal.threshold_kph, color=INK, lw=0.8, ls="--", label=translate(name))
        _legend(axes)


def _beside_noise(axes: Axes, proposal: Proposal) -> None:
    rows, verdict = proposal.comparison.shown, proposal.comparison.verdict
    bars = axes.barh(range(len(rows)), [row["score_error_rms"] for row in rows], 0.6, color=BLUE)
    axes.bar_label(bars, [f"{row['score_error_rms']:.2f}" for row in rows], padding=3)
    axes.set_yticks(range(len(rows)), [translate(label("strategy", row["strategy"])) for row in rows])
    axes.axvline(verdict["retest_noise"], color=RED, lw=1.2, label=translate(message("Retest noise")))
    if verdict["retest_noise_low"] is not None:
        limits = verdict["retest_noise_low"], verdict["retest_noise_high"]
        axes.axvspan(*limits, color=RED, alpha=0.12, lw=0, zorder=0, label=translate(message("95% interval")))
    axes.margins(x=0.08)
    axes.set(xlabel=translate(message("Root mean square of the score error (points)")), xlim=(0, None))
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    _legend(axes)


def _legend(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, handlelength=1.4)


CASE_ERRORS = PaperFigure("1-error-by-case", message("Figure 1. Score error by case"), _case_errors)
VEHICLE_ERRORS = PaperFigure(
    "2-error-by-vehicle", message("Figure 2. Score error by vehicle"), _vehicle_errors
)
VEHICLE_RUNS = PaperFigure("3-runs-by-vehicle", message("Figure 3. Runs by vehicle"), _vehicle_runs)
PREDATA_GAPS = PaperFigure(
    "4-gaps-from-predata", message("Figure 4. First runs against pre-data"), _predata_gaps
)
NOISE = PaperFigure(
    "5-error-and-noise", message("Figure 5. Each strategy beside the test's noise"), _beside_noise
)
FIGURES = (CASE_ERRORS, VEHICLE_ERRORS, VEHICLE_RUNS, PREDATA_GAPS, NOISE)
