"""The one place that runs Great Expectations."""

import logging
import os
import threading
import warnings
from collections.abc import Mapping, Sequence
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
logging.getLogger("great_expectations").setLevel(logging.ERROR)

# Two threads that share a context get each other's results.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Result:
    """One expectation's verdict on each row."""

    column: str
    low: float | None
    high: float | None
    evaluated: NDArray[np.bool_]  # nulls are not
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
        column=column, min_value=-1e300 if low is None else low, max_value=1e300 if high is None else high
    )


def run_suite(
    name: str, expectations: Sequence[Any], columns: Mapping[str, NDArray[np.float64]]
) -> dict[str, Result]:
    """Validate the columns, and give the results by column.

    An expectation whose column holds no value is not run.
    """
    evaluated = {column: ~np.isnan(values) for column, values in columns.items()}
    chosen = [expectation for expectation in expectations if evaluated[expectation.column].any()]
    if not chosen:
        return {}
    frame = pd.DataFrame({expectation.column: columns[expectation.column] for expectation in chosen})
    with _ONE_AT_A_TIME:
        batch = _batch_definition().get_batch(batch_parameters={"dataframe": frame})
        outcome = batch.validate(
            gx.ExpectationSuite(name=name, expectations=chosen), result_format=_RESULT_FORMAT
        )
    results = {}
    for result in outcome.results:
        settings = result.expectation_config.kwargs
        column, rows = settings["column"], result.result.get("unexpected_index_list")
        if rows is None or len(rows) != result.result["unexpected_count"]:
            raise RuntimeError(f"The suite {name} gave no full verdict on {column}: {result.exception_info}")
        unexpected = np.zeros(len(frame), bool)
        unexpected[rows] = True
        low, high = (
            None if abs(bound) == 1e300 else bound for bound in (settings["min_value"], settings["max_value"])
        )
        results[column] = Result(column, low, high, evaluated[column], unexpected)
    if len(results) != len(chosen):
        raise RuntimeError(f"The suite {name} answered {len(results)} of {len(chosen)} expectations.")
    return results


_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "return_unexpected_index_query": False,
    "partial_unexpected_count": 0,
}


@cache
def _batch_definition() -> Any:
    settings = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=settings, mode="ephemeral")
    asset = context.data_sources.add_pandas("brakeline").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all")
