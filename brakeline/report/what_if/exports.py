"""Write a what-if's answer as CSV or JSON."""

import json
from dataclasses import asdict

import polars as pl

from brakeline.model.tables.study import STUDY_EFFECT_SUMMARY, STUDY_SUMMARY, STUDY_SWEEP
from brakeline.report.printing import render
from brakeline.report.what_if.answer import Answer, Comparison, Question, Record
from brakeline.study.verdict import stays_within

_EFFECT_COLUMNS = [name for name in STUDY_EFFECT_SUMMARY.columns if name not in STUDY_SUMMARY.columns]
_JUDGED_COLUMNS = ("stays_within", "cheapest", "verdict", "acceptable", "recommended", "vehicles_left_out")


def as_csv(answer: Answer, question: Question, sweep: bool) -> str:
    """Write a row for each comparison and strategy, or the threshold sweep alone."""
    if sweep:
        names, rows = list(STUDY_SWEEP.columns), [row for one in answer.comparisons for row in one.sweep]
    else:
        names = [*STUDY_SUMMARY.columns, *_EFFECT_COLUMNS, *_JUDGED_COLUMNS]
        rows = [
            row | {"verdict": one.verdict.verdict, "vehicles_left_out": one.vehicles_left_out}
            for one in answer.comparisons
            for row in _rows(one, question)
        ]
    names.remove("fiscal_year")
    return render(pl.DataFrame({name: [row[name] for row in rows] for name in names}), "csv")


def as_json(answer: Answer, question: Question, sweep: bool) -> str:
    """Write the question, every figure of every comparison, and the notes."""
    comparisons = [
        {
            "protocol": one.protocol,
            "system": one.system,
            "fiscal_years": one.years,
            "verdict": one.verdict.verdict,
            "recommended": one.verdict.recommended,
            "reason": one.verdict.reason,
            "acceptable": one.verdict.acceptable,
            "cheapest": one.verdict.cheapest,
            "outside_limit_pct": one.verdict.outside_limit_pct,
            "vehicles_left_out": one.vehicles_left_out,
            "message": " ".join(one.verdict.sentences),
            "strategies": _rows(one, question),
            "finished": one.finished,
            "by_predata": one.by_predata,
            "outliers": one.outliers,
            "first_runs": one.first_runs,
            **({"sweep": one.sweep} if sweep else {}),
        }
        for one in answer.comparisons
    ]
    document = {"question": asdict(question), "comparisons": comparisons, "notes": answer.notes}
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _rows(comparison: Comparison, question: Question) -> list[Record]:
    """Give each strategy's figures over all vehicles, with the verdict on the finished ones."""
    verdict = comparison.verdict
    within = {row["strategy"] for row in comparison.finished if stays_within(row, question.share_pct)}
    return [
        row
        | {name: effect[name] for name in _EFFECT_COLUMNS}
        | {
            "stays_within": row["strategy"] in within,
            "cheapest": row["strategy"] == verdict.cheapest,
            "acceptable": row["strategy"] in verdict.acceptable,
            "recommended": row["strategy"] == verdict.recommended,
        }
        for row, effect in zip(comparison.strategies, comparison.effects, strict=True)
    ]
