"""A what-if's answer as CSV or JSON."""

import json
from dataclasses import asdict

import polars as pl

from brakeline.model.tables.study import STUDY_EFFECT_SUMMARY, STUDY_SUMMARY, STUDY_SWEEP
from brakeline.report.printing import render
from brakeline.report.what_if.answer import Answer, Comparison, Question, Record
from brakeline.study.verdict import stays_within

_EFFECT_COLUMNS = [name for name in STUDY_EFFECT_SUMMARY.columns if name not in STUDY_SUMMARY.columns]


def as_csv(answer: Answer, question: Question, sweep: bool) -> str:
    if sweep:
        names, rows = list(STUDY_SWEEP.columns), [row for one in answer.comparisons for row in one.sweep]
    else:
        names = [*STUDY_SUMMARY.columns, *_EFFECT_COLUMNS, "stays_within", "cheapest", "verdict"]
        rows = [
            row | {"verdict": one.verdict.kind} for one in answer.comparisons for row in _rows(one, question)
        ]
    names.remove("fiscal_year")
    return render(pl.DataFrame({name: [row[name] for row in rows] for name in names}), "csv")


def as_json(answer: Answer, question: Question, sweep: bool) -> str:
    comparisons = [
        {
            "protocol": one.protocol,
            "system": one.system,
            "fiscal_years": one.years,
            "verdict": one.verdict.kind,
            "cheapest": one.verdict.strategy,
            "message": one.verdict.message,
            "strategies": _rows(one, question),
            **({"sweep": one.sweep} if sweep else {}),
        }
        for one in answer.comparisons
    ]
    document = {"question": asdict(question), "comparisons": comparisons, "notes": answer.notes}
    return json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _rows(comparison: Comparison, question: Question) -> list[Record]:
    return [
        row
        | {name: effect[name] for name in _EFFECT_COLUMNS}
        | {
            "stays_within": stays_within(row, question.share_pct),
            "cheapest": row["strategy"] == comparison.verdict.strategy,
        }
        for row, effect in zip(comparison.strategies, comparison.effects, strict=True)
    ]
