"""The longer tables of one comparison: every figure of every strategy, and the threshold sweep."""

from collections.abc import Sequence

from brakeline.messages import message
from brakeline.report.what_if.comparison import StudyComparison
from brakeline.report.what_if.listings import TextTable, figure_text, part_of, span
from brakeline.study.counting import Record

Figures = list[tuple[str, str]]  # each with its heading


def figures_listing(one: StudyComparison) -> TextTable:
    """Give a line for each figure, and a column for each strategy."""
    columns = []
    for row in one.shown:
        figures = [*_runs(row), *_errors(row), *_counts(row), *_full_effect(row)]
        for split in one.by_predata:
            if split["strategy"] == row["strategy"]:
                figures += _by_predata(split)
        columns.append(figures)
    lines = [[line[0][0], *(cell for _, cell in line)] for line in zip(*columns, strict=True)]
    return TextTable(message("Every figure"), ["", *(row["strategy"] for row in one.shown)], lines)


def extreme_runs(row: Record, name: str) -> str:
    """Write the fewest or most runs of a vehicle, with the number of vehicles that took so many."""
    return f"{row[name]} ({row[f'{name}_vehicles']:,})"


def _interval(row: Record, name: str, style: str, unit: str = "") -> tuple[str, str]:
    return "  " + message("95% interval"), span(row, f"{name}_low", f"{name}_high", style, unit)


def _runs(row: Record) -> Figures:
    return [
        (message("Runs per vehicle"), f"{row['runs_current_mean']:.1f} -> {row['runs_strategy_mean']:.1f}"),
        (message("Runs saved"), figure_text(row["run_reduction_pct"], ".1f", "%")),
        _interval(row, "run_reduction_pct", ".1f", "%"),
        (message("Fewest runs (vehicles)"), extreme_runs(row, "runs_strategy_min")),
        (message("Most runs (vehicles)"), extreme_runs(row, "runs_strategy_max")),
    ]


def _errors(row: Record) -> Figures:
    return [
        (message("Score error, points"), span(row, "score_error_min", "score_error_max")),
        (message("Corrected error, points"), span(row, "corrected_error_min", "corrected_error_max")),
        (message("Mean size of error"), figure_text(row["abs_error_mean"], ".2f")),
        _interval(row, "abs_error_mean", ".2f"),
        (message("Mean error"), figure_text(row["score_error_mean"], "+.2f")),
        _interval(row, "score_error_mean", "+.2f"),
        (message("Error in overall rating"), span(row, "weighted_error_min", "weighted_error_max")),
        (message("Error in any order"), span(row, "order_error_min", "order_error_max")),
    ]


def _counts(row: Record) -> Figures:
    vehicles = row["vehicles"]
    return [
        (message("Cases unchanged"), f"{row['cases_unchanged']:,} ({row['cases_unchanged_pct']:.1f}%)"),
        (message("Vehicles unchanged"), part_of(row["vehicles_unchanged"], vehicles)),
        (message("Vehicles within tolerance"), part_of(row["vehicles_within_tolerance"], vehicles)),
        ("  " + message("in any order of runs"), part_of(row["vehicles_within_in_any_order"], vehicles)),
        (message("Vehicles within ±0.5"), figure_text(row["within_half_point_pct"], ".1f", "%")),
        (message("Vehicles under ±1"), figure_text(row["under_one_point_pct"], ".1f", "%")),
    ]


def _full_effect(row: Record) -> Figures:
    return [
        (message("Full error, both systems"), span(row, "full_error_min", "full_error_max")),
        ("  " + message("its bounds"), span(row, "full_error_low_min", "full_error_high_max")),
        (message("Cases needed, never driven"), figure_text(row["cases_missing"], ",")),
        (message("Cases driven, not needed"), figure_text(row["cases_spared"], ",")),
    ]


def _by_predata(row: Record) -> Figures:
    return [
        (message("With pre-data") if row["predata"] == "with" else message("Without pre-data"), ""),
        ("  " + message("Runs saved"), figure_text(row["run_reduction_pct"], ".1f", "%")),
        ("  " + message("Worst error"), figure_text(row["judged_worst_error"], ".2f")),
        ("  " + message("Within tolerance"), part_of(row["vehicles_within_tolerance"], row["vehicles"])),
    ]


def sweep_listing(rows: Sequence[Record]) -> TextTable:
    """Give the saving and the worst judged error at each retest threshold."""
    header = [
        message("Strategy"),
        message("Retest at"),
        message("Runs saved"),
        message("Worst error"),
        message("Within tolerance"),
    ]
    lines = [
        [
            row["strategy"],
            figure_text(row["threshold_kph"], "g", " km/h"),
            figure_text(row["run_reduction_pct"], ".1f", "%"),
            figure_text(row["judged_worst_error"], ".2f"),
            part_of(row["vehicles_within_tolerance"], row["vehicles"]),
        ]
        for row in rows
    ]
    return TextTable(message("The retest threshold"), header, lines)
