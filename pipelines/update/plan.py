"""Decide what a job must read and assess, by comparing the data folder with the current release."""

import json
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.notices import Notice
from brakeline.io.scan import Listing, find_sources
from brakeline.io.settings import Settings, read_settings
from brakeline.io.source import Source
from brakeline.measure.measurements import COLUMNS
from brakeline.store.release import MEASUREMENTS, Release
from pipelines.update.code import code_digests
from pipelines.update.dependencies import DEPENDENT_COLUMNS, Dependencies, affected, dependencies
from pipelines.update.selection import Selection

LEDGER, DEPENDENCIES = "state/ledger", "state/dependencies.json"
# A ledger stamp that no file has: the next job reads the file again.
READ_AGAIN = ""


@dataclass(frozen=True)
class Plan:
    data: Folder
    parent: Release | None
    settings: Settings
    dependencies: Dependencies
    to_read: list[Source]
    removed: list[str]
    to_assess: frozenset[str]  # besides the vehicles that turn up in the files read; "" for rows with none
    put_off: frozenset[str]  # vehicles that a backfill leaves for the next nightly job
    selection: Selection | None
    ledger: dict[str, tuple[str, int]]  # each source's stamp and size, once the plan is carried out
    listing_digest: str | None  # None where the plan leaves work undone
    known_run_count: int  # of the vehicles to assess
    unread: tuple[Notice, ...]

    @property
    def is_empty(self) -> bool:
        return not (self.to_read or self.removed or self.to_assess)

    def replaces(self) -> pl.Expr:
        """Which of the parent's measurements give way. A backfill learns of more as it reads its files."""
        if self.selection:
            return pl.col("source").is_in(self.removed) & self.selection.holds()
        return pl.col("source").is_in([*(source.name for source in self.to_read), *self.removed])


def make_plan(
    data: Folder,
    listing: Listing,
    parent: Release | None,
    selection: Selection | None = None,
    allow_removals: bool = False,
    wait_for: Collection[str] = (),
) -> Plan:
    """`wait_for` names sources to leave as they were published, such as files still being copied."""
    sources = {source.name: source for source in find_sources(listing)}
    ledger, rows, before, put_off = _published(parent)
    _check_not_vanished(data, sources, ledger, allow_removals)
    settings = read_settings({path: _read_setting(data, path) for path in listing.settings})
    now = dependencies(settings)

    outdated = set(affected(rows, before.measuring, now.measuring)["source"])
    outdated |= {name for name, source in sources.items() if ledger.get(name, (None,))[0] != source.stamp}
    outdated |= ledger.keys() - sources.keys()
    to_assess = put_off | set(affected(rows, before.assessing, now.assessing)["vehicle_id"].fill_null(""))
    if selection:
        chosen = rows.filter(selection.holds())
        redone = (outdated & sources.keys()) | set(chosen["source"])
        put_off, to_assess, undone = to_assess, set(), outdated
    else:
        chosen, redone = rows, outdated.difference(wait_for)
        put_off, undone = set(), outdated - redone
    to_assess |= set(chosen.filter(pl.col("source").is_in(list(redone)))["vehicle_id"].fill_null(""))

    after = {name: (source.stamp, source.size_bytes) for name, source in sources.items()}
    after |= {name: (READ_AGAIN, (after.get(name) or ledger[name])[1]) for name in undone}
    return Plan(
        data,
        parent,
        settings,
        now,
        [sources[name] for name in sorted(redone & sources.keys())],
        sorted(redone - sources.keys()),
        frozenset(to_assess),
        frozenset(put_off),
        selection,
        after,
        None if undone or put_off else listing.digest(code_digests()),
        int(rows["vehicle_id"].is_in(list(to_assess)).sum()),
        listing.notices,
    )


def _published(
    parent: Release | None,
) -> tuple[dict[str, tuple[str, int]], pl.DataFrame, Dependencies, set[str]]:
    if parent is None:
        return (
            {},
            pl.DataFrame(schema={name: COLUMNS[name] for name in DEPENDENT_COLUMNS}),
            Dependencies({}, {}),
            set(),
        )
    ledger = {name: (stamp, size) for name, stamp, size in parent.frame(LEDGER).iter_rows()}
    recorded = json.loads(parent.read(DEPENDENCIES))
    before = Dependencies(recorded["measuring"], recorded["assessing"])
    return ledger, parent.frame(MEASUREMENTS, DEPENDENT_COLUMNS), before, set(recorded["put_off"])


def _check_not_vanished(
    data: Folder, sources: dict[str, Source], ledger: dict[str, tuple[str, int]], allowed: bool
) -> None:
    if not sources:
        raise BrakelineError(
            f"{data.url} has no files under telemetry/ or results/. Add some, or mount the share."
        )
    bytes_now, bytes_before = (
        sum(s.size_bytes for s in sources.values()),
        sum(size for _, size in ledger.values()),
    )
    gone = len(ledger.keys() - sources.keys())
    if not allowed and (2 * len(sources) < len(ledger) or (2 * bytes_now < bytes_before and gone >= 5)):
        raise BrakelineError(
            "Most of the input has vanished: "
            f"{gone:,} of {len(ledger):,} files are gone from {data.url}. Nothing was "
            "published. Check that the share is mounted; if they were removed on purpose, "
            "add --allow-removals."
        )


def _read_setting(data: Folder, path: str) -> bytes:
    try:
        return data.read(path)
    except OSError as error:
        raise BrakelineError(
            f"{path} cannot be read: {error.strerror or error}. Check its permissions, then try again."
        ) from None
