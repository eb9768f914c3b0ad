"""What each result depends on besides its own file, as digests that can be compared between jobs."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from brakeline.assess.reviews import reviews_by_vehicle
from brakeline.io.scan import digest
from brakeline.io.settings import Settings
from brakeline.io.sheets.runlogs import name_in_runlog
from brakeline.io.text import fold
from brakeline.measure.setups import setups, vehicle_values
from brakeline.model.case import FALSE_REACTION
from brakeline.model.metrics import METRIC
from brakeline.model.plugins import STRATEGY
from brakeline.model.rules.book import RuleBook
from brakeline.store.code import code_digests

Digests = dict[str, dict[str, str]]  # by kind, then by name
DEPENDENT_COLUMNS = ("source", "vehicle_id", "protocol", "track", "run_id", "started_at", "reason", "place")


class Dependencies(NamedTuple):
    """A change in `measuring` has logs read again. One in `assessing` has vehicles scored again."""

    measuring: Digests
    assessing: Digests


def dependencies(settings: Settings) -> Dependencies:
    """Give a digest of each thing that a measurement or a score depends on."""
    rules, code = settings.rules, code_digests()
    measuring: dict[str, dict[str, object]] = {
        "code": {"code": code.measuring},
        "vehicle_id": {
            name: (vehicle_values(vehicle), vehicle.antenna_forward_m, vehicle.antenna_left_m)
            for name, vehicle in settings.vehicles.items()
        },
        # A result form may name its vehicle in place of giving the id.
        "name": {name: vehicle.name for name, vehicle in settings.vehicles.items()},
        "protocol": {name: _measured_by(rules, name) for name in rules.editions},
        "track": {name: replace(profile, waivers=()) for name, profile in settings.profiles.items()},
        "runlog": dict(settings.runlog.by_name()),
        "user_columns": {**dict.fromkeys(settings.kept, "kept"), **settings.plugins.digests(METRIC)},
    }
    assessing: dict[str, dict[str, object]] = {
        "code": {"code": code.assessing},
        "vehicle_id": dict(settings.vehicles),
        "predata": dict(settings.predata),
        "reviews": dict(reviews_by_vehicle(settings)),
        "protocol": dict(rules.editions),
        "points": dict(settings.points),
        "strategies": dict(settings.plugins.digests(STRATEGY)),
        "fouls": {f"{one.source} {one.number}": one for one in settings.foul_expectations},
        "track": {name: profile.waivers for name, profile in settings.profiles.items()},
    }
    return Dependencies(_digests(measuring), _digests(assessing))


def _digests(values_by_kind: dict[str, dict[str, object]]) -> Digests:
    digests = {}
    for kind, values in values_by_kind.items():
        digests[kind] = {name: digest(value) for name, value in values.items()}
    return digests


def _measured_by(rules: RuleBook, protocol: str) -> object:
    """Give the values of a protocol's editions that finding and measuring its runs depend on."""
    scenarios = {
        name: [setup[1:] for setup in setups(rules, protocol, name)] for name in rules.scenarios(protocol)
    }
    speeds_kph = []
    # A false-reaction run may leave out its speed, and is then looked for at its scenario's.
    if protocol == FALSE_REACTION:
        for edition in rules.editions[protocol].values():
            speeds_kph += [scenario.speeds_kph for scenario in edition.scenarios.values()]
    return rules.lightings(protocol), scenarios, speeds_kph


def affected(rows: pl.DataFrame, before: Digests, now: Digests) -> pl.DataFrame:
    """Give the measurements that depend on something that has changed."""
    changed = _changed_names(before, now)
    if any(changed[kind] for kind in ("code", "fouls", "user_columns", "strategies")):
        return rows
    tracks, logged = changed["track"], changed["runlog"]
    vehicles = changed["vehicle_id"] | changed["predata"] | changed["reviews"]
    protocols = changed["protocol"] | changed["points"]
    vehicle = pl.col("vehicle_id")
    where = vehicle.is_in(list(vehicles)) | pl.col("protocol").is_in(list(protocols))
    if renamed := changed["name"]:
        unplaced = ~vehicle.is_in(list(now["name"])).fill_null(False) & (pl.col("reason") != "unreadable")
        where |= unplaced | (vehicle.is_in(list(renamed)) & pl.col("place").is_not_null())
    if tracks or logged or changed["protocol"]:
        # A rejected row may lack the very descriptor by which it would be found.
        where |= pl.col("reason").is_not_null()
    if tracks:
        where |= _any_value(rows, "track", lambda track: fold(track) in tracks)
        where |= _any_value(rows, "source", lambda source: not tracks.isdisjoint(_folders(source)))
    if logged:
        for column in ("source", "run_id"):
            where |= _any_value(rows, column, lambda name: name_in_runlog(name) in logged)
    return rows.filter(where)


def _changed_names(before: Digests, now: Digests) -> defaultdict[str, set[str]]:
    """Give, for each kind, the names that were added, removed or changed."""
    changed: defaultdict[str, set[str]] = defaultdict(set)
    for kind, digests in now.items():
        changed[kind] = {name for name, _ in digests.items() ^ before.get(kind, {}).items()}
    return changed


def _any_value(rows: pl.DataFrame, column: str, holds: Callable[[str], bool]) -> pl.Expr:
    return pl.col(column).is_in(list(filter(holds, rows[column].drop_nulls().unique())))


def _folders(source: str) -> set[str]:
    return {fold(name.rpartition("=")[2]) for name in source.split("/")[:-1]}
