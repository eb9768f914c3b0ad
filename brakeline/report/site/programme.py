"""The data of the pages that span the programme. Figures come from the published tables as they are."""

from collections.abc import Callable, Mapping

import polars as pl

from brakeline.assess.reviews import is_review_reject
from brakeline.io.sheets.reviews import COLUMNS as REVIEW_COLUMNS
from brakeline.report.site.crew import last_runs, open_rejects
from brakeline.report.site.payload import Payload
from brakeline.report.site.study import decision, study
from brakeline.report.tables import Tables
from brakeline.report.wording import with_shown_points

_REVIEW = ("review", "review_reason", "reviewer", "reviewed_on", "video")
_CASE = ("protocol", "lighting", "scenario", "system", "test_speed_kph", "variant")
_RUN = ("key", "vehicle_id", "run_id", "track", "started_at", "fiscal_year", *_CASE)
_ALL_TRACKS = pl.col("track").is_null()
_OF_RELEASE = ("release_id", "created_at", "brakeline_version")
_OF_JOB = ("mode", "files", "files_read", "files_removed", "job_rejects", "output_checks")


def programme(tables: Tables, files: Mapping[str, str], vehicle_files: Mapping[str, str]) -> Payload:
    """Gather what every page needs, and all that the overview does. It names the other data files."""
    manifest, runs = tables.release.manifest, tables["runs"]
    run_counts = runs.group_by("vehicle_id").len("runs")
    vehicles = tables["vehicles"].join(run_counts, on="vehicle_id", how="left", maintain_order="left")
    vehicle_file = pl.Series([vehicle_files[name] for name in vehicles["vehicle_id"]], dtype=pl.String)
    is_whole = tables.only is None
    release = {name: manifest[name] for name in (*_OF_RELEASE, *_OF_JOB * is_whole)}
    next_runs = tables["next_runs"].filter(pl.col("priority") == 1)
    kept = {name: _kept_columns(tables, name) for name in ("vehicles", "runs")}
    return {
        "release": release
        | {"simulated": manifest["simulated"] if is_whole else vehicles["simulated"].any()},
        "only": tables.only,
        # Before `totals` was published, every provisional table was a total that was split evenly.
        "even_points": "totals" not in manifest["tables"],
        "files": dict(files),
        "totals": runs.select(runs=pl.len(), newest_run_at=pl.col("started_at").max()),
        "rejects": tables["rejects"].height,
        "vehicles": vehicles.select("vehicle_id", "name", "runs", "simulated", file=vehicle_file),
        "assessments": with_shown_points(tables["totals"]),
        "signatures": tables["signatures"]
        .filter("latest")
        .select("vehicle_id", "protocol", "changed_since_signed"),
        "reviews": tables["reviews"].height,
        "review_columns": list(REVIEW_COLUMNS),
        "next_runs": next_runs,
        "last_runs": last_runs(tables),
        "open_rejects": open_rejects(tables),
        "review_rejects": tables["rejects"].filter(is_review_reject()),
        "kept": kept,
        "vehicle_facts": vehicles.select("vehicle_id", *kept["vehicles"]),
        "metrics": _metrics(tables),
        "notices": tables["notices"].height,
        **decision(tables),
        "years": tables["health_tracks"].filter(_ALL_TRACKS),
        "scores_by_year": tables["health_scores"].filter(_ALL_TRACKS & pl.col("fiscal_year").is_not_null()),
    }


def _metrics(tables: Tables) -> list[tuple[str, str | None, str]]:
    """List the user's metrics, each with its unit and meaning."""
    return [(one.name, one.unit, one.meaning) for one in tables.user_columns if one.plugin]


def _kept_columns(tables: Tables, name: str) -> list[str]:
    return [column.name for column in tables.user_columns.of(name) if not column.plugin]


def _runs(tables: Tables) -> Payload:
    shown = (*_RUN, "attempt", "status", "failed_checks", "outcome", "impact_speed_kph", "reduction_rate")
    newest_first = tables["runs"].sort("started_at", descending=True, maintain_order=True)
    reviewed = (*_REVIEW, "measured_outcome", "measured_reduction_rate") * (tables["reviews"].height > 0)
    return {"runs": newest_first.select(*shown, *reviewed, *_kept_columns(tables, "runs"))}


def _with_reviews(rows: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Add to rows about runs each run's last review."""
    reviewed = tables["runs"].filter(pl.col("review").is_not_null()).select("key", *_REVIEW)
    return rows.drop(_REVIEW, strict=False).join(reviewed, "key", "left", maintain_order="left")


def _quality(tables: Tables) -> Payload:
    expectation = ("suite", "column", "low_limit", "high_limit")
    judged = ("check", "severity", "measured", "low_limit", "high_limit", "unit", "detail", "detail_parts")
    return {
        "tracks": tables["health_tracks"],
        "by_check": tables["health_checks"],
        "repeatability": tables["health_repeatability"],
        "checks": tables["checks"]
        .sort("started_at", descending=True, maintain_order=True)
        .select(*_RUN, *judged)
        .pipe(_with_reviews, tables),
        "rejects": tables["rejects"].sort("started_at", descending=True, maintain_order=True),
        "notices": tables["notices"],
        "suite_results": tables["suite_results"],
        "expectations": tables["expectations"]
        .group_by(expectation)
        .agg(pl.col("evaluated", "unexpected").sum())
        .sort("unexpected", *expectation, descending=[True, *[False] * len(expectation)]),
    }


def _false_reaction(tables: Tables) -> Payload:
    return {
        "verdicts": tables["false_reaction_verdicts"],
        "runs": _with_reviews(tables["false_reaction_runs"].drop("source"), tables),
        "drivers": tables["false_reaction_drivers"],
    }


PAGE_DATA: dict[str, Callable[[Tables], Payload]] = {
    "study": study,
    "runs": _runs,
    "quality": _quality,
    "false_reaction": _false_reaction,
}


def page_data(tables: Tables) -> dict[str, Callable[[Tables], Payload]]:
    """Name the data files of a site. One vehicle's site has no page that spans the programme."""
    return PAGE_DATA if tables.only is None else {"runs": _runs}
