"""Decide what a job must read and score, by comparing the data folder with the current release."""

import json
import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from brakeline.io.additions import PLUGINS
from brakeline.io.faults import Faults
from brakeline.io.folders.folder import Folder
from brakeline.io.notices import Notice
from brakeline.io.scan import Listing, digest, find_sources
from brakeline.io.settings import Settings, read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.source import Source
from brakeline.measure.joins import EXTENT_COLUMNS, extents, find_joins
from brakeline.measure.measurements import COLUMNS
from brakeline.store.code import code_digests
from brakeline.store.release import DEPENDENCIES, LEDGER, MEASUREMENTS, Release
from brakeline.study.user_strategies import user_strategies
from expectations.faults import suite_faults
from pipelines.update.dependencies import DEPENDENT_COLUMNS, Dependencies, affected, dependencies
from pipelines.update.losses import check_files_remain, check_plugins_remain
from pipelines.update.selection import Selection

_log = logging.getLogger(__name__)
READ_AGAIN = ""  # a stamp that no file has, so that the next job reads the file
Ledger = dict[str, tuple[str, int]]  # the stamp and size of each source


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What one job must read, score again and leave as it is."""

    data: Folder
    parent: Release | None  # the release to build on; None to build from DATA alone
    settings_files: Mapping[str, bytes]
    dependencies: Dependencies
    inputs: dict[str, str]  # a digest of each settings file, and under "" of what is not read
    unread: tuple[Notice, ...]
    selection: Selection | None
    allow_removals: bool
    sources: dict[str, Source]  # all of DATA, by name
    extents: pl.DataFrame  # when the published sources were recorded
    growing: frozenset[str]  # sources that a logger is still writing
    to_read: list[Source]
    removed: list[str]
    removed_settings: list[str]
    to_assess: frozenset[str]  # besides the vehicles that turn up in the files read; "" for rows with none
    deferred: frozenset[str]  # vehicles that a backfill leaves for the next nightly job
    has_new_inputs: bool  # notices may change although no vehicle does
    ledger: Ledger  # once the plan is carried out
    listing_digest: str | None  # None where the plan leaves work undone
    known_run_count: int  # of the vehicles to assess

    @property
    def settings(self) -> Settings:
        """Give the parsed settings. They travel as bytes."""
        return read_settings(self.settings_files)

    @property
    def needs_one_shard(self) -> bool:
        """Tell whether a user's expectation makes fouls. It must see all the runs at once."""
        return bool(self.settings.foul_expectations)

    @property
    def is_empty(self) -> bool:
        """Tell whether the job has nothing to do."""
        return not (self.to_read or self.removed or self.to_assess or self.has_new_inputs)

    def replaces(self, joined: Collection[str] = ()) -> pl.Expr:
        """Tell which of the parent's measurements give way. A backfill learns of more as it reads files."""
        if self.selection:
            return pl.col("source").is_in(self.removed) & self.selection.holds()
        return pl.col("source").is_in([*(source.name for source in self.to_read), *self.removed, *joined])


class _RecordedInput(NamedTuple):
    """What a release records of its input."""

    ledger: Ledger
    rows: pl.DataFrame
    dependencies: Dependencies
    deferred: set[str]
    inputs: dict[str, str]


