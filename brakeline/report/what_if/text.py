"""Write a what-if's answer for the terminal: the verdict first, then the figures and the reasons."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from textwrap import fill

from brakeline.model.case import Case
from brakeline.model.tables.replays import TYPE_COUNTS
from brakeline.report.language import shown, shown_cells
from brakeline.report.printing import aligned, counted, printable
from brakeline.report.what_if.answer import Answer, Comparison, Question, Record

_WIDTH = 120
_OUTLIERS_SHOWN = 5  # vehicles, unless --detail is given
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
    ("  of corrected points", _span("corrected_error_min", "corrected_error_max")),
    ("Mean size of error", _plain("{abs_error_mean:.2f}")),
    ("  95% interval", _span("abs_error_mean_low", "abs_error_mean_high", ".2f")),
    ("Cases unchanged", _plain("{cases_unchanged:,} ({cases_unchanged_pct:.1f}%)")),
    ("Vehicles unchanged", _of_vehicles("vehicles_unchanged")),
    ("Vehicles within tolerance", _of_vehicles("vehicles_within_tolerance")),
)
_BY_PREDATA: tuple[Line, ...] = (
    ("  runs saved", _plain("{run_reduction_pct:.1f}%")),
    ("  worst error", _plain("{worst_error:.2f}")),
    ("  within tolerance", _of_vehicles("vehicles_within_tolerance")),
)
_DETAIL: tuple[Line, ...] = (
    ("  in any order of runs", _of_vehicles("vehicles_within_in_any_order")),
    ("Vehicles within ±0.5", _plain("{within_half_point_pct:.1f}%")),
    ("Vehicles under ±1", _plain("{under_one_point_pct:.1f}%")),
    ("Mean error", _plain("{score_error_mean:+.2f}")),
    ("  95% interval", _span("score_error_mean_low", "score_error_mean_high")),
    ("Error in overall rating", _span("weighted_error_min", "weighted_error_max")),
    ("Error in any order", _span("order_error_min", "order_error_max")),
    ("Fewest runs (vehicles)", _extreme("runs_strategy_min")),
    ("Most runs (vehicles)", _extreme("runs_strategy_max")),
)
_EFFECT: tuple[Line, ...] = (
    ("Full error, both systems", _span("full_error_min", "full_error_max")),
    ("  its bounds", _span("full_error_low_min", "full_error_high_max")),
    ("Needed but never driven", lambda row: counted(row["cases_missing"], "case")),
)
_EFFECT_DETAIL: tuple[Line, ...] = (
    ("Driven but not needed", lambda row: counted(row["cases_spared"], "case")),
)


def as_text(answer: Answer, question: Question, sweep: bool, detail: bool) -> str:
    """Write each comparison, with the best-founded one first, and then the notes."""
    blocks = ["\n".join(_comparison(one, question, sweep, detail)) for one in answer.comparisons]
    if answer.notes:
        blocks.append("\n".join(_wrapped(note) for note in answer.notes))
    return "\n\n".join(blocks) + "\n"


def verdict_lines(one: Comparison) -> Iterator[str]:
    """Write what a comparison is about, and then its verdict with one statement to a line."""
    first = (one.finished or one.strategies)[0]
    years = f"years {one.years[0]}-{one.years[-1]}" if len(one.years) > 1 else f"year {one.years[0]}"
    vehicles = counted(first["vehicles"], "finished vehicle" if one.finished else "unfinished vehicle")
    simulated = " (SIMULATED data)" if first["simulated"] else ""
    cases = counted(first["cases"], "case")
    yield f"{one.protocol} {one.system}: {vehicles}, {cases}, fiscal {years}{simulated}"
    # The decision, its saving, its risk and its certainty keep one line each.
    yield from one.verdict.sentences[:4]
    yield from (_wrapped(sentence) for sentence in one.verdict.sentences[4:])


def _comparison(one: Comparison, question: Question, sweep: bool, detail: bool) -> Iterator[str]:
    yield from verdict_lines(one)
    if question.tracks:
        yield f"Assessments driven mostly at: {printable(', '.join(question.tracks))}"
    yield ""
    if not one.finished:
        yield "  These figures cover only what has been driven so far."
    rows = one.finished or [effect | row for row, effect in zip(one.strategies, one.effects, strict=True)]
    yield from _figures(rows, one.by_predata, detail)
    yield f"  ({_terms(rows)})"
    if detail:
        fewest, most = (_extreme(f"runs_current_{end}")(rows[0]) for end in ("min", "max"))
        yield f"  Runs now (vehicles): fewest {fewest}, most {most}"
        yield "  Case types: " + ", ".join(f"{name[-1].upper()} {rows[0][name]:,}" for name in TYPE_COUNTS)
    if one.first_runs and one.first_runs["cases_off_median"]:
        yield from _first_runs(one.first_runs)
    yield from _outliers(one, detail)
    if sweep and one.sweep:
        yield ""
        yield from _sweep(one.sweep)


def _figures(rows: Sequence[Record], by_predata: Sequence[Record], detail: bool) -> Iterator[str]:
    lines = _MAIN + _DETAIL + _EFFECT + _EFFECT_DETAIL if detail else _MAIN + _EFFECT
    cells = [["", *(row["strategy"] for row in rows)]]
    cells += [[label, *map(cell, rows)] for label, cell in lines]
    for predata, title in (("with", "With pre-data"), ("without", "Without pre-data")):
        if split := [row for row in by_predata if row["predata"] == predata]:
            cells.append([title, *[""] * len(split)])
            cells += [[label, *map(cell, split)] for label, cell in _BY_PREDATA]
    return _aligned(cells)


def _terms(rows: Sequence[Record]) -> str:
    terms = [f"{rows[0]['points_basis'].replace(';', ' and ')} points"]
    if rows[0]["tolerated_points"] is not None:
        terms.append(f"tolerance ±{rows[0]['tolerated_points']:g}")
    thresholds = {row["threshold_kph"] for row in rows} - {None}
    return "; ".join([*terms, *(f"retest at {kph:g} km/h or more from pre-data" for kph in thresholds)])


def _first_runs(row: Record) -> Iterator[str]:
    yield ""
    yield _wrapped(
        f"Of {row['cases']:,} first runs with contact, {row['cases_off_median']:,} differed from the "
        f"median run, by {row['gap_off_mean_kph']:.1f} km/h on average and "
        f"{row['gap_max_kph']:.1f} km/h at most."
    )


def _outliers(one: Comparison, detail: bool) -> Iterator[str]:
    """Name the vehicles outside the tolerance: with `detail` all of them, else those of one strategy."""
    # The first strategy is the official proposal, so a reader wants to know why it was not chosen.
    by_strategy = {name: list(rows) for name, rows in groupby(one.outliers, lambda row: row["strategy"])}
    wanted = (one.verdict.recommended, one.verdict.nearest, one.strategies[0]["strategy"])
    for name in by_strategy if detail else [name for name in wanted if name in by_strategy][:1]:
        vehicles = [list(rows) for _, rows in groupby(by_strategy[name], lambda row: row["vehicle_id"])]
        vehicles.sort(key=lambda rows: -abs(rows[0]["judged_error"]))
        yield ""
        yield f"Outside the tolerance under {name}:"
        for rows in vehicles if detail else vehicles[:_OUTLIERS_SHOWN]:
            predata = "with pre-data" if rows[0]["has_predata"] else "without pre-data"
            yield f"  {printable(rows[0]['vehicle_id'])}: {rows[0]['judged_error']:+.2f} points, {predata}"
            yield from map(_outlying_case, sorted(rows, key=lambda row: -abs(row["score_error"])))
        if not detail and len(vehicles) > _OUTLIERS_SHOWN:
            yield f"  Further vehicles, which --detail lists: {len(vehicles) - _OUTLIERS_SHOWN:,}."


def _outlying_case(row: Record) -> str:
    case = Case._make(row[name] for name in Case._fields)
    source = "the first run" if row["cause"] == "first_run" else "its neighbours"
    return (
        f"    {case}: {row['score_error']:+.2f}, rate {row['rate_strategy']:.2f} from {source} in place of "
        f"{row['rate_current']:.2f}. Runs {printable(row['run_ids'])} gave {row['run_rates']}."
    )


def _sweep(rows: Sequence[Record]) -> Iterator[str]:
    cells = [["Strategy", "Retest at", "Runs saved", "Worst error", "Within tolerance"]]
    cells += [
        [
            row["strategy"],
            f"{row['threshold_kph']:g} km/h",
            f"{row['run_reduction_pct']:.1f}%",
            f"{row['judged_worst_error']:.2f}",
            _of_vehicles("vehicles_within_tolerance")(row),
        ]
        for row in rows
    ]
    return _aligned(cells)


def _wrapped(text: str) -> str:
    """Japanese may break anywhere, so it is left to the terminal."""
    translated = shown(text)
    return fill(text, _WIDTH) if translated == text else translated


def _aligned(cells: Sequence[Sequence[str]]) -> Iterator[str]:
    to_right = [column > 0 for column in range(len(cells[0]))]
    return (f"  {line}" for line in aligned([*map(shown_cells, cells)], to_right).splitlines())
