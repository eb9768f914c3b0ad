"""The samples behind a run's charts, and which runs get them in the static site."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from brakeline.measure.sensors.residuals import Residual
from brakeline.model.batch import Floats, Indices
from brakeline.report.explain.residual_text import residual_title
from brakeline.report.explain.trace import Trace, load_traces
from brakeline.report.site.payload import Payload
from brakeline.report.site.sentences import japanese_of
from brakeline.report.tables import Tables

NEWEST_RUNS = 40  # about one assessment: last night's driving
_MARGIN_S = 0.7
_MOST_SAMPLES = 1500
_CHANNELS = ("vut_speed_kph", "target_speed_kph", "vut_x_m", "vut_y_m", "target_x_m", "target_y_m")
_HEADING = "vut_heading_deg"  # optional


def most_wanted_first(runs: pl.DataFrame) -> pl.DataFrame:
    """Order logged runs: the newest, then those not counted or reviewed, then contacts, then the rest."""
    logged = runs.filter(pl.col("attempt").is_null()).sort("started_at", descending=True, maintain_order=True)
    rank = (
        pl.when(pl.int_range(pl.len()) < NEWEST_RUNS)
        .then(0)
        .when((pl.col("status") != "valid") | pl.col("review").is_not_null())
        .then(1)
        .when(pl.col("impact_time_s").is_not_null())
        .then(2)
        .otherwise(3)
    )
    return logged.sort(rank, maintain_order=True)


def trace_payloads(tables: Tables, runs: pl.DataFrame) -> Iterator[Payload]:
    """Give each run's samples, or under `missing` why there are none."""
    for run, trace in zip(runs.iter_rows(named=True), load_traces(tables.release, runs), strict=True):
        if isinstance(trace, str):
            yield {"missing": trace, "japanese": japanese_of([trace])}
        else:
            # The rest of a recording may be other vehicles' driving.
            yield _payload(trace, run) | {"recording": _recording(trace) if tables.only is None else None}


def _recording(trace: Trace) -> Payload | None:
    if (whole := trace.recording) is None:
        return None
    return {"time_s": _listed(whole.time_s), "speed_kph": _listed(whole.speed_kph.round(1))}


def _payload(trace: Trace, run: Mapping[str, Any]) -> dict[str, Any]:
    channels = {name: trace.channels[name] for name in (*_CHANNELS, _HEADING) if name in trace.channels}
    channels |= {"decel_mps2": trace.decel_mps2, "ttc_s": trace.ttc_s}
    from_s = -np.inf if run["start_time_s"] is None else run["start_time_s"] - _MARGIN_S
    to_s = np.inf if run["end_time_s"] is None else run["end_time_s"] + _MARGIN_S
    inside = np.flatnonzero((trace.time_s >= from_s) & (trace.time_s <= to_s))
    shown = thinned(inside, [trace.decel_mps2, *trace.checked.values()])
    view = trace.plan_view
    return {name: _listed(values[shown]) for name, values in channels.items()} | {
        "time_s": _listed(trace.time_s[shown]),
        "checked": {name: _listed(values[shown]) for name, values in trace.checked.items()},
        "residuals": [_residual(residual) for residual in trace.residuals],
        "japanese": japanese_of(map(residual_title, trace.residuals)),
        "plan": view
        and {
            "time_s": view.time_s,
            "bumper_m": [_listed(point) for point in view.bumper_m],
            "box_m": [_listed(point) for point in view.box_m],
        },
    }


def _residual(residual: Residual) -> Payload:
    shown = thinned(np.arange(len(residual.values)), [residual.values])
    return {
        "title": residual_title(residual),
        "time_s": _listed(residual.time_s[shown]),
        "values": _listed(residual.values[shown]),
    }


def thinned(samples: Indices, series: list[Floats]) -> Indices:
    """Pick fewer samples of a fast log. Each stretch keeps its extremes, so that no foul is hidden."""
    if len(samples) <= _MOST_SAMPLES:
        return samples
    kept = {samples[0], samples[-1]}
    for stretch in np.array_split(samples, _MOST_SAMPLES // (2 * len(series))):
        for values in series:
            known = stretch[~np.isnan(values[stretch])]
            kept |= (
                {known[values[known].argmin()], known[values[known].argmax()]} if len(known) else {stretch[0]}
            )
    return np.array(sorted(kept))


def _listed(values: Floats) -> list[float | None]:
    return np.where(np.isfinite(values), values.round(3), None).tolist()  # type: ignore[call-overload]
