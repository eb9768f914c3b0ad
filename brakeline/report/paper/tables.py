"""The figures of the published night study's tables, for the page and for the workbook."""

import polars as pl

from brakeline.messages import label, message
from brakeline.model.rounding import for_printing
from brakeline.report.paper.proposal import Proposal
from brakeline.report.what_if.detail import extreme_runs
from brakeline.report.what_if.listings import TextTable, figure_text, part_of, span
from brakeline.study.counting import Record

# The night study's subtotals, by what one run per case does to the result.
_SUBTOTALS = {
    "ABCD": message("Subtotal: the result stands (C if it is retested)"),
    "EFG": message("Subtotal: the first run is better"),
    "H": message("Subtotal: the first run is worse"),
}


def type_rows(proposal: Proposal) -> list[Record]:
    """Count the cases of each type, of each of the three groups of types, and in all."""
    rows = []
    for types, subtotal in _SUBTOTALS.items():
        rows += [_counted(proposal, kind, kind, label("case_type", kind)) for kind in types]
        rows.append(_counted(proposal, types, "", subtotal))
    return [*rows, _counted(proposal, "".join(_SUBTOTALS), "", message("All cases"))]


def _counted(proposal: Proposal, types: str, name: str, words: str) -> Record:
    cases = proposal.cases.filter(pl.col("case_type").is_in(list(types)))
    change = cases["rate_strategy"] - cases["rate_current"]
    return {
        "case_type": name,
        "description": words,
        "cases": cases.height,
        "cases_higher": (change > 0).sum(),
        "cases_lower": (change < 0).sum(),
    }


def types_listing(proposal: Proposal) -> TextTable:
    """Give the table of types A to H. A row that names no type is a sum."""
    header = [
        message("Type"),
        message("The runs as driven"),
        message("Cases"),
        message("Rate rises"),
        message("Rate falls"),
    ]
    lines = []
    for row in type_rows(proposal):
        kind, words, *counts = row.values()
        lines.append([kind, words, *(f"{count:,}" for count in counts)])
    return TextTable(message("Case types A to H"), header, lines, text_columns=2)


def errors_listing(proposal: Proposal) -> TextTable:
    """Give the range of the vehicles' errors, and how many had none."""
    row = proposal.summary
    header = [
        message("Score error"),
        message("Corrected error"),
        message("Judged error"),
        message("Vehicles with no score error"),
        message("Within tolerance"),
    ]
    unchanged_pct = for_printing({"share": 100 * row["vehicles_unchanged"] / row["vehicles"]})["share"]
    line = [
        *(
            span(row, f"{name}_min", f"{name}_max")
            for name in ("score_error", "corrected_error", "judged_error")
        ),
        f"{row['vehicles_unchanged']:,} ({unchanged_pct:.1f}%)",
        part_of(row["vehicles_within_tolerance"], row["vehicles"]),
    ]
    return TextTable("", header, [line], text_columns=0)


def run_rows(proposal: Proposal) -> list[Record]:
    """Give the least, most and mean runs of a vehicle, now and under the strategy, with the saving."""
    rows = []
    for end, words in (("min", message("Fewest")), ("max", message("Most")), ("mean", message("Mean runs"))):
        before, after = (float(proposal.summary[f"runs_{when}_{end}"]) for when in ("current", "strategy"))
        saved_pct = 100 * (before - after) / before
        rows.append(
            {"description": words, "runs_current": before, "runs_strategy": after, "saved_pct": saved_pct}
        )
    return rows


def runs_listing(proposal: Proposal) -> TextTable:
    """Give `run_rows` with the number of vehicles at each extreme."""
    header = [
        message("Runs per vehicle"),
        message("As now"),
        label("strategy", proposal.strategy),
        message("Runs saved"),
    ]
    lines = []
    for end, row in zip(("min", "max", None), map(for_printing, run_rows(proposal)), strict=True):
        if end:
            runs = [extreme_runs(proposal.summary, f"runs_{when}_{end}") for when in ("current", "strategy")]
        else:
            runs = [figure_text(row["runs_current"], ".1f"), figure_text(row["runs_strategy"], ".1f")]
        lines.append([row["description"], *runs, figure_text(row["saved_pct"], ".1f", "%")])
    return TextTable("", header, lines, message("The number of vehicles with so many runs is in brackets."))
