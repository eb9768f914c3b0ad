"""A release's tables as today's version would publish them, for `show`, `sql` and the mirror."""

import polars as pl

from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.history import HISTORY
from brakeline.model.tables.keys import published_columns, with_keys
from brakeline.store.release import Release
from brakeline.store.releases import Store
from brakeline.store.signatures import are_published
from brakeline.store.signing import signed_tables


def published_table(release: Release, name: str) -> pl.DataFrame:
    """Read a table. An older release gets today's keys, and one that was rolled back to what came later."""
    if name not in TABLES:
        return release.table(name)
    table = TABLES[name]
    if name in ("scores", "signatures") and not are_published(release):
        return with_keys(table, signed_tables(release)[name])
    if table is HISTORY and release == (store := Store(release.folder.url)).current_if_known():
        from brakeline.report.diff.history import history_of

        return with_keys(table, history_of(store, release))
    if name in release.manifest["tables"]:
        stored = release.table(name)
        if published_columns(table).keys() <= set(stored.columns):
            return stored
    return with_keys(table, release.rows(release.user_columns().added_to(table)))
