"""Write a what-if's answer as CSV or JSON."""

import json
from dataclasses import asdict

import polars as pl

from brakeline.model.tables.study import STUDY_EFFECT_SUMMARY, STUDY_SUMMARY, STUDY_SWEEP
from brakeline.report.printing import render
from brakeline.report.what_if.answer import Answer
from brakeline.report.what_if.comparison import StudyComparison
from brakeline.report.what_if.question import Question
from brakeline.study.counting import Record
from brakeline.study.savings import CostBasis
from brakeline.study.verdict import stays_within

_EFFECT_COLUMNS = [name for name in STUDY_EFFECT_SUMMARY.columns if name not in STUDY_SUMMARY.columns]
_JUDGED_COLUMNS = ("stays_within", "cheapest", "verdict", "acceptable", "recommended", "vehicles_left_out")
_OF_VERDICT = ("verdict", "vehicles_left_out", "retest_noise", "retest_noise_low", "retest_noise_high")
_SAVING_COLUMNS = ("days_saved", "days_saved_per_vehicle", "yen_saved", "yen_saved_per_vehicle")
_PLACE_COLUMNS = ("rank_changes", "largest_move", "grade_changes")
_STRATEGY_COLUMNS = (
    *STUDY_SUMMARY.columns,
    *_EFFECT_COLUMNS,
    *_JUDGED_COLUMNS,
    *_OF_VERDICT,
    *_SAVING_COLUMNS,
    *CostBasis._fields,
    *_PLACE_COLUMNS,
)


def as_csv(answer: Answer, sweep: bool) -> str:
    """Write a row for each comparison and strategy, or the threshold sweep alone."""
    names = [name for name in (STUDY_SWEEP.columns if sweep else _STRATEGY_COLUMNS) if name != "fiscal_year"]
    if answer.question.by:
        names += ["by", "group"]
    rows = []
    for one in answer.comparisons:
        shared = {name: one.verdict[name] for name in _OF_VERDICT} | one.costs._asdict()
        shared |= {"by": answer.question.by, "group": one.group}
        rows += [shared | row for row in (one.sweep if sweep else _strategy_rows(one, answer.question))]
    return render(pl.DataFrame({name: [row[name] for row in rows] for name in names}, strict=False), "csv")


def as_json(answer: Answer, sweep: bool) -> str:
    """Write the question, every figure of every comparison, and the notes."""
    question = answer.question
    document = {
        "question": asdict(question)
        | {"costs": question.costs._asdict(), "sample": question.sample._asdict()},
        "release_id": answer.release_id,
        "comparisons": [_comparison(one, question, sweep) for one in answer.comparisons],
        "follow_up": answer.follow_up,
        "predata_gaps": answer.predata_gaps,
        "notes": answer.notes,
    }
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def _comparison(one: StudyComparison, question: Question, sweep: bool) -> Record:
    verdict = one.verdict
    changed = pl.col("place_changed") | pl.col("grade_changed").fill_null(False)
    record = {
        "protocol": one.protocol,
        "system": one.system,
        **({"by": question.by, "group": one.group} if question.by else {}),
        "fiscal_years": one.years,
        **{name: verdict[name] for name in ("recommended", "reason", "cheapest", "outside_limit_pct")},
        **{name: verdict[name] for name in (*_OF_VERDICT, "points_basis", "simulated")},
        "acceptable": _acceptable(one),
        "message": " ".join(one.advice.sentences()),
        "costs": one.costs._asdict(),
        "strategies": _strategy_rows(one, question),
        "finished": one.finished,
        "by_predata": one.by_predata,
        "outliers": one.outliers,
        "first_runs": one.first_runs,
        "places": one.place_changes,
        "place_changes": one.places.filter(changed).to_dicts(),
        "sampled_predata": one.sampled,
    }
    if sweep:
        record["sweep"] = one.sweep
    return record


def _acceptable(one: StudyComparison) -> list[str]:
    """Name a comparison's acceptable strategies."""
    return [row["strategy"] for row in one.finished if row["acceptable"]]


def _strategy_rows(one: StudyComparison, question: Question) -> list[Record]:
    """Give each strategy's figures over all vehicles, with the verdict on the finished ones."""
    within = {row["strategy"] for row in one.finished if stays_within(row, question.share_pct)}
    places = {row["strategy"]: row for row in one.place_changes if row["score"] == "points"}
    rows = []
    for row, effect in zip(one.strategies, one.effects, strict=True):
        name = row["strategy"]
        judged = {
            "stays_within": name in within,
            "cheapest": name == one.verdict["cheapest"],
            "acceptable": name in _acceptable(one),
            "recommended": name == one.verdict["recommended"],
        }
        moves = {column: places.get(name, {}).get(column) for column in _PLACE_COLUMNS}
        rows.append(row | {column: effect[column] for column in _EFFECT_COLUMNS} | judged | moves)
    return rows
