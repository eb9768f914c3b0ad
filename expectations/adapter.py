"""The one place that runs Great Expectations."""

import logging
import os
import threading
import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

os.environ["GX_ANALYTICS_ENABLED"] = "false"
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import great_expectations as gx
    from great_expectations import expectations as gxe
    from great_expectations.compatibility.pydantic import PrivateAttr
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
    from great_expectations.expectations.registry import list_registered_expectation_implementations
    from great_expectations.util import convert_to_json_serializable
logging.getLogger("great_expectations").setLevel(logging.ERROR)

# Two threads that share a context get each other's results.
_ONE_AT_A_TIME = threading.Lock()
_OPEN_END = 1e300
_RESULT_FORMAT = {"result_format": "COMPLETE", "return_unexpected_index_query": False}


class ExpectationError(RuntimeError):
    """Great Expectations could not build or run an expectation. The text is its own account of why."""


@dataclass(frozen=True)
class Verdict:
    """What Great Expectations made of one expectation."""

    success: bool
    unexpected: NDArray[np.bool_] | None  # for each row; None where one verdict covers all rows
    details: dict[str, Any]  # the library's own `result`


@dataclass(frozen=True)
class Result:
    """The verdict of a built-in expectation on each row of its column."""

    column: str
    low: float | None
    high: float | None
    evaluated: NDArray[np.bool_]  # nulls are not, unless the expectation is about nulls
    unexpected: NDArray[np.bool_]


class ExpectColumnValuesToBeWithinLimits(gxe.ExpectColumnValuesToBeBetween):
    """The built-in range check. It keeps its configuration, as rebuilding that is half of a suite's cost."""

    _configuration: Any = PrivateAttr(None)

    @property
    def configuration(self) -> Any:
        if self._configuration is None:
            object.__setattr__(self, "_configuration", super().configuration)
        return self._configuration

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        object.__setattr__(self, "_configuration", None)


def between(column: str, low: float | None, high: float | None) -> Any:
    """Expect values from `low` to `high`. An open end still fails infinity, which means an unknown value."""
    return ExpectColumnValuesToBeWithinLimits(
        column=column,
        min_value=-_OPEN_END if low is None else low,
        max_value=_OPEN_END if high is None else high,
    )


def build_expectation(configuration: Mapping[str, Any]) -> Any:
    """Make an expectation from its JSON. Raises `ExpectationError` if the library refuses it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ExpectationConfiguration(**deepcopy(configuration)).to_domain_obj()
    except Exception as error:  # its validators raise errors of many kinds
        raise ExpectationError(" ".join(str(error).split())) from error


def expectation_types() -> list[str]:
    """List the types of expectation that the library knows."""
    return list_registered_expectation_implementations()


def json_values(value: Any) -> Any:
    """Give a part of a result, which may hold the types of numpy and pandas, in the types of JSON."""
    return convert_to_json_serializable(value)


def run_expectations(
    name: str, expectations: Sequence[Any], frame: pd.DataFrame, example_count: int = 0
) -> list[Verdict]:
    """Run expectations of any kind on a frame, and give their verdicts in the same order.

    Built-in and users' suites all come through here. Raises `ExpectationError` if one cannot be run.
    A verdict's details list up to `example_count` of the unexpected values.
    """
    # The library sorts its results by column, so each expectation carries its place.
    numbered = [one.copy(update={"meta": {"place": place}}) for place, one in enumerate(expectations)]
    with _ONE_AT_A_TIME:
        batch = _batch_definition().get_batch(batch_parameters={"dataframe": frame.reset_index(drop=True)})
        suite = gx.ExpectationSuite(name=name, expectations=numbered)
        result_format = _RESULT_FORMAT | {"partial_unexpected_count": example_count}
        results = batch.validate(suite, result_format=result_format).results
    if len(results) != len(expectations):
        raise ExpectationError(f"{name}: {len(results)} results for {len(expectations)} expectations")
    results.sort(key=lambda result: result.expectation_config.meta["place"])
    return [_verdict(result, len(frame)) for result in results]


def run_suite(
    name: str, expectations: Sequence[Any], columns: Mapping[str, NDArray[Any]]
) -> dict[str, Result]:
    """Run one expectation on the values of each column, and give the results by column.

    A range check whose column holds no value is not run.
    """
    has_value = {column: pd.notna(values) for column, values in columns.items()}
    chosen = []
    for expectation in expectations:
        is_range = isinstance(expectation, ExpectColumnValuesToBeWithinLimits)
        if not is_range or has_value[expectation.column].any():
            chosen.append(expectation)
    if not chosen:
        return {}
    frame = pd.DataFrame({expectation.column: columns[expectation.column] for expectation in chosen})
    results = {}
    for expectation, verdict in zip(chosen, run_expectations(name, chosen, frame), strict=True):
        column, unexpected = expectation.column, verdict.unexpected
        if unexpected is None:
            unexpected = np.full(len(frame), not verdict.success)
        low, high = _limit(expectation, "min_value"), _limit(expectation, "max_value")
        results[column] = Result(column, low, high, has_value[column] | unexpected, unexpected)
    return results


def _limit(expectation: Any, name: str) -> float | None:
    limit = getattr(expectation, name, None)
    return None if limit in (-_OPEN_END, _OPEN_END) else limit


def _verdict(result: Any, row_count: int) -> Verdict:
    # The library reports an error as a failed expectation, either directly or under each of its metrics.
    errors = result.exception_info or {}
    for error in (errors, *errors.values()):
        if hasattr(error, "get") and error.get("raised_exception"):
            raise ExpectationError(" ".join(str(error["exception_message"]).split()))
    details = dict(result.result)
    if "observed_value" in details or "unexpected_count" not in details:
        return Verdict(bool(result.success), None, details)
    rows = details.get("unexpected_index_list")
    if rows is None or len(rows) != details["unexpected_count"]:
        raise ExpectationError(f"{result.expectation_config.type}: unexpected_index_list is not whole")
    unexpected = np.zeros(row_count, bool)
    unexpected[rows] = True
    return Verdict(bool(result.success), unexpected, details)


def new_context() -> Any:
    """Give a context that lives in memory, and sends no usage statistics."""
    settings = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    return gx.get_context(project_config=settings, mode="ephemeral")


@cache
def _batch_definition() -> Any:
    asset = new_context().data_sources.add_pandas("brakeline").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")
