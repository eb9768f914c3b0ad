"""Plots as SVG files, for a report or a slide. They need no browser, unlike the pages' charts."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brakeline.model.case import FALSE_REACTION
from brakeline.model.tables.schema import CASE
from brakeline.report.site.names import safe, slug
from brakeline.report.site.shell import terms
from brakeline.report.site.tables import Tables
from brakeline.report.site.traces import trace_payloads

Row = Mapping[str, Any]
Plot = tuple[str, bytes]  # a file's stem, and its content

# As in web/chart.js: Okabe and Ito's colours, each with a dash and a marker of its own.
_SERIES = (
    ("#0072b2", "-", "o"),
    ("#e69f00", "--", "s"),
    ("#009e73", ":", "D"),
    ("#cc79a7", "-.", "^"),
    ("#14263a", "--", "x"),
    ("#56b4e9", "-.", "*"),
)
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, so the reader's own fonts draw the Japanese
    "svg.hashsalt": "brakeline",  # the same results give the same bytes
    "text.parse_math": False,  # a dollar sign in a user's name is no formula
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6eaef",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def plots(tables: Tables, japanese: bool) -> list[Plot]:
    """Draw one vehicle's rates and each of its cases, or else the programme's scores and score errors."""
    plotter = _Plotter(tables, japanese)
    with _styled():
        if tables.only is None:
            return [*plotter.scores_by_year(), *plotter.score_errors()]
        return [*plotter.rates(), *plotter.cases()]


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # fonts only measure the text here
        yield


class _Plotter:
    def __init__(self, tables: Tables, japanese: bool) -> None:
        self._tables, self._japanese, self._terms = tables, japanese, terms()

    def _say(self, english: str, japanese: str) -> str:
        return japanese if self._japanese else english

    def _term(self, kind: str, code: str | None) -> str:
        return self._say(*self._terms[kind].get(code or "", [code or ""] * 2))

    def _saved(self, figure: Figure, title: list[str], rows: pl.DataFrame, *stem: object) -> Plot:
        """Add the title and the labels that the figures need, and write the file."""
        is_provisional = "points_basis" in rows.columns and "provisional" in rows["points_basis"]
        labels = [
            self._say("Simulated data", "シミュレーションデータ") * bool(rows["simulated"].any()),
            self._term("points_basis", "provisional") * is_provisional,
            f"Brakeline {self._tables.release.release_id}",
        ]
        figure.suptitle(" · ".join(filter(None, title)), x=0.1, ha="left", fontweight="bold")
        figure.text(0.1, 0.015, " · ".join(filter(None, labels)), color="#566578", fontsize=8)
        content = io.BytesIO()
        figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
        return "_".join(safe(str(part)) for part in stem if part), content.getvalue()

    def rates(self) -> Iterator[Plot]:
        is_tested = pl.col("basis") != "not_tested"  # the others leave a gap in their line
        base = self._tables["cases"].filter(pl.col("variant") == "base")
        base = base.filter(is_tested.any().over("protocol", "lighting", "scenario", "system"))
        base = base.with_columns(pl.when(is_tested).then("reduction_rate"))
        for (protocol, lighting), cases in base.group_by("protocol", "lighting", maintain_order=True):
            figure, (axes,) = _figure(1)
            ladders = cases.group_by("scenario", "system", maintain_order=True)
            for index, ((name, ladder), (color, dash, marker)) in enumerate(zip(ladders, cycle(_SERIES))):
                # Ladders often lie on one another at 1.00, so later markers are open and larger.
                look: Row = {"c": color, "ls": dash, "marker": marker, "ms": 4 + 2 * index, "mfc": "none"}
                axes.plot(ladder["test_speed_kph"], ladder["reduction_rate"], label=" ".join(name), **look)
            axes.set(xlabel=self._say("Test speed (km/h)", "試験車速（km/h）"), ylim=(-0.04, 1.08))
            axes.set(ylabel=self._say("Speed-reduction rate", "速度低減率"))
            axes.set_xticks(cases["test_speed_kph"].unique())
            axes.legend()
            vehicle_id = cases["vehicle_id"][0]
            title = [vehicle_id, self._term("protocol", protocol), self._term("lighting", lighting)]
            rows = cases.select("simulated")  # a rate does not depend on the points table
            yield self._saved(figure, title, rows, slug(vehicle_id), protocol, lighting, "rates")

    def cases(self) -> Iterator[Plot]:
        runs = self._tables.stored_runs.filter(pl.col("attempt").is_null()).sort("started_at")
        traces = dict(zip(runs["key"], trace_payloads(self._tables, runs), strict=True))
        drawn = runs.filter(pl.col("key").is_in([key for key in traces if "missing" not in traces[key]]))
        for _, repeats in drawn.group_by(*CASE, maintain_order=True):
            figure, (speed, decel) = _figure(2)
            for run, (color, dash, _) in zip(repeats.iter_rows(named=True), cycle(_SERIES)):
                trace = traces[run["key"]]
                time_s = np.array(trace["time_s"]) - (run["start_time_s"] or trace["time_s"][0])
                for axes, name in ((speed, "vut_speed_kph"), (decel, "decel_mps2")):
                    axes.plot(time_s, np.array(trace[name], float), dash, color=color, label=self._run(run))
            speed.set(ylabel=self._say("Speed (km/h)", "速度（km/h）"), ylim=(0, None))
            speed.legend(loc="lower left")
            decel.set(ylabel=self._say("Deceleration (m/s²)", "減速度（m/s²）"))
            decel.set(xlabel=self._say("Time from the start (s)", "計測開始からの時間（s）"))
            case = repeats.row(0, named=True)
            kph = "" if case["test_speed_kph"] is None else f"{case['test_speed_kph']:g}"
            variant = None if case["variant"] == "base" else case["variant"]
            title = [
                case["vehicle_id"],
                self._term("protocol", case["protocol"]),
                self._term("lighting", case["lighting"]),
                " ".join(filter(None, (case["scenario"], case["system"], kph and f"{kph} km/h"))),
                self._term("variant", variant),
            ]
            stem = (case["protocol"], case["lighting"], case["scenario"], case["system"], kph, variant)
            yield self._saved(figure, title, repeats, slug(case["vehicle_id"]), *stem)

    def _run(self, run: Row) -> str:
        words = [self._term("verdict", run["status"])]
        if run["protocol"] != FALSE_REACTION:
            words += [self._term("outcome", run["outcome"]), f"{run['reduction_rate']:.2f}"]
        if run["review"]:
            words.append(self._say("reviewed", "審査済み"))
        name = self._tables.without_others(run["run_id"])
        return f" {name}: {', '.join(words)}"  # a label that begins with "_" would be left out

    def scores_by_year(self) -> Iterator[Plot]:
        finished = self._tables["totals"].filter("ladders_finished", pl.col("max_points") > 0)
        for (protocol,), cars in finished.sort("protocol", "fiscal_year").group_by(
            "protocol", maintain_order=True
        ):
            figure, (axes,) = _figure(1)
            years = (
                cars.group_by("fiscal_year", maintain_order=True)
                .agg(100 * pl.col("points") / pl.col("max_points"))
                .rows()
            )
            for year, points in years:
                spread = np.linspace(-0.25, 0.25, len(points) + 2)[1:-1]
                axes.plot(year + spread, points, "o", color=_SERIES[0][0], ms=4)
                axes.hlines(np.mean(points), year - 0.3, year + 0.3, color=_SERIES[1][0])
            axes.set_xticks(
                [year for year, _ in years], [f"{year} (n = {len(points)})" for year, points in years]
            )
            axes.set(xlabel=self._say("Fiscal year; the line is the mean", "年度（横線は平均）"))
            axes.set(ylabel=self._say("Score (% of the maximum)", "得点率（%）"))
            title = [
                self._term("protocol", protocol),
                self._say("Scores of finished vehicles", "試験を終えた車両の得点"),
            ]
            yield self._saved(figure, title, cars, protocol, "scores")

    def score_errors(self) -> Iterator[Plot]:
        finished = self._tables["study_vehicles"].filter("ladders_finished").sort("protocol", "system")
        for (protocol, system), rows in finished.group_by("protocol", "system", maintain_order=True):
            figure, (axes,) = _figure(1)
            figure.subplots_adjust(left=0.28)
            strategies = [name for name in self._terms["strategy"] if name in rows["strategy"]]
            names = (
                self._say("With pre-data", "事前データ有"),
                self._say("Without pre-data", "事前データ無"),
            )
            for has_predata, name, (color, _, marker) in zip((True, False), names, _SERIES, strict=False):
                cars = rows.filter(pl.col("has_predata") == has_predata)
                y = [strategies.index(one) + (-0.12 if has_predata else 0.12) for one in cars["strategy"]]
                axes.plot(cars["score_error"], y, marker, color=color, mfc="none", label=name)
            if (tolerated := rows["tolerated_points"].unique()).len() == 1:
                axes.axvspan(-tolerated[0], tolerated[0], color="#0072b2", alpha=0.09, lw=0)
            axes.set_yticks(range(len(strategies)), [self._term("strategy", name) for name in strategies])
            axes.set(
                xlabel=self._say(
                    "Score error (points); the band is tolerated", "得点誤差（点）。帯は許容誤差"
                )
            )
            axes.invert_yaxis()
            axes.legend()
            title = [
                self._term("protocol", protocol),
                system,
                self._say("Score error per vehicle", "車両別の得点誤差"),
            ]
            yield self._saved(figure, title, rows, protocol, system, "errors")


def _figure(panels: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, 3 + 1.3 * panels))
    figure.subplots_adjust(left=0.1, right=0.97, top=0.9, bottom=0.17 if panels == 1 else 0.13, hspace=0.1)
    return figure, list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
