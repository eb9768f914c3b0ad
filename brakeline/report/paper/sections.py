"""The paper's text, in the order of the published night study, and then what a committee asks next."""

from typing import NamedTuple

import polars as pl

from brakeline.messages import joined, label, message
from brakeline.model.rounding import for_printing
from brakeline.report.paper import figures, tables
from brakeline.report.paper.figures import PaperFigure
from brakeline.report.paper.proposal import Proposal
from brakeline.report.what_if import listings, sentences
from brakeline.report.what_if.listings import TextTable
from brakeline.study.advice import cost_words, quoted, strategy_meaning, tolerance_words

_MOST_LISTED = 12  # rows or values on the page. The workbook has them all

SectionPart = (
    str | TextTable | PaperFigure | list[str] | None
)  # a list is set with bullets, and None is left out


class Section(NamedTuple):
    """A heading, and what stands under it."""

    heading: str
    parts: list[SectionPart]


def title(proposal: Proposal) -> str:
    """Give the paper's title."""
    one = proposal.comparison
    return message(
        "{protocol} {system}: can we drive fewer runs?",
        protocol=label("protocol", one.protocol),
        system=one.system,
    )


def sections(proposal: Proposal) -> list[Section]:
    """Give the sections that have anything to say."""
    makers = (_method, _by_case, _by_vehicle, _runs, _threshold, _strategies, _places, _follow_up, _advice)
    return [section for make in makers if (section := make(proposal)).parts]


def _method(proposal: Proposal) -> Section:
    one, question = proposal.comparison, proposal.answer.question
    meaning = strategy_meaning(proposal.strategy, proposal.answer.strategies)
    premises = [
        message("Now: each case takes the median of three runs, or two runs where they already settle it."),
        message(
            "Examined: {meaning}, called {strategy}.", meaning=meaning, strategy=quoted(proposal.strategy)
        ),
        message("Data: {evidence}.", evidence=sentences.evidence(one)),
        message("Terms: {terms}.", terms=sentences.terms_of(one)),
    ]
    if question.tracks:
        premises.append(message("Assessments driven mostly at: {tracks}", tracks=joined(question.tracks)))
    if not one.finished:
        premises.append(message("These figures cover only what has been driven so far."))
    method = message(
        "Each driven case is replayed from its recorded runs, with the set of cases held fixed. An error is "
        "the points under the strategy less the points now."
    )
    return Section(message("Premises and method"), [[*premises, *proposal.answer.notes], method])


def _by_case(proposal: Proposal) -> Section:
    row = proposal.summary
    findings = [
        message(
            "Of {cases:,} cases, {unchanged:,} ({share:.1f}%) keep their result. Cases that change: "
            "{changed:,}.",
            cases=row["cases"],
            unchanged=row["cases_unchanged"],
            share=row["cases_unchanged_pct"],
            changed=row["cases"] - row["cases_unchanged"],
        )
    ]
    if unscored := proposal.cases.filter(~pl.col("unchanged"), score_error=0).height:
        findings.append(
            message(
                "Changed cases that earn no points, and so are not drawn: {count:,}. Partial tests among "
                "them count in the corrected error.",
                count=unscored,
            )
        )
    parts: list[SectionPart] = [figures.CASE_ERRORS, joined(findings, " "), tables.types_listing(proposal)]
    return Section(message("The error by case"), parts)


def _by_vehicle(proposal: Proposal) -> Section:
    row = proposal.summary
    findings = [
        message(
            "The judged error of {within:,} of {vehicles:,} vehicles is {tolerance}.",
            within=row["vehicles_within_tolerance"],
            vehicles=row["vehicles"],
            tolerance=tolerance_words(row),
        ),
        listings.judged_sentence(row),
    ]
    if row["weighted_error_min"] is not None:
        weighted = listings.span(row, "weighted_error_min", "weighted_error_max")
        findings.append(
            message("Weighted into the overall rating, the score error is {range}.", range=weighted)
        )
    outside = proposal.vehicles.filter(~pl.col("within_tolerance")).sort(-pl.col("judged_error").abs())
    named = [sentences.outlying_vehicle(for_printing(vehicle)) for vehicle in outside.to_dicts()]
    parts: list[SectionPart] = [
        figures.VEHICLE_ERRORS,
        tables.errors_listing(proposal),
        joined(findings, " "),
    ]
    if named:
        parts.append(message("Outside the tolerance: {vehicles}.", vehicles=_some(named, "; ")))
    return Section(message("The error by vehicle"), parts)


