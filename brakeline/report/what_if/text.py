"""A what-if's answer for the terminal: a column per strategy, then the verdict."""

from collections.abc import Callable, Iterator, Sequence
from textwrap import fill

from brakeline.model.tables.study import TYPE_COUNTS
from brakeline.report.printing import aligned, counted, printable
from brakeline.report.what_if.answer import Answer, Comparison, Question, Record

_WIDTH = 100
Line = tuple[str, Callable[[Record], str]]


def _span(low: str, high: str, style: str = "+.2f", unit: str = "") -> Callable[[Record], str]:
    return lambda row: "-" if row[low] is None else f"{row[low]:{style}} to {row[high]:{style}}{unit}"


def _of_vehicles(name: str) -> Callable[[Record], str]:
    return lambda row: f"{row[name]:,} of {row['vehicles']:,}"


def _extreme(name: str) -> Callable[[Record], str]:
    return lambda row: f"{row[name]} ({row[f'{name}_vehicles']:,})"


def _plain(template: str) -> Callable[[Record], str]:
    return template.format_map


_MAIN: tuple[Line, ...] = (
    ("Runs per vehicle", _plain("{runs_current_mean:.1f} -> {runs_strategy_mean:.1f}")),
    ("Runs saved", _plain("{run_reduction_pct:.1f}%")),
    ("  95% interval", _span("run_reduction_pct_low", "run_reduction_pct_high", ".1f", "%")),
    ("Score error, points", _span("score_error_min", "score_error_max")),
    ("Mean size of error", _plain("{abs_error_mean:.2f}")),
    ("  95% interval", _span("abs_error_mean_low", "abs_error_mean_high", ".2f")),
    ("Vehicles within tolerance", _of_vehicles("vehicles_within_tolerance")),
)
_DETAIL: tuple[Line, ...] = (
    ("  in any order of runs", _of_vehicles("vehicles_within_in_any_order")),
    ("Vehicles unchanged", _of_vehicles("vehicles_unchanged")),
    ("Vehicles within ±0.5", _plain("{within_half_point_pct:.1f}%")),
    ("Vehicles under ±1", _plain("{under_one_point_pct:.1f}%")),
    ("Cases unchanged", _plain("{cases_unchanged_pct:.1f}%")),
    ("Mean error", _plain("{score_error_mean:+.2f}")),
    ("  95% interval", _span("score_error_mean_low", "score_error_mean_high")),
    ("Error in overall rating", _span("weighted_error_min", "weighted_error_max")),
    ("Error in any order", _span("order_error_min", "order_error_max")),
    ("Fewest runs (vehicles)", _extreme("runs_strategy_min")),
    ("Most runs (vehicles)", _extreme("runs_strategy_max")),
)
_EFFECT: tuple[Line, ...] = (
    ("Full error, both systems", _span("full_error_min", "full_error_max")),
    ("Needed but never driven", lambda row: counted(row["cases_missing"], "case")),
)
_EFFECT_DETAIL: tuple[Line, ...] = (
    ("  bounds on full error", _span("full_error_low_min", "full_error_high_max")),
    ("Driven but not needed", lambda row: counted(row["cases_spared"], "case")),
)


def as_text(answer: Answer, question: Question, sweep: bool, detail: bool) -> str:
    blocks = ["\n".join(_comparison(one, sweep, detail)) for one in answer.comparisons]
    if blocks and question.tracks:
        blocks.insert(0, f"Assessments driven mostly at: {printable(', '.join(question.tracks))}")
    if answer.notes:
        blocks.append("\n".join(fill(note, _WIDTH) for note in answer.notes))
    return "\n\n".join(blocks) + "\n"


def _comparison(one: Comparison, sweep: bool, detail: bool) -> Iterator[str]:
    yield from _heading(one)
    cells = [["", *(row["strategy"] for row in one.strategies)]]
    for lines, more, rows in ((_MAIN, _DETAIL, one.strategies), (_EFFECT, _EFFECT_DETAIL, one.effects)):
        cells += [[label, *map(cell, rows)] for label, cell in (lines + more if detail else lines)]
    yield from _aligned(cells)
    if detail:
        first = one.strategies[0]
        fewest, most = (_extreme(f"runs_current_{end}")(first) for end in ("min", "max"))
        yield f"  Runs now (vehicles): fewest {fewest}, most {most}"
        yield "  Case types: " + ", ".join(f"{name[-1].upper()} {first[name]:,}" for name in TYPE_COUNTS)
    if sweep and one.sweep:
        yield ""
        yield from _sweep(one.sweep)
    yield fill(" ".join([one.verdict.message, *_cautions(one)]), _WIDTH)


def _heading(one: Comparison) -> Iterator[str]:
    first = one.strategies[0]
    years = f"years {one.years[0]}-{one.years[-1]}" if len(one.years) > 1 else f"year {one.years[0]}"
    counts = f"{counted(first['vehicles'], 'vehicle')}, {counted(first['cases'], 'case')}"
    yield f"{one.protocol} {one.system}: {counts}, fiscal {years}"
    terms = ["SIMULATED data"] if first["simulated"] else []
    terms.append(f"{first['points_basis'].replace(';', ' and ')} points")
    if first["tolerated_points"] is not None:
        terms.append(f"tolerance ±{first['tolerated_points']:g}")
    thresholds = {row["threshold_kph"] for row in one.strategies} - {None}
    terms += [f"retest at {kph:g} km/h or more from pre-data" for kph in thresholds]
    yield f"({'; '.join(terms)})"


def _cautions(one: Comparison) -> Iterator[str]:
    """What the fixed set of cases and the order as driven hide about the chosen strategy."""
    for row, effect in zip(one.strategies, one.effects, strict=True):
        if row["strategy"] != one.verdict.strategy:
            continue
        if lucky := row["vehicles_within_tolerance"] - row["vehicles_within_in_any_order"]:
            yield f"Another order of runs could have put {counted(lucky, 'more vehicle')} outside."
        full = max(-effect["full_error_min"], effect["full_error_max"])
        if full > max(row["worst_error"], row["tolerated_points"] or 0):
            yield f"With passes and FCWS decided anew, both systems together move by up to {full:.2f}."


def _sweep(rows: Sequence[Record]) -> Iterator[str]:
    cells = [["Strategy", "Retest at", "Runs saved", "Worst error", "Within tolerance"]]
    cells += [
        [
            row["strategy"],
            f"{row['threshold_kph']:g} km/h",
            f"{row['run_reduction_pct']:.1f}%",
            f"{row['worst_error']:.2f}",
            _of_vehicles("vehicles_within_tolerance")(row),
        ]
        for row in rows
    ]
    return _aligned(cells)


def _aligned(cells: Sequence[Sequence[str]]) -> Iterator[str]:
    to_right = [column > 0 for column in range(len(cells[0]))]
    return (f"  {line}" for line in aligned(cells, to_right).splitlines())
