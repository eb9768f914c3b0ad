"""The study's tables for people, as cells of text. The terminal, the pages and the paper all show these."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from brakeline.messages import joined, label, message, term
from brakeline.model.rounding import for_printing
from brakeline.study.advice import quoted, yen
from brakeline.study.counting import Record
from brakeline.study.strategies import strategy_order

NOTHING = "-"


class TextTable(NamedTuple):
    """A table whose first `text_columns` hold words, and the others figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: int = 1


def in_order(rows: pl.DataFrame) -> list[Record]:
    """Give a table's rows ready for printing, in the order of their strategies if they have one."""
    records = list(map(for_printing, rows.to_dicts()))
    return sorted(records, key=lambda row: strategy_order(row.get("strategy", "")))


def figure_text(value: float | None, style: str, unit: str = "") -> str:
    """Write a figure that may be unknown."""
    return NOTHING if value is None else f"{value:{style}}{unit}"


def span(row: Record, low: str, high: str, style: str = "+.2f", unit: str = "") -> str:
    """Write the range between two of a row's figures."""
    if row[low] is None:
        return NOTHING
    return message(
        "{low} to {high}", low=figure_text(row[low], style), high=figure_text(row[high], style, unit)
    )


def part_of(count: int, whole: int) -> str:
    """Write a count beside its whole, such as "3 of 12"."""
    return message("{count:,} of {whole:,}", count=count, whole=whole)


def _strategy_name(strategy: str, in_words: bool) -> str:
    return label("strategy", strategy) if in_words else strategy


def strategies_listing(rows: Sequence[Record], verdict: Record, in_words: bool) -> TextTable:
    """Set each strategy's saving and error side by side, with the test's own noise under them."""
    header = [
        message("Strategy"),
        message("Verdict"),
        message("Runs saved"),
        message("Test days"),
        message("Money"),
        message("Judged error"),
        message("Within tolerance"),
        message("RMS error"),
    ]
    lines = [
        [
            _strategy_name(row["strategy"], in_words),
            _standing(row, verdict),
            figure_text(row["run_reduction_pct"], ".1f", "%"),
            figure_text(row["days_saved_per_vehicle"], ".1f"),
            yen(row["yen_saved_per_vehicle"]),
            span(row, "judged_error_min", "judged_error_max"),
            part_of(row["vehicles_within_tolerance"], row["vehicles"]),
            figure_text(row["score_error_rms"], ".2f"),
        ]
        for row in rows
    ]
    lines.append([message("(retest noise)"), *[""] * 6, figure_text(verdict["retest_noise"], ".2f")])
    note = joined([message("Days and money are saved a vehicle."), judged_sentence(rows[0])], " ")
    return TextTable(message("The strategies"), header, lines, note, text_columns=2)


def judged_sentence(row: Record) -> str:
    """Say which error is held against the tolerance."""
    if row["tolerance_on_total"]:
        return message("The judged error is that of both systems together.")
    return message("The judged error is the larger of those in points and in corrected points.")


def _standing(row: Record, verdict: Record) -> str:
    if verdict["vehicles"] < verdict["min_vehicles"]:
        return NOTHING
    if row["recommended"]:
        return label("standing", "recommended")
    return label("standing", "acceptable" if row["acceptable"] else "refused")


def places_listing(changes: Sequence[Record], in_words: bool) -> TextTable:
    """Count the vehicles that would change their place or grade under each strategy."""
    graded = any(row["grade_changes"] is not None for row in changes)
    header = [message("Strategy"), message("Ranked by"), message("Change places"), message("Largest move")]
    if graded:
        header.append(message("Change grade"))
    lines = []
    for row in sorted(changes, key=lambda row: row["score"] != "points"):
        cells = [
            _strategy_name(row["strategy"], in_words),
            _score_name(row["score"]),
            part_of(row["rank_changes"], row["vehicles"]),
            str(row["largest_move"]),
            str(row["grade_changes"]),
        ]
        lines.append(cells[: len(header)])
    note = message(
        "Finished vehicles are ranked by both systems together, unrounded. Equal scores share a place, so a "
        "vehicle that leaves a tie can move far."
    )
    return TextTable(message("Would any vehicle change places?"), header, lines, note, text_columns=2)


def _score_name(score: str) -> str:
    return label("judged_on", "score" if score == "points" else "corrected")


