"""`keep_columns`: where a value may come from, that it stays as written, and that it changes no result."""

import csv
import io
from datetime import date

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from brakeline.assess.notices import notices_table
from brakeline.errors import BrakelineError
from brakeline.io.formats import text_log
from brakeline.io.sheets.vehicles import read_vehicles
from brakeline.model.rules.load import load_rules
from tests.support import loggers, runs
from tests.support.additions import keep, measured, settings_of
from tests.support.jobs import SHEET_HEADER, only, put
from tests.support.sheets import as_xlsx
from tests.support.track_day import avoided

SHEET_ROW = "V2,pedestrian_night,lit,CPF,AEBS,30,base,{},2023-09-01,avoided,30,"
LOG_FOLDER = "telemetry/" + "/".join(f"{name}={value}" for name, value in loggers.DESCRIPTORS.items())
LOG_FOLDER = LOG_FOLDER.replace("007", "V1") + "/started_at=2023-06-01"


def test_a_column_outranks_a_folder_and_that_a_run_log(data):
    keep(data, "sw_version")
    runs.write(data, "sw_version=007/a.parquet", avoided(0, sw_version="1.10"))
    runs.write(data, "SW Version=007/b.parquet", avoided(1))
    runs.write(data, "c.parquet", avoided(2, sw_version=""))
    runs.write(data, "d.parquet", avoided(3))
    put(data, "runlogs/day.csv", "run_id,sw_version,note\na,9,\nb,9,\nc,NA,wet\n")
    header = SHEET_HEADER.replace("\n", ",ＳＷ version\n")
    put(data, "results/sw_version=2.0/a.csv", f"{header}{SHEET_ROW.format(1)},1e3\n{SHEET_ROW.format(2)},\n")
    rows, notices = measured(data)
    logs = dict(rows.filter(rows["place"].is_null())["run_id", "user:sw_version"].rows())
    assert logs == {"a": "1.10", "b": "007", "c": "NA", "d": None}
    assert rows.drop_nulls("place").sort("attempt")["user:sw_version"].to_list() == ["1e3", "2.0"]
    assert notices == []
    (unread,) = settings_of(data).notices
    assert unread.message.startswith("These columns have no effect: 'note'.")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (7, "7"),
        (7.0, "7"),
        (np.float32(1.1), "1.1"),
        (np.nan, None),
        (True, "true"),
        (date(2023, 1, 2), "2023-01-02"),
    ],
)
def test_a_parquet_value_of_any_type_becomes_text(data, value, text):
    keep(data, "build")
    runs.write(data, "r.parquet", avoided(0, build=value))
    assert only(measured(data)[0]).get("user:build") == text


def test_a_kept_column_takes_no_part_in_decimal_commas(data):
    keep(data, "a", "b")
    lines = loggers.plain_csv(delimiter=";").decode().replace(".", ",").splitlines()
    put(
        data,
        f"{LOG_FOLDER}/r.csv",
        "\n".join([lines[0] + ";a;b", *(f"{row};1.10;1,10" for row in lines[1:]), ""]),
    )
    row = only(measured(data)[0])
    assert (row["user:a"], row["user:b"], row["impact_speed_kph"]) == ("1.10", "1,10", 32.2)


def test_a_column_that_varies_is_null_and_the_run_stands(data, monkeypatch):
    keep(data, "gear")
    log = avoided(0)
    runs.write(data, "varies.parquet", log | {"gear": np.where(log["time_s"] < 3, "D", "N")})
    runs.write(data, "logged_twice.parquet", avoided(1))
    put(data, "runlogs/day.csv", "run_id,gear\nlogged_twice,D\nlogged_twice,N\n")
    # Here it changes between two pieces of a long log.
    monkeypatch.setattr(text_log, "PIECE_BYTES", 20_000)
    channels = loggers.channels()
    gear = ["D", *[""] * (len(channels["time_s"]) - 2), "N"]
    loggers.write_files(data / LOG_FOLDER, {"pieces.csv": loggers.plain_csv(channels | {"gear": gear})})
    rows, notices = measured(data)
    assert rows["reason"].to_list() == [None] * 3
    assert "user:gear" not in rows.columns
    assert ["The kept column gear has several values" in text for text in notices] == [True] * 3


def test_only_a_name_that_is_found_nowhere_is_noted(data):
    keep(data, "maker", "rig", "makr", "edition_note", "model_type")
    put(data, "vehicles.csv", "vehicle_id,width_mm,Maker,edition_note,型式\nV1,1800,A,first,0012\n")
    runs.write(data, "r.parquet", avoided(0, rig="B"))
    found = settings_of(data)
    assert found.vehicles["V1"].kept == {"maker": "A", "edition_note": "first", "model_type": "0012"}
    notice = only(notices_table(measured(data)[0], found, ()))
    assert (notice["source"], notice["kind"]) == ("settings.toml", "unused_kept_column")
    assert "'makr'" in notice["message"]


def test_a_workbook_gives_its_cells_and_ditto_marks():
    rows = [["vehicle_id", "メーカー"], ["V1", "007"], ["V2", "〃"], ["V3", 12], ["V4", None]]
    vehicles = read_vehicles(as_xlsx({"a": rows}), "vehicles.xlsx", load_rules(), kept=["メーカー"])
    assert [one.kept["メーカー"] for one in vehicles.values()] == ["007", "007", "12", None]


@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.from_regex(r"[0-9=<'A-Zあ][0-9.,e+\-\"'<>=/ あ]{0,8}[0-9A-Z]", fullmatch=True))
def test_any_text_in_the_vehicles_sheet_stays_as_written(text):
    sheet = io.StringIO()
    csv.writer(sheet).writerows([["vehicle_id", "width_mm", "maker"], ["V1", "1800", text]])
    vehicles = read_vehicles(sheet.getvalue().encode(), "vehicles.csv", load_rules(), kept=["maker"])
    assert vehicles["V1"].kept == {"maker": text}


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ('keep_columns = ["Status"]', "the name 'Status' is built in"),
        ('keep_columns = ["vut speed kph"]', "the name 'vut speed kph' is built in"),
        ('keep_columns = ["^.*$"]', "cannot name a column"),
        ('keep_columns = [""]', "cannot name a column"),
        ("keep_columns = [1]", "write keep_columns as a list of names"),
        ('keep_column = ["maker"]', "Did you mean 'keep_columns'"),
        ("keep_columns = [maker]", "is not valid TOML"),
    ],
)
def test_a_fault_in_the_settings_stops_the_job(data, content, fault):
    put(data, "settings.toml", content)
    with pytest.raises(BrakelineError, match=rf"settings\.toml.*{fault}"):
        settings_of(data)


def test_the_settings_are_read_as_windows_saves_them_and_a_near_name_is_refused(data):
    (data / "Settings.toml.txt").write_bytes('keep_columns = ["maker", "Maker"]\r\n'.encode("utf-16"))
    assert settings_of(data).kept == ("maker",)
    (data / "Settings.toml.txt").rename(data / "setting.toml")
    with pytest.raises(BrakelineError, match=r"Name it settings\.toml"):
        settings_of(data)