def make_plan(
    data: Folder,
    listing: Listing,
    parent: Release | None,
    selection: Selection | None = None,
    allow_removals: bool = False,
    *,
    wait_for: Collection[str] = (),
    growing: Collection[str] = (),
    with_news: Collection[str] = (),
) -> Plan:
    """Plan an update.

    The stream names sources to leave as they were published: those to `wait_for` while they are copied, and
    logs that are still `growing`. Those of them `with_news` are taken as far as they have been measured.
    """
    sources = {source.name: source for source in find_sources(listing)}
    published = _recorded_input(parent)
    rows, before = published.rows, published.dependencies
    sizes_before_bytes = {name: size for name, (_, size) in published.ledger.items()}
    check_files_remain(data, sources, sizes_before_bytes, allow_removals)
    settings_files = read_settings_files(data, listing)
    settings = read_settings(settings_files)
    if parent and not allow_removals:
        check_plugins_remain(parent, settings.plugins)
    user_strategies(settings.plugins)  # refuses a name that is taken, before any log is read
    Faults(suite_faults(settings)).hand_to(None)
    now = dependencies(settings)
    inputs = {path: digest(content) for path, content in settings_files.items()}
    inputs[""] = digest(listing.notices)

    known = extents(rows)
    waiting = {*wait_for, *growing}.difference(with_news)
    outdated = _changed_sources(sources, published.ledger) | set(growing)
    outdated |= set(affected(rows, before.measuring, now.measuring)["source"])
    outdated |= _read_together_with(outdated - waiting, known)
    due = published.deferred | _vehicles_of(affected(rows, before.assessing, now.assessing))
    if selection:
        chosen = rows.filter(selection.holds())
        redone = (outdated & sources.keys()) | set(chosen["source"])
        undone = outdated
        to_assess, deferred = set(), due
    else:
        chosen = rows
        redone = outdated - waiting
        undone = (outdated - redone).union(growing)
        to_assess, deferred = due, set()
    to_assess |= _vehicles_of(chosen.filter(pl.col("source").is_in(list(redone))))

    plan = Plan(
        data=data,
        parent=parent,
        settings_files=settings_files,
        dependencies=now,
        inputs=inputs,
        unread=listing.notices,
        selection=selection,
        allow_removals=allow_removals,
        sources=sources,
        extents=known.filter(pl.col("source").is_in(list(sources))),
        growing=frozenset(growing),
        to_read=[sources[name] for name in sorted(redone & sources.keys())],
        removed=sorted(redone - sources.keys()),
        removed_settings=sorted(published.inputs.keys() - {*inputs, PLUGINS}),
        to_assess=frozenset(to_assess),
        deferred=frozenset(deferred),
        has_new_inputs=bool(parent) and not selection and inputs != published.inputs,
        ledger=_ledger_after(sources, published.ledger, undone),
        listing_digest=None if undone or deferred else listing.digest(code_digests()),
        known_run_count=int(rows["vehicle_id"].is_in(list(to_assess)).sum()),
    )
    _log.info(
        "Of %d files, %d are to be read and %d are gone.", len(sources), len(plan.to_read), len(plan.removed)
    )
    return plan


def recorded_dependencies(plan: Plan) -> bytes:
    """Give what the next job compares its input with. Format 1 calls the deferred vehicles `put_off`."""
    record = plan.dependencies._asdict() | {"put_off": sorted(plan.deferred), "inputs": plan.inputs}
    return json.dumps(record).encode()


def _changed_sources(sources: Mapping[str, Source], ledger: Ledger) -> set[str]:
    """Name the sources that are new, changed or gone."""
    changed = ledger.keys() ^ sources.keys()
    for name in ledger.keys() & sources.keys():
        stamp, _ = ledger[name]
        if stamp != sources[name].stamp:
            changed.add(name)
    return changed


def _ledger_after(sources: Mapping[str, Source], before: Ledger, undone: Collection[str]) -> Ledger:
    ledger = {name: (source.stamp, source.size_bytes) for name, source in sources.items()}
    for name in undone:
        _, size_bytes = ledger.get(name) or before[name]
        ledger[name] = (READ_AGAIN, size_bytes)
    return ledger


def _vehicles_of(rows: pl.DataFrame) -> set[str]:
    return set(rows["vehicle_id"].fill_null(""))


def _read_together_with(names: set[str], known: pl.DataFrame) -> set[str]:
    """Give the sources whose published rows were made with any of these, and so fall with them."""
    if not names:
        return set()
    together: set[str] = set()
    for group in find_joins(known):
        if not names.isdisjoint(group):
            together.update(group)
    return together


def _recorded_input(parent: Release | None) -> _RecordedInput:
    if parent is None:
        nothing = pl.DataFrame(schema={name: COLUMNS[name] for name in DEPENDENT_COLUMNS})
        return _RecordedInput({}, nothing, Dependencies({}, {}), set(), {})
    # An older release lacks the columns of extents.
    wanted = pl.selectors.by_name(*{*DEPENDENT_COLUMNS, *EXTENT_COLUMNS}, require_all=False)
    recorded = json.loads(parent.read(DEPENDENCIES))
    return _RecordedInput(
        {name: (stamp, size) for name, stamp, size in parent.frame(LEDGER).iter_rows()},
        parent.frame(MEASUREMENTS, [wanted]),
        Dependencies(recorded["measuring"], recorded["assessing"]),
        set(recorded["put_off"]),
        recorded.get("inputs", {}),
    )
