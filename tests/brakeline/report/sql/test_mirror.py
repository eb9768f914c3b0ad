"""The mirror, against a real PostgreSQL."""

import shutil
import signal
import subprocess
import sys
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from decimal import Decimal

import polars as pl
import psycopg
import pytest
from polars.testing import assert_frame_equal
from psycopg.sql import SQL, Identifier

from brakeline.model.tables.catalogue import TABLES
from brakeline.report.as_published import published_table
from brakeline.report.sql.query import run_query
from brakeline.report.sql.views import VIEWS
from brakeline.store.releases import open_release
from tests.support import runs
from tests.support.additions import keep, plugin
from tests.support.jobs import brakeline, put, run
from tests.support.manual import DASHBOARD_GUIDE, blocks
from tests.support.postgres import PASSWORD, postgres_server
from tests.support.processes import wait_for
from tests.support.sign_off import finished_car, put_results, put_reviews
from tests.support.track_day import avoided

pytestmark = pytest.mark.server
# One statement over three tables. They agree only if they are of one release.
CONSISTENT = """
    SELECT (SELECT release_id FROM release), (SELECT count(DISTINCT vehicle_id) FROM runs),
        (SELECT count(*) FROM vehicles), (SELECT count(DISTINCT vehicle_id) FROM scores)
"""


@pytest.fixture(scope="module")
def server():
    with postgres_server() as running:
        yield running


