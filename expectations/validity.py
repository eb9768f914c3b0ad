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


def scenario_suite(checks: Mapping[str, Check]) -> list[Any]:
    """Return an expectation for each check."""
    return [between(name, check.low, check.high) for name, check in checks.items()]


def judge_runs(runs: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Return the runs with their status, the `checks` table, and the suites' counts by vehicle."""
    rules = settings.rules
    runs = runs.with_row_index("row")
    # Each run of a suite has a fixed cost, so editions with the same tolerances share one.
    alike: dict[tuple[str, tuple[tuple[str, Check], ...]], list[pl.DataFrame]] = {}
    for (protocol, name, scenario_name), group in runs.partition_by(
        "protocol", "edition", "scenario", as_dict=True
    ).items():
        edition = rules.editions[protocol][name]
        scenario = rules.scenario(edition, scenario_name)
        key = (f"{protocol}.{scenario_name}", tuple(scenario.checks.items()))
        alike.setdefault(key, []).append(with_derived(group, edition, scenario, settings.vehicles))
    found, counted = [], [EXPECTATIONS.from_rows([])]
    for (suite, checks), groups in alike.items():
        group = pl.concat(groups)
        readings = {
            name: with_waivers(read_check(group, name, check), group, settings) for name, check in checks
        }
        results = run_suite(
            suite, scenario_suite(dict(checks)), {n: r.judged.ravel() for n, r in readings.items()}
        )
        found += [
            findings(group, readings[name], result.unexpected.reshape(2, -1))
            for name, result in results.items()
            if result.unexpected.any()
        ]
        counted.append(counts(suite, group["vehicle_id"], results.values()))
    runs, checks_table = with_status(runs, found)
    editions = [edition for by_name in rules.editions.values() for edition in by_name.values()]
    return with_edition_rates(runs, editions), checks_table, pl.concat(counted)
