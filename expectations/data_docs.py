"""Write a release's suites and results as Great Expectations' own JSON, and build its Data Docs."""

import json
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from brakeline.store.release import Release
from expectations.adapter import build_expectation, gx, new_context
from expectations.recorded import SuiteRecord

SUITES, RESULTS, DATA_DOCS = "expectations", "validations", "data_docs"
# Data Docs put text into their pages as HTML and as Markdown. So these signs pass through the library as
# characters for private use, which then become character references.
_SIGNS = "<>&\"'$[]"
_HIDDEN = {ord(sign): 0xF0000 + ord(sign) for sign in _SIGNS}
_REFERENCES = {hidden: f"&#{sign};" for sign, hidden in _HIDDEN.items()}
_LONGEST_NAME = 60


def write_suites(records: Sequence[SuiteRecord], release: Release, folder: Path) -> None:
    """Write a file for each suite and for its results, and the pages that show them."""
    context = new_context()
    for record, file_name in zip(records, _file_names(records), strict=True):
        suite = _suite(record)
        _write_json(folder / SUITES / f"{file_name}.json", suite)
        _write_json(folder / RESULTS / f"{file_name}.json", _results(record, suite, release))
        _add_to_context(context, _with_signs_hidden(record) | {"name": file_name}, release)
    _build_pages(context, folder / DATA_DOCS)


def _file_names(records: Sequence[SuiteRecord]) -> list[str]:
    """Give names that every file system accepts and tells apart."""
    names: dict[str, str] = {}
    for record in records:
        name = re.sub(r"[^\w-]", "_", record["name"])[:_LONGEST_NAME]
        while name.casefold() in names:
            name += "_"
        names[name.casefold()] = name
    return list(names.values())


def _suite(record: SuiteRecord) -> Any:
    expectations = [build_expectation(result["expectation_config"]) for result in record["results"]]
    return gx.ExpectationSuite(record["name"], expectations, meta=dict(record["meta"]), notes=record["notes"])


def _results(record: SuiteRecord, suite: Any, release: Release) -> Any:
    results = []
    for expectation, result in zip(suite.expectations, record["results"], strict=True):
        results.append(
            gx.core.ExpectationValidationResult(
                result["success"], expectation.configuration, result=result["result"]
            )
        )
    met_count = sum(result.success for result in results)
    return gx.core.ExpectationSuiteValidationResult(
        success=met_count == len(results),
        results=results,
        suite_name=suite.name,
        statistics={
            "evaluated_expectations": len(results),
            "successful_expectations": met_count,
            "unsuccessful_expectations": len(results) - met_count,
            "success_percent": 100 * met_count / len(results) if results else None,
        },
        meta={
            "great_expectations_version": gx.__version__,
            "expectation_suite_name": suite.name,
            "run_id": _run_id(release).to_json_dict(),
            "active_batch_definition": {"data_asset_name": _asset_name(record, release)},
            "release_id": release.release_id,
            "simulated": release.manifest["simulated"],
        },
    )


def _asset_name(record: SuiteRecord, release: Release) -> str:
    name = record["meta"].get("table", "built-in")
    return f"{name} (simulated data)" if release.manifest["simulated"] else name


def _run_id(release: Release) -> Any:
    return gx.core.RunIdentifier("brakeline", release.manifest["created_at"])


def _write_json(path: Path, value: Any) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(value.to_json_dict(), indent=2) + "\n", encoding="ascii")


def _with_signs_hidden(value: Any) -> Any:
    if isinstance(value, str):
        return value.translate(_HIDDEN)
    if isinstance(value, list):
        return list(map(_with_signs_hidden, value))
    if not isinstance(value, dict):
        return value
    hidden = {}
    for key, item in value.items():
        is_comparison = key == "operator" and item in ("<", "<=", ">", ">=")
        hidden[_with_signs_hidden(key)] = item if is_comparison else _with_signs_hidden(item)
    if isinstance(hidden.get("row_condition"), str):  # it can no longer be parsed, and is only shown
        hidden["condition_parser"] = "pandas"
    return hidden


def _add_to_context(context: Any, record: SuiteRecord, release: Release) -> None:
    identifiers = gx.data_context.types.resource_identifiers
    suite = _suite(record)
    for result in record["results"]:
        if "unexpected_percent" not in result["result"]:  # the library cannot show the count without it
            result["result"].pop("unexpected_count", None)
    key = identifiers.ValidationResultIdentifier(
        identifiers.ExpectationSuiteIdentifier(suite.name), _run_id(release), "results"
    )
    context.validation_results_store.set(key, _results(record, suite, release))
    context.suites.add(suite)


def _build_pages(context: Any, folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        site = {
            "class_name": "SiteBuilder",
            "show_how_to_buttons": False,
            "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": scratch},
            "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
        }
        context.add_data_docs_site("brakeline", site)
        context.build_data_docs()
        for page in Path(scratch).rglob("*.html"):
            page.write_text(page.read_text("utf-8").translate(_REFERENCES), encoding="utf-8")
        shutil.copytree(scratch, folder)