@pytest.fixture
def url(server):
    name = f"test_{uuid.uuid4().hex}"
    with psycopg.connect(server.url(), autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return server.url(name)


def connect(url):
    return psycopg.connect(url, autocommit=True, options="-c search_path=brakeline,public")


def ask(url, query):
    with connect(url) as connection:
        cursor = connection.execute(query)
        return cursor.fetchall() if cursor.description else None


def shown_id(url):
    return (
        ask(url, "SELECT to_regclass('release')")[0][0] and ask(url, "SELECT release_id FROM release")[0][0]
    )


def assert_mirrored(url, out):
    release = open_release(out)
    assert shown_id(url) == release.release_id
    with connect(url) as connection:
        for name in TABLES:
            rows = published_table(release, name)
            query = SQL("SELECT {} FROM {}").format(
                SQL(",").join(map(Identifier, rows.columns)), Identifier(name)
            )
            mirrored = pl.DataFrame(connection.execute(query).fetchall(), rows.schema, orient="row")
            assert_frame_equal(mirrored, rows, check_row_order=False, check_exact=True)


@contextmanager
def reading_throughout(url):
    stop, seen = threading.Event(), set()

    def read():
        with connect(url) as connection:
            while not stop.wait(0.005):
                seen.add(connection.execute(CONSISTENT).fetchone())

    with ThreadPoolExecutor(1) as thread:
        reader = thread.submit(read)
        try:
            yield seen
        finally:
            stop.set()
        reader.result()


def test_the_tables_views_and_panels_are_those_of_duckdb(programme, tmp_path, url):
    out = shutil.copytree(programme / "out", tmp_path / "out", symlinks=True)
    run(programme / "data", out, "--mirror", url)  # nothing is new
    assert_mirrored(url, out)
    for query in [*blocks(DASHBOARD_GUIDE, "sql"), *(f"SELECT * FROM {name}" for name in VIEWS)]:
        expected = run_query(open_release(out), query)
        rows = [
            [float(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in ask(url, query)
        ]
        got = pl.DataFrame(rows, expected.schema, orient="row", strict=False)
        assert_frame_equal(got, expected, check_row_order=False)
    comment = "SELECT col_description(attrelid, attnum) FROM pg_attribute WHERE attrelid = 'runs'::regclass"
    assert ask(url, f"{comment} AND attname = 'impact_speed_kph'")[0][0].endswith("[km/h]")
    key = "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conname = 'runs_pkey'"
    assert ask(url, key) == [("PRIMARY KEY (run_key)",)]


def test_only_changes_are_written_and_users_views_survive(data, out, url):
    odd = 'O\'Neil "x"; DROP TABLE runs; --\\.'
    put(data, "vehicles.csv", 'vehicle_id,name\nV1,"{}"\nV2,\n'.format(odd.replace('"', '""')))
    put_results(data, finished_car("V1") + finished_car("V2"))
    run(data, out, "--mirror", url)
    ask(url, "CREATE VIEW public.mine AS SELECT name, points FROM score_board WHERE system = 'AEBS'")
    written = "SELECT vehicle_id, run_id, xmin::text FROM runs"
    before = set(ask(url, written))
    put_reviews(data, "V1,CCRs10,void,wet track,test lead,2020-06-02,,,")
    run(data, out, "--mirror", url)
    assert [row[:2] for row in set(ask(url, written)) - before] == [("V1", "CCRs10")]
    assert_mirrored(url, out)

    assert brakeline("releases", "--out", out, "--rollback") == 0
    (data / "reviews.csv").unlink()
    for mishap in (
        "SELECT 1",
        "UPDATE release SET layout_sha256 = ''",
        "DROP TABLE flags",
        "DELETE FROM release",
    ):
        ask(url, mishap)
        run(data, out, "--mirror", url)
        assert_mirrored(url, out)
    assert sorted(ask(url, "SELECT * FROM mine"), key=str) == [(odd, 15.5), (None, 15.5)]


def test_a_database_that_is_down_catches_up_and_the_password_stays_secret(data, out, server, url, capsys):
    put_results(data, finished_car("V1"))
    server.stop()
    try:
        assert run(data, out, "--mirror", url, "--report", "--verbose").table("runs").height == 17
    finally:
        server.start()
    run(data, out, "--mirror", url.replace(PASSWORD, PASSWORD + "x"))
    run(data, out, "--mirror", url, "--verbose")
    assert_mirrored(url, out)
    said = "".join(capsys.readouterr())
    assert said.count("was not brought up to date") == 2 and "password authentication failed" in said
    assert PASSWORD not in said
    assert not [path for path in out.rglob("*") if path.is_file() and PASSWORD.encode() in path.read_bytes()]


def test_a_reader_sees_whole_releases_through_a_kill_and_a_stream(data, out, url):
    def start(command):
        return subprocess.Popen(
            [sys.executable, "-m", "pipelines", command, data, "--out", out, "--mirror", url]
        )

    put_results(data, finished_car("V1"))
    first = run(data, out, "--mirror", url).release_id
    put_results(data, finished_car("V2"), "results/second.csv")
    second = run(data, out).release_id
    with reading_throughout(url) as seen:
        with connect(url) as blocker, blocker.transaction():
            # The job writes `runs` first, and then waits here.
            blocker.execute("LOCK TABLE vehicles IN SHARE MODE")
            job = start("run")
            try:
                wait_for(lambda: ask(url, "SELECT 1 FROM pg_locks WHERE NOT granted"))
            finally:
                job.kill()
                job.wait()
        assert (shown_id(url), ask(url, "SELECT count(*) FROM runs")) == (first, [(17,)])

        stream = start("watch")
        try:
            wait_for(lambda: shown_id(url) == second)
            put_results(data, finished_car("V3"), "results/third.csv")
            wait_for(lambda: shown_id(url) != second and len(seen) == 3)
            stream.send_signal(signal.SIGTERM)
            assert stream.wait(120) == 0
        finally:
            stream.kill()
    assert seen == {(first, 1, 1, 1), (second, 2, 2, 2), (open_release(out).release_id, 3, 3, 3)}
    assert_mirrored(url, out)


def test_a_users_column_comes_changes_its_type_and_goes(data, out, url, tmp_path, capsys):
    def job(**types):
        code = "".join(
            f"@brakeline.metric(unit='m')\ndef {name}(run) -> {kind}:\n    'Mine.'\n    return {kind}(7)\n"
            for name, kind in types.items()
        )
        return brakeline("run", data, "--out", out, "--mirror", url, "--plugin", plugin(tmp_path, code))

    runs.write(data, "r.parquet", avoided(0, **{'SW "%s"': "1.10"}))
    keep(data, 'SW "%s"')
    assert job(Gap="float", viewed="int", unviewed="bool") == 0
    assert_mirrored(url, out)
    assert ask(url, 'SELECT "Gap", viewed, unviewed, "SW ""%s""" FROM runs') == [(7.0, 7, True, "1.10")]
    comments = "SELECT attname, col_description(attrelid, attnum) FROM pg_attribute"
    comments += " WHERE attrelid = 'runs'::regclass"
    assert dict(ask(url, comments))["Gap"] == "The user's own: Mine. [m]"

    ask(url, "CREATE VIEW public.mine AS SELECT viewed FROM runs; ALTER TABLE runs ADD others text")
    shown = shown_id(url)
    capsys.readouterr()
    job(Gap="str", viewed="str")
    assert "runs.viewed is now of type text, and a view uses it" in capsys.readouterr().err
    assert (shown_id(url), ask(url, 'SELECT "Gap" FROM runs')) == (shown, [(7.0,)])

    assert job(Gap="str") == 0
    assert ask(url, 'SELECT "Gap", others, (SELECT viewed FROM mine) FROM runs') == [("7", None, None)]
    assert "unviewed" not in dict(ask(url, comments))
    assert "no longer published" in dict(ask(url, comments))["viewed"]
