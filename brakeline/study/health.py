"""Programme health by track and year: what is tallied, and how it is then divided."""

import polars as pl

from brakeline.assess.model import DRIVEN, INCOMPLETE, NOT_TESTED
from brakeline.model.case import AVOIDED, BASE
from brakeline.model.tables.health import (
    HEALTH_AVOIDANCE,
    HEALTH_CHECKS,
    HEALTH_REPEATABILITY,
    HEALTH_SCORES,
    HEALTH_TRACKS,
)
from brakeline.model.tables.replays import STUDY_VEHICLES
from brakeline.model.tables.schema import ASSESSMENT, CASE
from brakeline.study.counting import (
    IS_SIMULATED,
    LABEL_COUNTS,
    LABELS,
    MICRO,
    ONE,
    SIMULATED_COUNT,
    SQUARED_STEPS,
    Frames,
    Tally,
    millionths,
    min_and_max,
    ratio,
    steps,
)
from brakeline.study.tracks import TRACK, main_tracks

_WHERE = HEALTH_TRACKS.key
_LOGGED = pl.col("place").is_null()


def _runs_and_rejects(tables: Frames) -> pl.LazyFrame:
    status, moment = pl.col("status"), pl.col("started_at")
    runs = (
        tables["runs"]
        .lazy()
        .select(
            *(TRACK, "fiscal_year", SIMULATED_COUNT),
            runs=ONE,
            runs_logged=_LOGGED,
            fouls=_LOGGED & (status == "foul"),
            unverified=_LOGGED & (status == "unverified"),
        )
    )
    year = moment.dt.year().cast(pl.Int64) - (moment.dt.month() < 4).cast(pl.Int64)
    rejects = tables["rejects"].lazy().select(TRACK, fiscal_year=year, rejects=ONE)
    return pl.concat([runs, rejects], how="diagonal")


def _checks(tables: Frames) -> pl.LazyFrame:
    logged = tables["checks"].lazy().filter(_LOGGED)
    return logged.select(TRACK, "fiscal_year", "check", "severity", runs_failed=ONE)


def _pairs(tables: Frames) -> pl.LazyFrame:
    """Pair each case's first two runs. Single-run editions are left out, as they repeat only odd runs."""
    step = steps(pl.col("reduction_rate"))
    difference = pl.col("high") - pl.col("low")
    return (
        tables["runs"]
        .lazy()
        .filter(pl.col("used_as") <= 2)
        .join(tables[STUDY_VEHICLES.name].lazy(), on=list(ASSESSMENT), how="semi")
        .group_by(*CASE, TRACK, "fiscal_year", "simulated")
        .agg(pl.len(), low=step.min(), high=step.max(), contact=(pl.col("outcome") != AVOIDED).any())
        .filter(len=2)
        .select(
            *HEALTH_REPEATABILITY.key,
            SIMULATED_COUNT,
            pairs=ONE,
            pairs_with_contact="contact",
            pairs_same_rate=difference == 0,
            squares=difference * difference,
        )
    )


def _by_main_track(tables: Frames, name: str) -> pl.LazyFrame:
    return tables[name].lazy().join(main_tracks(tables["runs"]).lazy(), on=list(ASSESSMENT))


def _speeds(tables: Frames) -> pl.LazyFrame:
    basis = pl.col("basis")
    return (
        _by_main_track(tables, "cases")
        .filter(basis != INCOMPLETE, variant=BASE)
        .select(
            *HEALTH_AVOIDANCE.key,
            SIMULATED_COUNT,
            cases=basis != NOT_TESTED,
            cases_driven=basis == DRIVEN,
            cases_avoided=pl.col("outcome").eq_missing(AVOIDED),
            cases_not_tested=basis == NOT_TESTED,
        )
    )


def _scores(tables: Frames) -> pl.LazyFrame:
    """A half-tested vehicle would pull its year down, so it is only counted as unfinished."""
    finished = pl.col("ladders_finished")
    return (
        _by_main_track(tables, "scores")
        .with_columns(pl.when(finished).then(name).alias(name) for name in ("points", "max_points"))
        .select(
            *HEALTH_SCORES.key,
            *min_and_max("points"),
            *LABEL_COUNTS,
            vehicles=finished,
            vehicles_unfinished=~finished,
            earned=millionths(pl.col("points")),
            possible=millionths(pl.col("max_points")),
        )
    )


_RUNS = Tally("runs", _WHERE, _runs_and_rejects)
_CHECKS = Tally("checks", HEALTH_CHECKS.key, _checks)
_PAIRS = Tally("pairs", HEALTH_REPEATABILITY.key, _pairs)
_SPEEDS = Tally("speeds", HEALTH_AVOIDANCE.key, _speeds)
_SCORES = Tally("scores", HEALTH_SCORES.key, _scores)
HEALTH_TALLIES = (_RUNS, _CHECKS, _PAIRS, _SPEEDS, _SCORES)


def health_queries(tallies: Frames) -> dict[str, pl.LazyFrame]:
    """Give a query for each table of programme health."""
    runs, checks, pairs, speeds, scores = (tally.with_totals(tallies, *_WHERE) for tally in HEALTH_TALLIES)
    return {
        HEALTH_TRACKS.name: runs.with_columns(IS_SIMULATED, foul_rate_pct=ratio("fouls", "runs_logged", 100)),
        HEALTH_CHECKS.name: checks.join(runs, on=_WHERE, nulls_equal=True).with_columns(
            IS_SIMULATED, failed_pct=ratio("runs_failed", "runs_logged", 100)
        ),
        HEALTH_REPEATABILITY.name: pairs.with_columns(
            IS_SIMULATED,
            same_rate_pct=ratio("pairs_same_rate", "pairs", 100),
            rate_sd=ratio("squares", "pairs", 0.5).sqrt() / SQUARED_STEPS,
            rate_sd_with_contact=ratio("squares", "pairs_with_contact", 0.5).sqrt() / SQUARED_STEPS,
        ),
        HEALTH_AVOIDANCE.name: speeds.with_columns(
            IS_SIMULATED, avoided_pct=ratio("cases_avoided", "cases", 100)
        ),
        HEALTH_SCORES.name: scores.with_columns(
            *LABELS,
            points_mean=ratio("earned", "vehicles") / MICRO,
            points_pct=ratio("earned", "possible", 100),
        ),
    }
