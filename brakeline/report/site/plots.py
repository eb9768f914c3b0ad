"""Plots as SVG files, for a report or a slide. They need no browser, unlike the pages' charts."""

import io
from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brakeline.messages import ENGLISH, label, message, showing, translate
from brakeline.model.case import BASE, FALSE_REACTION
from brakeline.model.tables.schema import CASE
from brakeline.report.plot_style import BLUE, GREEN, GREY, INK, ORANGE, PINK, SKY, SVG_METADATA, styled
from brakeline.report.site.names import safe, slug
from brakeline.report.site.traces import trace_payloads
from brakeline.report.tables import Tables
from brakeline.study.strategies import strategy_order

_Row = Mapping[str, Any]
Plot = tuple[str, bytes]  # a file's stem, and its content

# As in web/chart.js, each colour has a dash and a marker of its own.
_SERIES = (
    (BLUE, "-", "o"),
    (ORANGE, "--", "s"),
    (GREEN, ":", "D"),
    (PINK, "-.", "^"),
    (INK, "--", "x"),
    (SKY, "-.", "*"),
)


def plots(tables: Tables, japanese: bool) -> list[Plot]:
    """Draw one vehicle's rates and each of its cases, or else the programme's scores and score errors."""
    plotter = _Plotter(tables)
    with styled(), showing("ja" if japanese else ENGLISH):
        if tables.only is None:
            return [*plotter.scores_by_year(), *plotter.score_errors()]
        return [*plotter.rates(), *plotter.cases()]


