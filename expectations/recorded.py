"""Give the suites of a release with their results, in the JSON forms of Great Expectations."""

import json
from collections.abc import Mapping
from typing import Any

import polars as pl

from brakeline.model.tables.runs import EXPECTATIONS
from brakeline.store.release import Release
from expectations.user.publishing import SUITES_FILE

# A suite's `name`, `meta` and `notes`, and `results`: each with `expectation_config`, `success` and `result`.
SuiteRecord = dict[str, Any]

_BUILT_IN_NOTES = (
    "Built into Brakeline. Its columns are the facts that Brakeline checks, and are in no published table. "
    "A value that is not known counts as unexpected."
)
_ANY_NUMBER = 1e300


def recorded_suites(release: Release) -> list[SuiteRecord]:
    """Give the user's suites, and then the built-in suites that the release's runs went through."""
    records = []
    if SUITES_FILE in release.manifest["sizes_bytes"]:
        records += json.loads(release.read(SUITES_FILE))
    limits = ("suite", "column", "low_limit", "high_limit")
    counts = release.rows(EXPECTATIONS).group_by(limits).agg(pl.sum("evaluated", "unexpected")).sort(limits)
    for (name,), rows in counts.partition_by("suite", as_dict=True).items():
        records.append(_built_in(name, rows.to_dicts()))
    if output_checks := release.manifest.get("output_checks"):
        records.append(_built_in("outputs", output_checks))
    return records


def _built_in(name: str, counts: list[dict[str, Any]]) -> SuiteRecord:
    results = list(map(_range_result, counts))
    return {"name": name, "meta": {"built_in": True}, "notes": _BUILT_IN_NOTES, "results": results}


def _range_result(counts: Mapping[str, Any]) -> dict[str, Any]:
    low, high = counts["low_limit"], counts["high_limit"]
    if low is None and high is None:  # the library needs a limit
        low, high = -_ANY_NUMBER, _ANY_NUMBER
    evaluated, unexpected = counts["evaluated"], counts["unexpected"]
    return {
        "expectation_config": {
            "type": "expect_column_values_to_be_between",
            "kwargs": {"column": counts["column"], "min_value": low, "max_value": high},
        },
        "success": not unexpected,
        "result": {
            "element_count": evaluated,
            "unexpected_count": unexpected,
            "unexpected_percent": 100 * unexpected / max(evaluated, 1),
        },
    }
