"""Compare the simulated fleet with the night study's published totals, over many seeds.

    python -m benchmarks.fleet_fit [SEEDS]

It scores the simulator's exact results and writes no logs.
"""

import sys
from collections import defaultdict
from datetime import date

import numpy as np
import polars as pl

from brakeline.assess.cases import assess
from brakeline.assess.model import Assessed, Assessment, Run
from brakeline.model.case import CASE_TYPES, Case
from brakeline.model.rules.load import load_rules
from brakeline.simulate.crew import Crew
from brakeline.simulate.fleet import NIGHT, STUDY_CARS, invent_car
from brakeline.study.replay import ReplayTerms, vehicle_tables
from brakeline.study.strategies import STRATEGIES

PUBLISHED = {
    "cases": 1178,
    **{
        f"type {kind}": count
        for kind, count in zip(CASE_TYPES, (1019, 27, 68, 18, 5, 11, 7, 23), strict=True)
    },
    "cars at 36 runs": 29,
    "runs a car": 40.4,
    "runs a car under single": 21.1,
    "cars unchanged": 48,
    "cars with a judged error of 1 point or more": 0,
}


def assessed_car(seed: int, index: int) -> Assessed:
    """Drive one car through the night test, and assess its valid runs."""
    rng, edition = np.random.default_rng([seed, index]), load_rules().editions[NIGHT]["2019"]
    car = invent_car(index, True, rng)
    crew = Crew(car, edition, rng)
    crew.assess()
    runs: dict[Case, list[Run]] = defaultdict(list)
    for row, drive in enumerate(crew.drives):
        if not drive.mishap:
            result = drive.result
            recorded = (
                result.outcome,
                result.impact_kph,
                round(result.reduction_kph, 1),
                round(result.rate, 2),
            )
            runs[drive.case].append(
                Run(row, str(row), row, None, "valid", None, *recorded, True, drive.warning_lead_s)
            )
    return assess(Assessment(car.vehicle, edition, date(2019, 4, 1), dict(runs), crew.predata))


def replayed_under_single(cars: list[Assessed]) -> dict[str, pl.DataFrame]:
    """Give the study's vehicle-level tables for one run per case."""
    names = [car.assessment.vehicle.vehicle_id for car in cars]
    tracks = pl.DataFrame({"vehicle_id": names, "protocol": NIGHT, "track": "any"})
    return vehicle_tables(cars, tracks, ReplayTerms({"single": STRATEGIES["single"]}))


def totals(seed: int) -> dict[str, float]:
    """Give the figures of `PUBLISHED` for one simulated programme of 62 cars."""
    cars = [assessed_car(seed, index) for index in range(STUDY_CARS)]
    replayed = replayed_under_single(cars)["study_vehicles"]
    figures = replayed.filter(system="AEBS").select(
        pl.col("cases", "^type_.$").sum(),
        (pl.col("runs_current") == 36).sum().alias("fewest"),
        pl.col("runs_current", "runs_strategy").mean(),
        (pl.col("score_error") == 0).sum(),
        (~pl.col("within_tolerance")).sum(),
    )
    return dict(zip(PUBLISHED, figures.row(0), strict=True))


def main(seeds: int) -> None:
    """Print each published figure beside its mean and range over the seeds."""
    programmes = [totals(seed) for seed in range(seeds)]
    print(f"| figure | published | mean of {seeds} seeds | range |\n|---|---|---|---|")
    for name, published in PUBLISHED.items():
        values = [programme[name] for programme in programmes]
        print(f"| {name} | {published} | {np.mean(values):.1f} | {min(values):.4g} to {max(values):.4g} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
