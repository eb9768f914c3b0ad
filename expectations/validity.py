"""One suite for each scenario, built from its edition's tolerances. What it fails is a foul."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from brakeline.assess.validity.derived import with_derived
from brakeline.assess.validity.readings import read_check, with_waivers
from brakeline.assess.validity.verdicts import findings, with_edition_rates, with_status
from brakeline.io.settings import Settings
from brakeline.model.rules.model import Check
from brakeline.model.tables.runs import EXPECTATIONS
from expectations.adapter import between, run_suite
from expectations.counts import counts

_Suite = tuple[str, tuple[tuple[str, Check], ...]]  # its name, and its checks by name


def scenario_suite(checks: Mapping[str, Check]) -> list[Any]:
    """Return an expectation for each check."""
    return [between(name, check.low, check.high) for name, check in checks.items()]


def judge_runs(runs: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Return the runs with their status, the `checks` table, and the suites' counts by vehicle."""
    runs = runs.with_row_index("row")
    found, counted = [], [EXPECTATIONS.from_rows([])]
    for (suite, checks), groups in _by_suite(runs, settings).items():
        group = pl.concat(groups)
        readings = {}
        for name, check in checks:
            readings[name] = with_waivers(read_check(group, name, check), group, settings)
        judged = {name: reading.judged.ravel() for name, reading in readings.items()}
        results = run_suite(suite, scenario_suite(dict(checks)), judged)
        for name, result in results.items():
            if result.unexpected.any():
                found.append(findings(group, readings[name], result.unexpected.reshape(2, -1)))
        counted.append(counts(suite, group["vehicle_id"], results.values()))
    runs, checks_table = with_status(runs, found)
    return with_edition_rates(runs, settings.rules.all_editions()), checks_table, pl.concat(counted)


def _by_suite(runs: pl.DataFrame, settings: Settings) -> dict[_Suite, list[pl.DataFrame]]:
    """Group the runs, with their derived values. Editions with the same tolerances share a suite's cost."""
    alike: dict[_Suite, list[pl.DataFrame]] = {}
    groups = runs.partition_by("protocol", "edition", "scenario", as_dict=True)
    for (protocol, edition_name, scenario_name), group in groups.items():
        edition = settings.rules.editions[protocol][edition_name]
        scenario = settings.rules.scenario(edition, scenario_name)
        suite = (f"{protocol}.{scenario_name}", tuple(scenario.checks.items()))
        alike.setdefault(suite, []).append(with_derived(group, edition, scenario, settings.vehicles))
    return alike
