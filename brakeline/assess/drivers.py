"""How ordinary drivers drive each scenario, and the limits that follow from that."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from brakeline.model.rounding import round_half_up
from brakeline.model.tables.false_reaction import FALSE_REACTION_DRIVERS, MOMENTS, QUARTILES

# A gap that is not closing ranks above every TTC. Dropping such runs would pull the quartiles down.
_NEVER_S = 1e12
_SCENE = ("scenario", "target_kind", "simulated")


def driver_statistics(runs: pl.DataFrame) -> pl.DataFrame:
    """Summarise the drivers in the table false_reaction_runs. Simulated and real ones are kept apart."""
    driven = runs.filter(pl.col("ordinary_driver").is_not_null(), pl.col("status") == "valid")
    return pl.DataFrame(list(_rows(driven)), schema=FALSE_REACTION_DRIVERS.schema)


def _rows(driven: pl.DataFrame) -> Iterator[dict[str, Any]]:
    for moment in MOMENTS:
        reached = driven.filter(pl.col(f"{moment}_time_s").is_not_null())
        for scene, runs in reached.group_by(_SCENE, maintain_order=True):
            yield dict(zip(_SCENE, scene, strict=True)) | _distribution(runs, moment)


def _distribution(runs: pl.DataFrame, moment: str) -> dict[str, Any]:
    speed_kph = _quartiles(runs[f"{moment}_speed_kph"])
    ttc_s = _quartiles(runs[f"{moment}_ttc_s"].fill_null(_NEVER_S))
    longest_s = runs[f"{moment}_ttc_s"].drop_nulls().to_numpy().max(initial=-np.inf)
    closing_s = {name: value for name, value in ttc_s.items() if value <= longest_s}
    on_brake = runs[f"{moment}_on_brake"].drop_nulls()
    return {
        "moment": moment,
        "drivers": runs["ordinary_driver"].n_unique(),
        "runs": len(runs),
        **{f"speed_{name}_kph": _rounded(value, 1) for name, value in speed_kph.items()},
        **{f"ttc_{name}_s": _rounded(value, 2) for name, value in closing_s.items()},
        "runs_with_pedal": len(on_brake),
        "on_brake_pct": _rounded(100 * on_brake.to_numpy().mean(), 1) if len(on_brake) else None,
        "speed_limit_kph": _rounded(speed_kph["p75"], 0),
        "ttc_limit_s": _rounded(closing_s["p25"], 1) if "p25" in closing_s else None,
    }


def _quartiles(values: pl.Series) -> dict[str, float]:
    return dict(
        zip(QUARTILES, np.quantile(values.to_numpy(), list(QUARTILES.values())).tolist(), strict=True)
    )


def _rounded(value: float, decimals: int) -> float:
    return float(round_half_up(value, decimals))