def _runs(proposal: Proposal) -> Section:
    row = proposal.summary
    saving = message(
        "In all, {before:,} runs become {after:,}. That saves {days:.1f} test days, at {basis}.",
        before=row["runs_current"],
        after=row["runs_strategy"],
        days=row["days_saved"],
        basis=cost_words(proposal.comparison.costs),
    )
    return Section(message("The runs saved"), [figures.VEHICLE_RUNS, tables.runs_listing(proposal), saving])


def _threshold(proposal: Proposal) -> Section:
    gaps, under = proposal.gaps, proposal.gaps.filter("under_threshold")
    findings = [
        message("Cases with pre-data whose first run had contact (type C): {count:,}.", count=gaps.height)
    ]
    if not under.is_empty():
        sizes = [f"{for_printing(row)['gap_size_kph']:.1f}" for row in under.reverse().to_dicts()]
        findings.append(
            message(
                "Those under the threshold of {threshold:g} km/h, which would not be retested: {count:,}. "
                "Their gaps in km/h are {gaps}.",
                threshold=proposal.threshold_kph,
                count=under.height,
                gaps=_some(sizes, ", "),
            )
        )
    elif gaps.height and proposal.threshold_kph is not None:
        findings.append(
            message("None lay under the threshold of {threshold:g} km/h.", threshold=proposal.threshold_kph)
        )
    parts: list[SectionPart] = [
        figures.PREDATA_GAPS,
        joined(findings, " "),
        sentences.first_runs_sentence(proposal.comparison),
    ]
    return Section(message("The retest threshold"), parts)


def _strategies(proposal: Proposal) -> Section:
    one = proposal.comparison
    no_sample = message("No finished vehicle has pre-data, so a random sample of it cannot be tried.")
    parts: list[SectionPart] = [
        figures.NOISE,
        listings.strategies_listing(one.shown, one.verdict, in_words=True)._replace(title=""),
        listings.sampled_sentences(one.sampled) if one.sampled else no_sample,
        listings.departures_from_models(in_words=True),
    ]
    return Section(message("Other strategies, and the test's own noise"), parts)


def _places(proposal: Proposal) -> Section:
    one = proposal.comparison
    counts = listings.places_listing(one.place_changes, in_words=True)
    movers = listings.movers_listing(one.places, proposal.strategy, in_words=True)
    return Section(counts.title, [counts._replace(title=""), _cut(movers)] if counts.rows else [])


def _follow_up(proposal: Proposal) -> Section:
    protocol, answer = proposal.comparison.protocol, proposal.answer
    years = listings.follow_up_listing(answer.follow_up, in_words=True)
    gaps = [row for row in answer.predata_gaps if row["single_run"] or row["protocol"] == protocol]
    parts: list[SectionPart] = [
        _cut(one) for one in (years, listings.predata_listing(gaps, in_words=True)) if one.rows
    ]
    return Section(message("Follow-up"), parts)


def _advice(proposal: Proposal) -> Section:
    one = proposal.comparison
    advice = one.advice_in_words
    limits = [
        *advice.limits,
        message(
            "The study replays the runs that were driven, and assumes that future vehicles are like these."
        ),
    ]
    if "provisional" in one.verdict["points_basis"]:
        limits.append(message("The official points table may change this verdict."))
    if one.verdict["simulated"]:
        limits.append(message("Simulated data is no evidence about real vehicles."))
    grounds = [
        message("{heading}: {text}", heading=label("advice_part", name), text=text)
        for name, text in advice.parts().items()
        if name not in ("decision", "limits")
    ]
    parts: list[SectionPart] = [*advice.decision, grounds, message("The limits:"), limits]
    return Section(message("Advice and its limits"), parts)


def _some(values: list[str], separator: str) -> str:
    shown = joined(values[:_MOST_LISTED], separator)
    if len(values) <= _MOST_LISTED:
        return shown
    return message(
        "{values}, and {count:,} more in the workbook", values=shown, count=len(values) - _MOST_LISTED
    )


def _cut(listing: TextTable) -> TextTable | None:
    if len(listing.rows) <= _MOST_LISTED:
        return listing if listing.rows else None
    more = message(
        "Further rows, which the workbook lists: {count:,}.", count=len(listing.rows) - _MOST_LISTED
    )
    return listing._replace(
        rows=listing.rows[:_MOST_LISTED], note=joined(filter(None, [more, listing.note]), " ")
    )
