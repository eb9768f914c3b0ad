"""Write a what-if's answer for the terminal: the advice first, then the figures and the reasons."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import fill

import polars as pl

from brakeline.messages import ENGLISH, current_language, joined, label, message, translate
from brakeline.model.rounding import for_printing
from brakeline.model.tables.replays import TYPE_COUNTS
from brakeline.report.printing import aligned, display_width, printable
from brakeline.report.what_if import listings, sentences
from brakeline.report.what_if.answer import Answer
from brakeline.report.what_if.comparison import StudyComparison
from brakeline.report.what_if.detail import extreme_runs, figures_listing, sweep_listing
from brakeline.report.what_if.grouping import group_name
from brakeline.report.what_if.listings import TextTable, figure_text, part_of, span
from brakeline.study.advice import cost_words
from brakeline.study.verdict import TOO_FEW

_WIDTH = 120
_OUTLIERS_SHOWN = 3  # vehicles, unless --detail is given
_LEADING_PARTS = ("decision", "saving", "risk", "noise")
Lines = list[str]  # translated lines


def as_text(answer: Answer, sweep: bool, detail: bool) -> str:
    """Write each comparison, with the best-founded one first, then the follow-up and the notes."""
    blocks = list(_comparisons(answer, sweep, detail))
    blocks += _follow_up(answer, detail)
    blocks.append(_paragraphs(*answer.notes))
    if answer.comparisons and not detail:
        blocks.append(
            _paragraphs(message("For every figure, add --detail. For a paper, add --paper FOLDER."))
        )
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def advice_lines(one: StudyComparison, by: str | None = None) -> Lines:
    """Write what a comparison is about, and then its advice, saving, risk and noise."""
    lines = _paragraphs(joined([sentences.subject(one, by), sentences.evidence(one)], ": "))
    gutter = 2 + max(display_width(translate(label("advice_part", name))) for name in _LEADING_PARTS)
    for name in _LEADING_PARTS:
        if part := _paragraphs(*getattr(one.advice, name), indent=" " * gutter):
            heading = translate(label("advice_part", name))
            lines += [heading + part[0][display_width(heading) :], *part[1:]]
    return lines


def _comparisons(answer: Answer, sweep: bool, detail: bool) -> Iterator[Lines]:
    """Groups get a line each. A subject that has too few vehicles is only named, unless it is the first."""
    if by := answer.question.by:
        for _, groups in groupby(answer.comparisons, lambda one: (one.protocol, one.system)):
            yield _table(_groups_listing(list(groups), by), titled=True)
        if not (detail or sweep):
            return
    only_named = []
    for one in answer.comparisons:
        if detail or sweep or one is answer.comparisons[0] or one.verdict["verdict"] != TOO_FEW:
            yield from _comparison(one, answer, sweep, detail)
        else:
            only_named.append(f"{sentences.subject(one, None)} ({one.verdict['vehicles']})")
    if only_named:
        yield _paragraphs(
            message("Too few finished vehicles to tell: {subjects}.", subjects=joined(only_named))
        )


def _comparison(one: StudyComparison, answer: Answer, sweep: bool, detail: bool) -> Iterator[Lines]:
    lead = advice_lines(one, answer.question.by)
    if tracks := answer.question.tracks:
        lead += _paragraphs(message("Assessments driven mostly at: {tracks}", tracks=joined(tracks)))
    if not one.finished:
        lead += _paragraphs(message("These figures cover only what has been driven so far."))
    yield lead
    terms = [sentences.terms_of(one)]
    if not one.advice.saving:
        terms.append(cost_words(one.costs))
    table = _table(listings.strategies_listing(one.shown, one.verdict, in_words=False))
    yield table + _paragraphs(message("Terms: {terms}.", terms=joined(terms, "; ")), indent="  ")
    strategy = sentences.examined_strategy(one)
    yield _paragraphs(
        *one.advice.reason,
        *one.advice.limits,
        sentences.places_sentence(one, strategy),
        listings.sampled_sentences(one.sampled) if one.sampled else None,
    )
    yield from _outliers(one, detail)
    if answer.question.grades or detail:
        yield _table(listings.places_listing(one.place_changes, in_words=False), titled=True)
        yield _table(listings.movers_listing(one.places, strategy, in_words=False), titled=True)
    if detail:
        yield from _detail(one)
    if sweep:
        yield _table(sweep_listing(one.sweep))


def _detail(one: StudyComparison) -> Iterator[Lines]:
    yield _table(figures_listing(one))
    first = one.shown[0]
    runs_now = message(
        "Runs now (vehicles): fewest {fewest}, most {most}",
        fewest=extreme_runs(first, "runs_current_min"),
        most=extreme_runs(first, "runs_current_max"),
    )
    counts = joined(f"{name[-1].upper()} {first[name]:,}" for name in TYPE_COUNTS)
    yield _paragraphs(
        runs_now, message("Case types: {counts}", counts=counts), sentences.first_runs_sentence(one)
    )


def _outliers(one: StudyComparison, detail: bool) -> Iterator[Lines]:
    """Name the vehicles outside the tolerance: with `detail` all of them, else those of one strategy."""
    outside = one.vehicles.filter("ladders_finished", ~pl.col("within_tolerance"))
    outside = outside.sort(-pl.col("judged_error").abs(), "vehicle_id")
    names = [row["strategy"] for row in one.strategies]
    if not detail:
        # The first strategy is the official proposal, so a reader wants to know why it was not chosen.
        names = [one.verdict["recommended"], one.verdict["nearest"], names[0]]
    names = [name for name in names if name in set(outside["strategy"])]
    for name in names if detail else names[:1]:
        vehicles = outside.filter(strategy=name).to_dicts()
        shown = vehicles if detail else vehicles[:_OUTLIERS_SHOWN]
        lines = _paragraphs(message("Outside the tolerance under {strategy}:", strategy=name))
        for vehicle in shown:
            lines += _paragraphs(sentences.outlying_vehicle(for_printing(vehicle)), indent="  ")
            for case in one.outliers:
                if (case["strategy"], case["vehicle_id"]) == (name, vehicle["vehicle_id"]):
                    lines.append("    " + printable(translate(sentences.outlying_case(case))))
        if more := len(vehicles) - len(shown):
            further = message("Further vehicles, which --detail lists: {count:,}.", count=more)
            lines += _paragraphs(further, indent="  ")
        yield lines


def _groups_listing(groups: Sequence[StudyComparison], by: str) -> TextTable:
    header = [
        by,
        message("Verdict"),
        message("Strategy"),
        message("Finished"),
        message("Runs saved"),
        message("Judged error"),
        message("Within tolerance"),
        message("RMS error"),
        message("Retest noise"),
    ]
    lines = []
    for one in groups:
        strategy, verdict = sentences.examined_strategy(one), one.verdict
        row = next(row for row in one.shown if row["strategy"] == strategy)
        lines.append(
            [
                group_name(one.group),
                _verdict_word(one),
                strategy,
                part_of(verdict["vehicles"], verdict["vehicles"] + verdict["vehicles_left_out"]),
                figure_text(row["run_reduction_pct"], ".1f", "%"),
                span(row, "judged_error_min", "judged_error_max"),
                part_of(row["vehicles_within_tolerance"], row["vehicles"]),
                figure_text(row["score_error_rms"], ".2f"),
                figure_text(verdict["retest_noise"], ".2f"),
            ]
        )
    terms = dict.fromkeys(map(sentences.terms_of, groups))
    title = sentences.subject(groups[0], None)
    if any(one.verdict["simulated"] for one in groups):
        title = message("{title} (SIMULATED data)", title=title)
    return TextTable(
        title, header, lines, message("Terms: {terms}.", terms=joined(terms, " / ")), text_columns=3
    )


def _verdict_word(one: StudyComparison) -> str:
    if one.verdict["verdict"] == TOO_FEW:
        return message("Too few")
    return message("Adopt") if one.verdict["recommended"] else message("Keep three runs")


def _follow_up(answer: Answer, detail: bool) -> Iterator[Lines]:
    yield _table(listings.follow_up_listing(answer.follow_up, in_words=False), titled=True)
    if detail or not answer.comparisons:
        yield _table(listings.predata_listing(answer.predata_gaps, in_words=False), titled=True)
    if detail and answer.comparisons:
        yield _paragraphs(*listings.departures_from_models(in_words=False))


def _table(listing: TextTable, titled: bool = False) -> Lines:
    if not listing.rows:
        return []
    cells = [list(map(translate, row)) for row in (listing.header, *listing.rows)]
    to_right = [column >= listing.text_columns for column in range(len(listing.header))]
    lines = [f"  {line}" for line in aligned(cells, to_right).splitlines()]
    title = _paragraphs(listing.title) if titled else []
    return [*title, *lines, *_paragraphs(listing.note, indent="  ")]


def _paragraphs(*texts: str | None, indent: str = "") -> Lines:
    """Translate and wrap each text that is given. Japanese may break anywhere, so the terminal wraps it."""
    lines = []
    for text in filter(None, texts):
        line = indent + printable(translate(text))
        if current_language() == ENGLISH:
            line = fill(
                line, _WIDTH, subsequent_indent=indent or "  ", break_long_words=False, break_on_hyphens=False
            )
        lines.append(line)
    return lines
