"""Fouls from an expectation over the whole table, on random result sheets."""

import random
from statistics import mean, stdev

import polars as pl
import pytest

from expectations.user.findings import OtherVehicles
from expectations.validate import validate, validate_among
from tests.support.jobs import SHEET_HEADER, measure, put
from tests.support.suites import expect, put_suite

CASE = "pedestrian_night,lit,CPF,AEBS,40,base"
OUTLIER = expect(
    "column_value_z_scores_to_be_less_than",
    "foul",
    column="speed_reduction_kph",
    threshold=1,
    double_sided=True,
)


def fouls(runs):
    return set(runs.filter(status="foul")["run_id"])


def outliers(lost_kph):
    centre, spread = mean(lost_kph.values()), stdev(lost_kph.values())
    return {name for name, lost in lost_kph.items() if abs(lost - centre) >= spread}


@pytest.mark.parametrize("seed", range(3))
def test_a_late_vehicle_gives_the_fouls_of_the_whole_table_as_it_was_measured(data, seed):
    draw = random.Random(seed)
    # V3 comes late and loses far less speed, which moves the mean and the spread.
    lost_kph = {
        f"V{v}-{n}": draw.randint(1, 5) if v == 3 else draw.randint(20, 35)
        for v in (1, 2, 3)
        for n in (1, 2, 3)
    }
    rows = [
        f"{name[:2]},{CASE},{name[-1]},2023-09-01,mitigated,40,{40 - lost},{name}\n"
        for name, lost in lost_kph.items()
    ]
    put(data, "results/all.csv", SHEET_HEADER.replace("\n", ",run_id\n") + "".join(rows))
    header = "vehicle_id,run_id,decision,reason,reviewer,reviewed_on,impact_speed_kph\n"
    put(data, "reviews.csv", header + "V1,V1-1,correct,video,A,2023-09-02,39\n")
    put_suite(data, OUTLIER)
    measurements, settings = measure(data)
    is_late = pl.col("vehicle_id") == "V3"

    before = validate(measurements.filter(~is_late), settings)
    assert before["runs"].filter(review="correct")["speed_reduction_kph"].to_list() == [1]
    others = OtherVehicles(
        before["runs"],
        before["checks"],
        lambda ids: measurements.filter(pl.col("vehicle_id").is_in(list(ids))),
    )
    validated, after = validate_among(measurements.filter(is_late), others, settings)

    early_kph = {name: lost for name, lost in lost_kph.items() if not name.startswith("V3")}
    assert fouls(before["runs"]) == outliers(early_kph)
    moved = {name[:2] for name in outliers(early_kph) ^ outliers(lost_kph)} | {"V3"}
    assert set(validated["vehicle_id"]) == moved
    assert fouls(after["runs"]) == {name for name in outliers(lost_kph) if name[:2] in moved}