class _Plotter:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables

    def _saved(self, figure: Figure, title: list[str], rows: pl.DataFrame, *stem: object) -> Plot:
        """Add the title and the labels that the figures need, and write the file."""
        labels = [translate(message("Simulated data"))] if rows["simulated"].any() else []
        for basis in ("provisional", "user"):
            if "points_basis" in rows.columns and basis in rows["points_basis"]:
                labels.append(_words("points_basis", basis))
        labels.append(f"Brakeline {self._tables.release.release_id}")
        figure.suptitle(" · ".join(filter(None, title)), x=0.1, ha="left", fontweight="bold")
        figure.text(0.1, 0.015, " · ".join(labels), color=GREY, fontsize=8)
        content = io.BytesIO()
        figure.savefig(content, format="svg", metadata=SVG_METADATA)
        return "_".join(safe(str(part)) for part in stem if part), content.getvalue()

    def rates(self) -> Iterator[Plot]:
        is_tested = pl.col("basis") != "not_tested"  # the others leave a gap in their line
        base = self._tables["cases"].filter(variant=BASE)
        base = base.filter(is_tested.any().over("protocol", "lighting", "scenario", "system"))
        base = base.with_columns(pl.when(is_tested).then("reduction_rate"))
        for (protocol, lighting), cases in base.group_by("protocol", "lighting", maintain_order=True):
            figure, (axes,) = _figure(1)
            ladders = cases.group_by("scenario", "system", maintain_order=True)
            for index, ((name, ladder), (color, dash, marker)) in enumerate(zip(ladders, cycle(_SERIES))):
                # Ladders often lie on one another at 1.00, so later markers are open and larger.
                look: _Row = {"c": color, "ls": dash, "marker": marker, "ms": 4 + 2 * index, "mfc": "none"}
                axes.plot(ladder["test_speed_kph"], ladder["reduction_rate"], label=" ".join(name), **look)
            _name_axes(axes, message("Test speed (km/h)"), message("Speed-reduction rate"))
            axes.set(ylim=(-0.04, 1.08), xticks=cases["test_speed_kph"].unique())
            axes.legend()
            vehicle_id = cases["vehicle_id"][0]
            title = [vehicle_id, _words("protocol", protocol), _words("lighting", lighting)]
            rows = cases.select("simulated")  # a rate does not depend on the points table
            yield self._saved(figure, title, rows, slug(vehicle_id), protocol, lighting, "rates")

    def cases(self) -> Iterator[Plot]:
        runs = self._tables.stored_runs.filter(pl.col("attempt").is_null()).sort("started_at")
        traces = dict(zip(runs["key"], trace_payloads(self._tables, runs), strict=True))
        drawn = runs.filter(pl.col("key").is_in([key for key in traces if "missing" not in traces[key]]))
        for _, repeats in drawn.group_by(*CASE, maintain_order=True):
            figure = self._repeats(repeats, traces)
            case = repeats.row(0, named=True)
            kph = "" if case["test_speed_kph"] is None else f"{case['test_speed_kph']:g}"
            variant = None if case["variant"] == BASE else case["variant"]
            title = [
                case["vehicle_id"],
                _words("protocol", case["protocol"]),
                _words("lighting", case["lighting"]),
                " ".join(filter(None, (case["scenario"], case["system"], kph and f"{kph} km/h"))),
                _words("variant", variant),
            ]
            stem = (case["protocol"], case["lighting"], case["scenario"], case["system"], kph, variant)
            yield self._saved(figure, title, repeats, slug(case["vehicle_id"]), *stem)

    def _repeats(self, repeats: pl.DataFrame, traces: Mapping[str, _Row]) -> Figure:
        figure, (speed, decel) = _figure(2)
        for run, (color, dash, _) in zip(repeats.iter_rows(named=True), cycle(_SERIES)):
            trace = traces[run["key"]]
            time_s = np.array(trace["time_s"]) - (run["start_time_s"] or trace["time_s"][0])
            for axes, name in ((speed, "vut_speed_kph"), (decel, "decel_mps2")):
                axes.plot(time_s, np.array(trace[name], float), dash, color=color, label=self._run_name(run))
        _name_axes(speed, "", message("Speed (km/h)"))
        speed.set_ylim(0, None)
        speed.legend(loc="lower left")
        _name_axes(decel, message("Time from the start (s)"), message("Deceleration (m/s²)"))
        return figure

    def _run_name(self, run: _Row) -> str:
        words = [_words("verdict", run["status"])]
        if run["protocol"] != FALSE_REACTION:
            words += [_words("outcome", run["outcome"]), f"{run['reduction_rate']:.2f}"]
        if run["review"]:
            words.append(translate(message("reviewed")))
        name = self._tables.without_others(run["run_id"])
        return f" {name}: {', '.join(words)}"  # a label that begins with "_" would be left out

    def scores_by_year(self) -> Iterator[Plot]:
        finished = self._tables["totals"].filter("ladders_finished", pl.col("max_points") > 0)
        finished = finished.sort("protocol", "fiscal_year")
        share_pct = 100 * pl.col("points") / pl.col("max_points")
        for (protocol,), cars in finished.group_by("protocol", maintain_order=True):
            figure, (axes,) = _figure(1)
            years = dict(cars.group_by("fiscal_year", maintain_order=True).agg(share_pct).rows())
            for year, shares in years.items():
                spread = np.linspace(-0.25, 0.25, len(shares) + 2)[1:-1]
                axes.plot(year + spread, shares, "o", color=BLUE, ms=4)
                axes.hlines(np.mean(shares), year - 0.3, year + 0.3, color=ORANGE)
            axes.set_xticks(list(years), [f"{year} (n = {len(shares)})" for year, shares in years.items()])
            _name_axes(
                axes, message("Fiscal year; the line is the mean"), message("Score (% of the maximum)")
            )
            title = [_words("protocol", protocol), translate(message("Scores of finished vehicles"))]
            yield self._saved(figure, title, cars, protocol, "scores")

    def score_errors(self) -> Iterator[Plot]:
        finished = self._tables["study_vehicles"].filter("ladders_finished").sort("protocol", "system")
        for (protocol, system), rows in finished.group_by("protocol", "system", maintain_order=True):
            figure, (axes,) = _figure(1)
            figure.subplots_adjust(left=0.28)
            strategies = sorted(rows["strategy"].unique(), key=strategy_order)
            for has_predata, name, shift, (color, _, marker) in (
                (True, message("With pre-data"), -0.12, _SERIES[0]),
                (False, message("Without pre-data"), 0.12, _SERIES[1]),
            ):
                cars = rows.filter(has_predata=has_predata)
                heights = [strategies.index(strategy) + shift for strategy in cars["strategy"]]
                axes.plot(cars["judged_error"], heights, marker, c=color, mfc="none", label=translate(name))
            if (tolerated := rows["tolerated_points"].unique()).len() == 1:
                axes.axvspan(-tolerated[0], tolerated[0], color=BLUE, alpha=0.09, lw=0)
            axes.set_yticks(range(len(strategies)), [_words("strategy", name) for name in strategies])
            _name_axes(axes, message("Judged error (points); the band is tolerated"), "")
            axes.invert_yaxis()
            axes.legend()
            title = [_words("protocol", protocol), system, translate(message("Score error per vehicle"))]
            yield self._saved(figure, title, rows, protocol, system, "errors")


def _words(group: str, code: str | None) -> str:
    return translate(label(group, code)) if code else ""


def _name_axes(axes: Axes, across: str, up: str) -> None:
    axes.set(xlabel=translate(across), ylabel=translate(up))


def _figure(panels: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8, 3 + 1.3 * panels))
    figure.subplots_adjust(left=0.1, right=0.97, top=0.9, bottom=0.17 if panels == 1 else 0.13, hspace=0.1)
    return figure, list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