def movers_listing(places: pl.DataFrame, strategy: str, in_words: bool) -> TextTable:
    """Name the vehicles that change their place by points, or their grade by either score."""
    regraded = pl.col("grade_changed").fill_null(False)
    moved = pl.col("place_changed") & (pl.col("score") == "points")
    header = [message("Vehicle"), message("Ranked by"), message("Score"), message("Rank")]
    if places["grade_changed"].count():
        header.append(message("Grade"))
    lines = []
    move = (pl.col("place_strategy") - pl.col("place_current")).abs()
    movers = places.filter(moved | regraded, strategy=strategy).sort(~regraded, -move, maintain_order=True)
    for row in in_order(movers):
        cells = [
            row["vehicle_id"],
            _score_name(row["score"]),
            f"{row['points_current']:.2f} → {row['points_strategy']:.2f}",
            f"{row['place_current']} → {row['place_strategy']}",
            f"{row['grade_current'] or NOTHING} → {row['grade_strategy'] or NOTHING}",
        ]
        lines.append(cells[: len(header)])
    title = message(
        "Vehicles that move under {strategy}", strategy=quoted(strategy) if in_words else strategy
    )
    return TextTable(title, header, lines, text_columns=2)


def sampled_sentences(sampled: Record) -> str:
    """Say what driving a sample of the makers' predictions would save and risk."""
    saving = message(
        "To drive {cases} random cases of the maker's pre-data and scale the rest would "
        "save {saved:.1f}% of the runs of the vehicles that have pre-data ({vehicles:,}).",
        cases=sampled["sample_cases"],
        saved=sampled["run_reduction_pct"],
        vehicles=sampled["vehicles"],
    )
    risk = message(
        "Over {draws:,} draws, 95% of errors lay from {low:+.2f} to {high:+.2f} points (RMS {rms:.2f}), and "
        "every vehicle was within the tolerance in {share:.1f}% of draws.",
        draws=sampled["sample_draws"],
        low=sampled["score_error_p2_5"],
        high=sampled["score_error_p97_5"],
        rms=sampled["score_error_rms"],
        share=sampled["draws_all_within_pct"],
    )
    return joined([saving, risk], " ")


def departures_from_models(in_words: bool) -> list[str]:
    """Say where the schemes that follow other programmes depart from them."""
    return [
        message(
            "{strategy} follows UN R152, which only passes or fails a run. Here contact is the failure, "
            "and a case keeps a rate: the third run's, or else the lower of two.",
            strategy=quoted("two_then_third") if in_words else "two_then_third",
        ),
        message(
            "The random sample follows Euro NCAP's 2023 scheme, whose makers predict every case. Here only "
            "driven base cases with pre-data are drawn, for one run each, and scaled by their rates; other "
            "cases are driven as now. It leaves out corrected points, and takes no part in the verdict."
        ),
    ]


def follow_up_listing(years: Sequence[Record], in_words: bool) -> TextTable:
    """Set the real runs and retests of the single-run editions beside the projection."""
    header = [
        message("Protocol"),
        message("System"),
        message("Fiscal year"),
        message("Edition"),
        message("Finished"),
        message("Runs a vehicle"),
        message("Projected"),
        message("Retested"),
        message("Projected"),
    ]
    lines = [
        [
            _protocol_name(row["protocol"], in_words),
            row["system"],
            str(row["fiscal_year"]),
            row["edition"],
            part_of(row["vehicles_finished"], row["vehicles"]),
            figure_text(row["runs_per_vehicle"], ".1f"),
            figure_text(row["projected_runs_per_vehicle"], ".1f"),
            figure_text(row["retest_pct"], ".1f", "%"),
            figure_text(row["projected_retest_pct"], ".1f", "%"),
        ]
        for row in years
    ]
    note = message(
        "The projection is one run per case, replayed on the protocol's finished median-of-three vehicles. "
        "Only a case with pre-data can be retested."
    )
    return TextTable(
        _labelled(message("Did it work? The single-run editions"), years), header, lines, note, 4
    )


def predata_listing(gaps: Sequence[Record], in_words: bool) -> TextTable:
    """Show how far each maker's pre-data lay from its results."""
    header = [
        message("Protocol"),
        message("Method"),
        message("Maker or vehicle"),
        message("Mean gap"),
        message("Mean size"),
        message("Range of gaps"),
        message("Past the threshold"),
    ]
    lines = [
        [
            _protocol_name(row["protocol"], in_words),
            message("single run") if row["single_run"] else message("median of three"),
            row["maker"] or row["vehicle_id"] or NOTHING,
            figure_text(row["gap_mean_kph"], "+.1f"),
            figure_text(row["gap_mean_size_kph"], ".1f"),
            span(row, "gap_min_kph", "gap_max_kph", "+.1f"),
            part_of(row["cases_past_threshold"], row["cases"]),
        ]
        for row in gaps
    ]
    note = message("A gap is a case's speed reduction less the pre-data, in km/h. Below 0, it did worse.")
    return TextTable(
        _labelled(message("Pre-data against results"), gaps), header, lines, note, text_columns=3
    )


def _protocol_name(protocol: str, in_words: bool) -> str:
    return label("protocol", protocol) if in_words else term("protocol", protocol)


def _labelled(title: str, rows: Sequence[Record]) -> str:
    return (
        message("{title} (SIMULATED data)", title=title) if any(row["simulated"] for row in rows) else title
    )
