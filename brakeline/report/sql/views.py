"""The views for the usual questions. None holds totals, and each is the same SQL in DuckDB and PostgreSQL."""

from typing import NamedTuple


class View(NamedTuple):
    """What one row of a view is, and its query. A database can only add columns to a view, at its end."""

    row: str
    query: str


VIEWS = {
    "score_board": View(
        "score, with the vehicle's name and its share of the points",
        """
        SELECT s.score_id, s.assessment_id, s.vehicle_id, v.name, s.protocol, s.lighting, s.system,
            s.fiscal_year, s.edition, s.points, s.corrected_points, s.max_points,
            100 * s.points / nullif(s.max_points, 0) AS points_pct,
            s.points_basis, s.complete, s.finished, s.signed_at, s.changed_since_signed, s.simulated
        FROM scores s LEFT JOIN vehicles v ON v.vehicle_id = s.vehicle_id
        """,
    ),
    "run_results": View(
        "run, with the result of its case",
        """
        SELECT r.run_key, r.case_id, r.assessment_id, r.run_id, r.started_at, r.track, r.fiscal_year,
            r.vehicle_id, r.protocol, r.lighting, r.scenario, r.system, r.test_speed_kph, r.variant,
            r.status, r.failed_checks, r.outcome, r.initial_speed_kph, r.impact_speed_kph, r.reduction_rate,
            r.used_as, c.basis AS case_basis, c.reduction_rate AS case_rate, r.simulated
        FROM runs r LEFT JOIN cases c ON c.case_id = r.case_id
        """,
    ),
    "foul_causes": View(
        "check that made a run a foul or unverified, as measured and before any review",
        """
        SELECT k.run_key, k.track, k.started_at, k.fiscal_year, k.vehicle_id, k.protocol, k.scenario,
            k."check" AS check_name, k.severity, k.measured, k.low_limit, k.high_limit, k.unit,
            r.status AS run_status, k.simulated
        FROM checks k JOIN runs r ON r.run_key = k.run_key
        WHERE k.severity <> 'warning'
        """,
    ),
    "track_years": View(
        "track and fiscal year",
        """
        SELECT track, fiscal_year, runs, runs_logged, fouls, unverified, foul_rate_pct, rejects, simulated
        FROM health_tracks WHERE NOT is_total
        """,
    ),
    "strategy_years": View(
        "protocol, system, run-count strategy and fiscal year",
        """
        SELECT protocol, system, strategy, fiscal_year, vehicles, vehicles_unchanged, cases, cases_unchanged,
            runs_current, runs_strategy, run_reduction_pct, score_error_min, score_error_max,
            points_basis, simulated
        FROM study_summary WHERE NOT is_total
        """,
    ),
}
