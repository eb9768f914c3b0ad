"""Run the user's suites on the finished tables, and record what they found."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.notices import Notice
from brakeline.io.settings import Settings
from brakeline.io.suites.read import BLOCK, FOUL, WARN, UserSuite
from brakeline.messages import joined, message
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.runs import NOTICES
from brakeline.model.tables.suites import SUITE_RESULTS
from expectations.adapter import json_values
from expectations.outputs import OutputError
from expectations.user.evaluate import Evaluation, evaluate_all
from expectations.user.findings import check_rows, joined_checks, with_warnings
from expectations.user.fouls import evaluate_fouls, failure_detail, foul_rows, vehicles_with_other_fouls

SUITES_FILE = "state/suites.json"
# These are long, or give places in a frame that nobody else has.
_NOT_KEPT = ("unexpected_list", "unexpected_index_list", "partial_unexpected_index_list")


def apply_suites(
    tables: Mapping[str, pl.DataFrame], settings: Settings
) -> tuple[dict[str, pl.DataFrame], bytes]:
    """Give the tables with the suites' warnings, notices and results, and the content of `SUITES_FILE`.

    Raises `BrakelineError` if an expectation with the effect `block` is not met.
    """
    if not settings.suites:
        return dict(tables), b""
    fouls = evaluate_fouls(tables["runs"], tables["checks"], settings)
    if vehicles := vehicles_with_other_fouls(foul_rows(fouls), tables["checks"]):
        raise OutputError(f"Nothing is published, as the suites' fouls are out of date: {sorted(vehicles)}.")
    others = [one for suite in settings.suites for one in suite.expectations if one.effect != FOUL]
    evaluations = [*fouls, *evaluate_all(others, tables)]
    evaluations.sort(key=lambda one: (one.expectation.source, one.expectation.number))
    _raise_if_blocked(evaluations)

    checks = joined_checks(tables["checks"], *_warning_rows(evaluations))
    notices = NOTICES.from_rows(_notices(evaluations))
    simulated = bool(tables["vehicles"]["simulated"].any())
    changed = {
        "runs": with_warnings(tables["runs"], checks),
        "checks": checks,
        "notices": NOTICES.ordered(pl.concat([tables["notices"], notices]).unique(NOTICES.key)),
        SUITE_RESULTS.name: SUITE_RESULTS.from_rows((*_result_row(one), simulated) for one in evaluations),
    }
    records = [_record(suite, evaluations) for suite in settings.suites]
    return {**tables, **changed}, json.dumps(records).encode()


def _raise_if_blocked(evaluations: Sequence[Evaluation]) -> None:
    lines = []
    for one in evaluations:
        if one.expectation.effect == BLOCK and not one.verdict.success:
            lines.append(message("{place}: {cause}", place=one.expectation.source, cause=_failure(one)))
    if lines:
        remedy = message(
            "Nothing was published, because the effect is block. Correct the data, or change the suite."
        )
        raise BrakelineError(joined([*lines, remedy], "\n"))


def _failure(one: Evaluation) -> str:
    check, table = one.expectation.check, one.expectation.table
    if one.verdict.unexpected is None:
        return message(
            "{check} is not met in {table}, where the observed value is {observed}.",
            check=check,
            table=table,
            observed=(_observed(one) or "null")[:200],
        )
    failing, named = one.failing_rows, (*TABLES[table].key, *one.expectation.columns)
    first = failing.row(0, named=True) if failing.height else {}
    cells = [f"{name}={value}" for name, value in first.items() if name in named and value is not None]
    return message(
        "{check} is not met by {count:,} of {total:,} rows of {table}. The first has {cells}.",
        check=check,
        count=failing.height,
        total=one.rows.height,
        table=table,
        cells=joined(cells),
    )


def _warning_rows(evaluations: Sequence[Evaluation]) -> Iterator[pl.DataFrame]:
    """Give rows of `checks` for the runs that fail a `warn` expectation, and then for those not judged."""
    on_runs = [one for one in evaluations if one.expectation.table == "runs"]
    for one in on_runs:
        if one.expectation.effect == WARN:
            yield check_rows(one.expectation, one.failing_rows, "warning", failure_detail(one.expectation))
    for one in on_runs:
        if one.verdict.unexpected is not None:
            detail = message(
                "It could not be judged, because a value of {columns} is missing.",
                columns=joined(one.expectation.columns),
            )
            yield check_rows(one.expectation, one.rows.filter(one.is_missing), "warning", detail)


def _notices(evaluations: Sequence[Evaluation]) -> Iterator[Notice]:
    for one in evaluations:
        expectation = one.expectation
        is_in_checks = expectation.table == "runs" and one.verdict.unexpected is not None
        if not one.verdict.success and not is_in_checks:
            yield Notice(expectation.source, "expectation_failed", _failure(one))
        if one.is_missing.any():
            text = message(
                "{check} could not judge {count:,} of {total:,} rows of {table}, which lack a value of "
                "{columns}. Give the values, or leave those rows out with a row_condition.",
                check=expectation.check,
                count=int(one.is_missing.sum()),
                total=one.rows.height,
                table=expectation.table,
                columns=joined(expectation.columns),
            )
            yield Notice(expectation.source, "not_judged", text)
        elif expectation.condition and one.rows.is_empty():
            text = message(
                "{check} judged nothing, because no row of {table} meets its row_condition. "
                "Check the condition's values.",
                check=expectation.check,
                table=expectation.table,
            )
            yield Notice(expectation.source, "not_judged", text)


def _observed(one: Evaluation) -> str | None:
    if one.verdict.unexpected is not None:
        return None
    details = one.verdict.details
    observed = details.get("observed_value")
    if observed is None:  # an expectation about a column's distinct values gives those that are wrong
        lists = {name: details.get(f"partial_{name}_list") for name in ("unexpected", "missing")}
        observed = {name: values for name, values in lists.items() if values} or None
    return None if observed is None else json.dumps(json_values(observed), ensure_ascii=False)


def _result_row(one: Evaluation) -> tuple[Any, ...]:
    expectation, unexpected = one.expectation, one.verdict.unexpected
    return (
        expectation.source,
        expectation.number,
        expectation.suite_name,
        expectation.table,
        expectation.check,
        expectation.type,
        ";".join(expectation.columns) or None,
        expectation.effect,
        one.verdict.success,
        one.rows.height,
        int(one.is_missing.sum()),
        None if unexpected is None else int(unexpected.sum()),
        _observed(one),
    )


def _record(suite: UserSuite, evaluations: Sequence[Evaluation]) -> dict[str, Any]:
    """Give what `brakeline expectations` needs to write a suite and its results."""
    results = []
    for one in evaluations:
        if one.expectation.source == suite.source:
            details = {key: value for key, value in one.verdict.details.items() if key not in _NOT_KEPT}
            results.append(
                {
                    "expectation_config": one.expectation.configuration,
                    "success": one.verdict.success,
                    "result": json_values(details),
                }
            )
    return {"name": suite.name, "meta": {"table": suite.table}, "notes": suite.notes, "results": results}
