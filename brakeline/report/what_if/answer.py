"""Answer a what-if from a published release, through the code that made its nightly tables."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.messages import joined, message
from brakeline.model.tables.replays import STUDY_VEHICLES
from brakeline.report.what_if.comparison import StudyComparison, comparisons
from brakeline.report.what_if.listings import in_order
from brakeline.report.what_if.question import Question
from brakeline.report.what_if.replaying import REPLAYED_TABLES, WhatIf
from brakeline.report.what_if.tables import current_tables
from brakeline.store.release import Release
from brakeline.study.counting import Record
from brakeline.study.follow_up import cases_with_runs, predata_gaps, single_run_years
from brakeline.study.strategies import STRATEGIES, Strategy


class Answer(NamedTuple):
    """All that a what-if finds."""

    release_id: str
    question: Question
    strategies: Mapping[str, Strategy]  # the built-in ones and the user's
    comparisons: list[StudyComparison]  # the best-founded first
    follow_up: list[Record]  # the single-run editions, as they were published
    predata_gaps: list[Record]
    notes: list[str]  # on the selection and the terms


def answer(release: Release, question: Question, own: Mapping[str, Strategy] | None = None) -> Answer:
    """Compare the strategies, with the user's `own`, under the question's selection and terms."""
    own = dict(own or {})
    strategies = STRATEGIES | own
    published = {name: release.table(name) for name in ("runs", "cases", "vehicles")}
    published |= current_tables(release)
    what_if = WhatIf(release, published, question, own)
    tables = what_if.tables | {
        one.name: question.selected(what_if.tables[one.name]) for one in REPLAYED_TABLES
    }
    studied, selected = what_if.tables[STUDY_VEHICLES.name], tables[STUDY_VEHICLES.name]
    if question.grades and selected["protocol"].n_unique() > 1:
        raise BrakelineError(message("--grades are scores of one protocol. Name it with --protocol."))
    driven = question.selected(cases_with_runs(published, release.rules()))
    return Answer(
        release.release_id,
        question,
        strategies,
        comparisons(tables, what_if.rules, question, strategies),
        follow_up=in_order(single_run_years(driven, published)),
        predata_gaps=in_order(predata_gaps(driven)),
        notes=[
            *_selection_notes(studied, selected, question),
            *_strategies_left_out(release, studied, question),
            *what_if.notes,
        ],
    )


def stored_strategies(release: Release) -> list[str]:
    """Name the strategies that a release holds, which may be more than this installation knows."""
    return release.table(STUDY_VEHICLES.name, ["strategy"])["strategy"].unique().sort().to_list()


def _selection_notes(studied: pl.DataFrame, selected: pl.DataFrame, question: Question) -> Iterator[str]:
    if studied.is_empty():
        yield message(
            "There is nothing to replay: no published assessment has a driven median-of-three case."
        )
        return
    if selected.is_empty():
        yield message("No vehicle matches the selection, so there is nothing to compare.")
    for column, chosen in question.filters.items():
        known = studied[column].unique().sort().to_list()
        absent = [value for value in chosen if value not in known]
        # A range of years may rightly reach beyond the data.
        if absent and (column != "fiscal_year" or selected.is_empty()):
            yield message(
                "The study has no {column} {absent}. It has {known}.",
                column=column.replace("_", " "),
                absent=joined(map(repr, absent)),
                known=joined(map(repr, known)),
            )
    if selected.is_empty():
        yield message("Only editions that take the median of three can be replayed.")


def _strategies_left_out(release: Release, studied: pl.DataFrame, question: Question) -> Iterator[str]:
    known = {*STRATEGIES, *studied["strategy"].unique()}
    for name in stored_strategies(release):
        if name not in known and (name in question.strategies or not question.strategies):
            yield message(
                "The release's strategy {name} is left out, as it would have to be replayed. Give its "
                "plug-in with --plugin.",
                name=name,
            )
