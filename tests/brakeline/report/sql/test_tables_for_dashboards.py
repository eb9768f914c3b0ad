"""Tables join on their keys, totals are marked, columns say what they mean, and SQL reads them."""

import json

import polars as pl
import pyarrow.parquet as pq
import pytest

from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.keys import KEYS
from brakeline.report.sql.query import run_query
from brakeline.store.releases import open_release
from tests.support.jobs import brakeline
from tests.support.manual import DASHBOARD_GUIDE, blocks
from tests.test_format_1 import FIRST


@pytest.fixture
def release(programme):
    return open_release(programme / "out")


@pytest.fixture
def printed(programme, capsys):
    def printed(*words, status=0):
        capsys.readouterr()
        assert brakeline(*words, "--out", programme / "out") == status
        return capsys.readouterr()

    return printed


def test_no_join_on_a_key_loses_or_repeats_a_row(release):
    homes = {"assessment_id": "totals", "score_id": "scores", "case_id": "cases", "run_key": "runs"}
    assert homes.keys() == KEYS.keys()
    assert release.table("runs")["lighting"].has_nulls()
    for name in ("runs", "checks", "cases", "scores", "study_cases", "history"):
        rows = release.table(name)
        rows = rows.filter(pl.col("protocol") != "false_reaction")  # it has no cases and no points
        assert rows.height
        for key in homes.keys() & set(rows.columns):
            assert rows.join(release.table(homes[key]), key).height == rows.height, (name, key)


def test_the_parts_add_up_to_the_total(release):
    parts = release.table("health_tracks").filter(~pl.col("is_total"))
    assert parts["runs"].sum() == release.table("runs").height
    summary = release.table("study_summary")
    assert summary.filter("is_total")["cases"].sum() == summary.filter(~pl.col("is_total"))["cases"].sum() > 0


def test_every_table_with_a_row_for_all_marks_it(release):
    for name, table in TABLES.items():
        stands_for_all = [
            column
            for column in table.key
            if any(words in table.columns[column][1] for words in ("for all", "for both"))
        ]
        rows = release.table(name)
        assert ("is_total" in rows.columns) == bool(stands_for_all), name
        for column in stands_for_all:
            assert rows.filter(pl.col(column).is_null())["is_total"].all()


def test_every_column_says_what_it_means(programme):
    schemas = {name: pq.read_schema(programme / f"out/current/{name}.parquet") for name in TABLES}
    assert all(field.metadata[b"description"] for schema in schemas.values() for field in schema)
    units = {field.name: field.metadata.get(b"unit", b"").decode() for field in schemas["runs"]}
    names = ("impact_speed_kph", "ttc_at_warning_s", "peak_decel_mps2", "air_temp_c", "reduction_rate")
    assert [units[name] for name in names] == ["km/h", "s", "m/s²", "°C", ""]


@pytest.mark.parametrize("query", blocks(DASHBOARD_GUIDE, "sql"), ids=lambda query: query.splitlines()[0])
def test_the_manuals_panels_have_rows(release, query):
    assert run_query(release, query).height


def test_the_first_format_can_be_queried():
    query = "SELECT case_id, count(*) AS runs FROM run_results WHERE case_rate = 0.5 GROUP BY 1"
    assert run_query(open_release(FIRST / "out"), query).rows() == [
        ("V2|pedestrian_night|lit|CPF|AEBS|40|base", 3)
    ]


def test_any_result_can_be_printed_with_its_labels(printed):
    query = "SELECT sum(1) AS a, 1.5 AS a, [1, 2] AS list, '=1+1' AS text FROM vehicles"
    said = printed("sql", query, "--format", "csv")
    assert said.out == 'a,a_,list,text\n3,1.5,"[1, 2]",\'=1+1\n'
    assert "Simulated data" in said.err
    assert json.loads(printed("sql", query, "--format", "json").out)[0]["text"] == "=1+1"


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("SELECT pionts FROM scores", '"points"'),
        ("SELECT * FROM run", "score_board"),
        ("SELEC 1", "syntax error"),
        ("SELECT CAST(vehicle_id AS INT) FROM runs", "SIM001"),
        ("DROP VIEW runs", "one SELECT"),
        ("COPY runs TO 'runs.csv'", "one SELECT"),
        ("SELECT 1; SELECT 2", "one SELECT"),
        ("SELECT * FROM 'vehicles.csv'", "only the release"),
    ],
)
def test_a_wrong_query_gets_a_short_error(printed, query, words):
    said = printed("sql", query, status=1)
    assert (said.out, words in said.err, len(said.err.splitlines()) <= 3) == ("", True, True), said.err


def test_traces_are_the_samples_that_were_measured(release, printed, tmp_path):
    printed(
        "traces", "outcome = 'mitigated' AND protocol = 'pedestrian_night'", "--to", tmp_path / "hits.parquet"
    )
    hits = release.table("runs").filter(
        pl.col("place").is_null(), outcome="mitigated", protocol="pedestrian_night"
    )
    spans = (
        pl.read_parquet(tmp_path / "hits.parquet")
        .filter("in_span")
        .group_by("run_key")
        .agg(first_ttc_s=pl.col("ttc_s").first(), last_kph=pl.col("vut_speed_kph").last())
    )
    both = hits.join(spans, "run_key")
    assert both.height == hits.height == spans.height > 0
    assert (both["first_ttc_s"] - 4).abs().max() < 0.05
    assert (both["last_kph"] - both["impact_speed_kph"]).abs().max() < 0.6  # one sample of hard braking


def test_traces_of_no_run_write_no_file(printed, tmp_path):
    assert "No run meets" in printed("traces", "false", "--to", tmp_path / "none.parquet", status=1).err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "url",
    [
        "mysql://lab:hidden@127.0.0.1/x",
        "postgresql://lab:a@hidden@127.0.0.1/x",
        "postgresql://lab:hidden/a@127.0.0.1/x",
        "postgresql://lab:hidden%zz@127.0.0.1/x",
    ],
)
def test_a_wrong_url_stops_the_job_and_is_not_repeated(programme, printed, url):
    said = printed("run", programme / "data", "--mirror", url, status=1)
    assert "percent-encoded" in said.err and "hidden" not in said.out + said.err
