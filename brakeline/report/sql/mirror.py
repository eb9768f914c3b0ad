"""Bring a PostgreSQL database's schema `brakeline` to the current release, in one transaction."""

from contextlib import suppress
from typing import NamedTuple

import polars as pl
import psycopg
from psycopg import Connection
from psycopg.sql import SQL, Identifier

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.tables.catalogue import TABLES
from brakeline.report.as_published import published_table
from brakeline.report.sql.address import Address
from brakeline.report.sql.layout import (
    drop_outdated_columns,
    has_every_relation,
    layout_digest,
    layout_statements,
)
from brakeline.store.release import DamagedRelease, Release
from brakeline.store.releases import Store
from brakeline.store.rollbacks import later_history
from brakeline.store.signatures import are_published

_ROWS_AT_ONCE = 20_000
_CONNECTION = {"connect_timeout": 10, "keepalives_idle": 30, "tcp_user_timeout": 60_000}
_LOCK = 0x4272616B  # any number that all jobs share
_STATE_TABLE = """
    CREATE TABLE release (
        release_id text NOT NULL, created_at timestamptz NOT NULL, simulated boolean NOT NULL,
        mirrored_at timestamptz NOT NULL, amended boolean NOT NULL, layout_sha256 text NOT NULL
    );
    COMMENT ON TABLE release IS 'One row: the release that the other tables show.';
    COMMENT ON COLUMN release.amended IS 'signatures or history from after a rollback were added to it'
"""


class _MirrorState(NamedTuple):
    release_id: str
    amended: bool
    layout_sha256: str


def update_mirror(store: Store, address: Address) -> Release | None:
    """Mirror the current release, and give it. On `BrakelineError`, the database is as it was."""
    try:
        with psycopg.connect(address.url, client_encoding="utf8", **_CONNECTION) as connection:  # type: ignore[arg-type]
            state = _begin(connection)
            # Only now that other jobs wait, so that the mirror never steps back to an earlier release.
            release = store.current()
            if release:
                _write(connection, release, state)
            return release
    except psycopg.Error as error:
        raise BrakelineError(
            message(
                "The database {database} was not brought up to date: {cause}. The release is published "
                "all the same. Check the server and this account's rights; the mirror then catches up.",
                database=address.name,
                cause=str(error).strip().splitlines()[0].rstrip("."),
            )
        ) from None


def _begin(connection: Connection) -> _MirrorState | None:
    """Take the jobs' lock, and find what the database holds."""
    connection.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])
    # A change of layout waits for readers, and new readers wait for it.
    connection.execute("SET LOCAL lock_timeout = '30s'; SET LOCAL search_path = brakeline")
    # IF NOT EXISTS would need the right to make a schema even where it is there.
    if _one_value(connection, "SELECT to_regnamespace('brakeline')") is None:
        connection.execute("CREATE SCHEMA brakeline")
    if _one_value(connection, "SELECT to_regclass('brakeline.release')") is None:
        connection.execute(_STATE_TABLE)
    row = connection.execute("SELECT release_id, amended, layout_sha256 FROM release").fetchone()
    return _MirrorState(*row) if row else None


def _one_value(connection: Connection, query: str) -> object:
    return connection.execute(query).fetchall()[0][0]


def _write(connection: Connection, release: Release, state: _MirrorState | None) -> None:
    tables = {name: published_table(release, name) for name in TABLES}
    statements = layout_statements(
        {name: rows.schema for name, rows in tables.items()}, release.user_columns()
    )
    amended = bool(later_history(release)) or not are_published(release)
    wanted = _MirrorState(release.release_id, amended, layout_digest(statements))
    earlier = None
    if state is None or state.layout_sha256 != wanted.layout_sha256 or not has_every_relation(connection):
        drop_outdated_columns(connection, release.user_columns())
        connection.execute(SQL("; ").join(statements))
    elif state == wanted and not amended:
        return
    elif not (state.amended or amended):
        earlier = Release(release.folder, state.release_id)
    for name, rows in tables.items():
        if not (earlier and _wrote_changes(connection, name, rows, earlier, release)):
            # TRUNCATE would show an empty table to a reader that began before the commit.
            connection.execute(SQL("DELETE FROM {}").format(Identifier(name)))
            _copy(connection, name, rows)
    connection.execute("DELETE FROM release")
    connection.execute(
        "INSERT INTO release VALUES (%s, %s, %s, now(), %s, %s)",
        [wanted.release_id, release.manifest["created_at"], release.manifest["simulated"], *wanted[1:]],
    )


def _wrote_changes(
    connection: Connection, name: str, rows: pl.DataFrame, earlier: Release, release: Release
) -> bool:
    """Write the rows that differ from an earlier release's. False if that is gone or does not fit."""
    with suppress(DamagedRelease):
        if name not in earlier.manifest["tables"]:
            return False
        if earlier.manifest["tables"][name] == release.manifest["tables"].get(name):
            return True
        old = earlier.table(name)
        if old.schema != rows.schema:
            return False
        keys = _changed_keys(old, rows, TABLES[name].key)
        if keys.height:
            _delete(connection, name, keys)
            _copy(connection, name, rows.join(keys, keys.columns, "semi", nulls_equal=True))
        count = connection.execute(SQL("SELECT count(*) FROM {}").format(Identifier(name))).fetchall()
        return bool(count == [(rows.height,)])
    return False


def _changed_keys(old: pl.DataFrame, new: pl.DataFrame, key: tuple[str, ...]) -> pl.DataFrame:
    """Give the keys of the rows that were added, changed or removed."""
    sides = [
        rows.select(*key, row_hash=rows.hash_rows(), side=pl.lit(side))
        for rows, side in ((old, -1), (new, 1))
    ]
    balance = pl.concat(sides).group_by(*key, "row_hash").agg(pl.col("side").sum())
    return balance.filter(pl.col("side") != 0).select(key).unique()


def _delete(connection: Connection, name: str, keys: pl.DataFrame) -> None:
    table, columns = Identifier(name), SQL(", ").join(map(Identifier, keys.columns))
    connection.execute(SQL("CREATE TEMP TABLE gone AS SELECT {} FROM {} LIMIT 0").format(columns, table))
    _copy(connection, "gone", keys)
    conditions = []
    for column in keys.iter_columns():
        # Only `=` lets the database join by hashing.
        same = SQL("IS NOT DISTINCT FROM" if column.has_nulls() else "=")
        conditions.append(SQL("{0}.{1} {2} gone.{1}").format(table, Identifier(column.name), same))
    connection.execute(SQL("DELETE FROM {} USING gone WHERE {}").format(table, SQL(" AND ").join(conditions)))
    connection.execute("DROP TABLE gone")


def _copy(connection: Connection, name: str, rows: pl.DataFrame) -> None:
    columns = SQL(", ").join(map(Identifier, rows.columns))
    statement = SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(Identifier(name), columns)
    with connection.cursor().copy(statement) as copy:
        for part in rows.iter_slices(_ROWS_AT_ONCE):
            text = part.write_csv(include_header=False, datetime_format="%Y-%m-%dT%H:%M:%S%.f%:z")
            copy.write(text.replace("\0", "\ufffd"))  # PostgreSQL's text cannot hold a zero byte
