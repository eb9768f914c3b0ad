"""The published tables of programme health, by track and year."""

from brakeline.model.tables.runs import CHECKS
from brakeline.model.tables.schema import (
    ANY_SIMULATED,
    CASE,
    COUNT,
    NUMBER,
    PROTOCOL,
    SUMMARY_LABELS,
    TEXT,
    YEAR_OR_ALL,
    Columns,
    Table,
)

_WHERE: Columns = {"track": (TEXT, "the track, or `(unknown)`; null for all tracks")} | YEAR_OR_ALL
_LOGGED: Columns = {
    "runs_logged": (COUNT, "measured runs; sheets list only valid runs, so their rows are left out")
}
_SCORE: Columns = {name: CASE[name] for name in ("protocol", "lighting", "system")}
_SPEED: Columns = {
    name: CASE[name] for name in ("protocol", "lighting", "scenario", "system", "test_speed_kph")
}

HEALTH_TRACKS = Table(
    "health_tracks",
    "track and fiscal year",
    tuple(_WHERE),
    _WHERE
    | {"runs": (COUNT, "measured runs and sheet rows")}
    | _LOGGED
    | {
        "fouls": (COUNT, "measured runs that are fouls"),
        "unverified": (COUNT, "measured runs that are unverified"),
        "foul_rate_pct": (NUMBER, "fouls over measured runs; null with none measured"),
        "rejects": (COUNT, "rejects, by their own date; one with no date counts under all years only"),
    }
    | ANY_SIMULATED,
)

HEALTH_CHECKS = Table(
    "health_checks",
    "track, fiscal year, check and severity that occurred",
    (*_WHERE, "check", "severity"),
    _WHERE
    | {name: CHECKS.columns[name] for name in ("check", "severity")}
    | {"runs_failed": (COUNT, "measured runs on which the check gave this verdict")}
    | _LOGGED
    | {"failed_pct": (NUMBER, "`runs_failed` over `runs_logged`")}
    | ANY_SIMULATED,
)

HEALTH_REPEATABILITY = Table(
    "health_repeatability",
    "protocol, track and fiscal year",
    ("protocol", *_WHERE),
    PROTOCOL
    | _WHERE
    | {
        "pairs": (COUNT, "the first two runs of a median-of-three case, both on one track"),
        "pairs_with_contact": (COUNT, "pairs that are not two avoidances"),
        "same_rate_pct": (NUMBER, "share of pairs with one rate"),
        "rate_sd": (NUMBER, "the standard deviation of the rate between repeats of a case"),
        "rate_sd_with_contact": (NUMBER, "`rate_sd` over the pairs with contact; null with none"),
    }
    | ANY_SIMULATED,
)

HEALTH_AVOIDANCE = Table(
    "health_avoidance",
    "base case of a protocol, track and fiscal year",
    (*_SPEED, *_WHERE),
    _SPEED
    | _WHERE
    | {
        "cases": (COUNT, "vehicles with a result: driven, passed, credited or taken from AEBS"),
        "cases_driven": (COUNT, "vehicles that drove the case"),
        "cases_avoided": (COUNT, "vehicles whose result is an avoidance"),
        "avoided_pct": (NUMBER, "`cases_avoided` over `cases`; null with none"),
        "cases_not_tested": (COUNT, "vehicles that did not reach or declare this speed"),
    }
    | ANY_SIMULATED,
)

HEALTH_SCORES = Table(
    "health_scores",
    "protocol, lighting, system, track and fiscal year",
    (*_SCORE, *_WHERE),
    _SCORE
    | _WHERE
    | {
        "vehicles": (COUNT, "vehicles whose base ladders are finished; the points are theirs"),
        "vehicles_unfinished": (COUNT, "vehicles that are left out because base cases are still open"),
        "points_min": (NUMBER, "the lowest score; null with no finished vehicle"),
        "points_mean": (NUMBER, "the mean score"),
        "points_max": (NUMBER, "the highest score"),
        "points_pct": (NUMBER, "points earned over points possible; null if none are possible"),
    }
    | SUMMARY_LABELS,
)

HEALTH_TABLES = (HEALTH_TRACKS, HEALTH_CHECKS, HEALTH_REPEATABILITY, HEALTH_AVOIDANCE, HEALTH_SCORES)
