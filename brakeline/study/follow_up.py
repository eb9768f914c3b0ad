"""Did it work? What single-run editions really took, and how far the pre-data lay from the results."""

import polars as pl

from brakeline.assess.model import DRIVEN, INCOMPLETE
from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.replays import STUDY_CASES
from brakeline.model.tables.schema import ASSESSMENT, FLAG, NUMBER, TEXT
from brakeline.study.counting import Frames, ratio
from brakeline.study.tracks import main_tracks

MAKER = "maker"
_SIDE = ("protocol", "system")
_EDITIONS = pl.Schema({"protocol": TEXT, "edition": TEXT, "single_run": FLAG, "retest_kph": NUMBER})


def cases_with_runs(tables: Frames, rules: RuleBook) -> pl.DataFrame:
    """Give the cases that have a valid run, with their vehicle's track and maker, and their edition's rule.

    `tables` holds `cases`, `totals`, `runs` and `vehicles`.
    """
    editions = [
        (protocol, name, edition.scoring.repeats != "median_of_three", edition.scoring.retest_kph)
        for protocol, by_name in rules.editions.items()
        for name, edition in by_name.items()
        if edition.scoring
    ]
    vehicles = tables["vehicles"]
    maker = pl.col(MAKER).cast(TEXT) if MAKER in vehicles.columns else pl.lit(None, TEXT)
    return (
        tables["cases"]
        .filter(pl.col("basis").is_in([DRIVEN, INCOMPLETE]))
        .join(pl.DataFrame(editions, schema=_EDITIONS, orient="row"), ["protocol", "edition"])
        .join(tables["totals"].select(*ASSESSMENT, "ladders_finished"), list(ASSESSMENT))
        .join(main_tracks(tables["runs"]), list(ASSESSMENT))
        .join(vehicles.select("vehicle_id", maker.alias(MAKER)), "vehicle_id", how="left")
    )


def single_run_years(cases: pl.DataFrame, tables: Frames) -> pl.DataFrame:
    """Give each year of the single-run editions beside what `single` projects from the protocol's others.

    Runs a vehicle are those of finished vehicles. The projection is null where none of those was replayed.
    """
    finished, vehicle = pl.col("ladders_finished"), pl.col("vehicle_id")
    retested = (pl.col("runs_used") > 1) | (pl.col("basis") == INCOMPLETE)
    projected = (
        tables[STUDY_CASES.name]
        .filter(finished, strategy="single")
        .group_by(_SIDE)
        .agg(
            projected_vehicles=vehicle.n_unique(),
            projected_runs_per_vehicle=pl.col("runs_strategy").sum() / vehicle.n_unique(),
            projected_retest_pct=100 * (pl.col("runs_strategy") > 1).sum() / pl.len(),
            projection_simulated=pl.col("simulated").any(),
        )
    )
    return (
        cases.filter("single_run")
        .group_by(*_SIDE, "fiscal_year", "edition")
        .agg(
            vehicles=vehicle.n_unique(),
            vehicles_finished=vehicle.filter(finished).n_unique(),
            cases=pl.len(),
            cases_with_predata=pl.col("predata_kph").count(),
            cases_retested=retested.sum(),
            runs=pl.col("runs_used").sum(),
            runs_of_finished=pl.col("runs_used").filter(finished).sum(),
            simulated=pl.col("simulated").any(),
        )
        .join(projected, _SIDE, how="left")
        .with_columns(
            runs_per_vehicle=ratio("runs_of_finished", "vehicles_finished"),
            retest_pct=ratio("cases_retested", "cases", 100),
            simulated=pl.col("simulated") | pl.col("projection_simulated").fill_null(False),
        )
        .drop("runs_of_finished", "projection_simulated")
        .sort(*_SIDE, "fiscal_year", "edition")
    )


def predata_gaps(cases: pl.DataFrame) -> pl.DataFrame:
    """Give each maker's results less its pre-data, in km/h. A vehicle without a maker stands alone.

    A negative gap is a result worse than declared. Single-run editions, where pre-data counts, come first.
    """
    gap = (pl.col("speed_reduction_kph") - pl.col("predata_kph")).round(6)
    alone = pl.when(pl.col(MAKER).is_null()).then("vehicle_id")
    return (
        cases.filter(gap.is_not_null())
        .sort(gap)  # sums of floats then come out the same each time
        .group_by("protocol", "single_run", MAKER, alone.alias("vehicle_id"))
        .agg(
            vehicles=pl.col("vehicle_id").n_unique(),
            cases=pl.len(),
            gap_mean_kph=gap.mean(),
            gap_mean_size_kph=gap.abs().mean(),
            gap_min_kph=gap.min(),
            gap_max_kph=gap.max(),
            cases_past_threshold=(gap.abs() >= pl.col("retest_kph")).sum(),
            simulated=pl.col("simulated").any(),
        )
        .sort(~pl.col("single_run"), "protocol", -pl.col("gap_mean_size_kph"), MAKER, "vehicle_id")
    )
