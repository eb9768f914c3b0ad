"""A whole evening in one file is matched to the crew's run log by time."""

import numpy as np
import polars as pl
import pytest

from brakeline.io.formats import parquet
from brakeline.io.sheets.runlog_notices import runlog_notices
from brakeline.io.telemetry import read
from brakeline.measure.recordings import streaming
from tests.support.jobs import measure, only, put
from tests.support.recordings import HIT_KPH, evening, hit, outcome, results, row, set_up_track
from tests.support.runs import T0, rows, write

NIGHT = "track=east/night.parquet"
STOPS = hit(brake_ttc_s=2)


def test_each_row_takes_its_approach_whatever_the_scenario(data):
    # Behind the bicycle the closing speed is 35.2 km/h: v² = 9.78² - 2 x 8 x 5.87.
    write(data, NIGHT, evening((20, hit()), (60, hit("CBL")), (100, STOPS)))
    set_up_track(data, row("c", 103), row("a", 15), row("b", 58, scenario="CBL"))
    measured = measure(data)[0]
    assert results(measured) == ({"a": HIT_KPH, "b": 4.7, "c": None}, [], [])
    last = only(measured, run_id="c")
    assert (last["approach_number"], last["recording_offset_s"]) == (3, 100)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        # The approaches start at 19:00:55, 19:01:35 and 19:05:00.
        (("19:00", "19:01", "19:05"), ({"0": HIT_KPH, "1": None, "2": HIT_KPH}, [], [])),
        (("19:00:50", "19:05:00"), ({"0": HIT_KPH, "1": HIT_KPH}, ["undescribed"], [])),
        (("19:01:15", "19:05:00"), ({"1": HIT_KPH}, ["ambiguous"], [])),
        (("19:00:55", "19:01:35", "19:04:50", "19:05:20"), ({"0": HIT_KPH, "1": None}, ["ambiguous"], [])),
        (("19:00:55", "19:01:35", "19:06:29"), ({"0": HIT_KPH, "1": None, "2": HIT_KPH}, [], [])),
        (("19:00:55", "19:01:35", "19:06:31"), ({"0": HIT_KPH, "1": None}, ["undescribed"], [])),
        (("19:00:55", "19:01:35", "19:03"), ({"0": HIT_KPH, "1": None, "2": HIT_KPH}, [], [])),
    ],
)
def test_matching_by_time(data, times, expected):
    write(data, NIGHT, evening((55, hit()), (95, STOPS), (299.9, hit())))
    set_up_track(data, *(row(number, at) for number, at in enumerate(times)))
    assert outcome(data) == expected


def test_the_row_that_a_reject_asks_for_is_enough(data):
    write(data, NIGHT, evening((20, hit()), (140, STOPS), (260, STOPS)))
    set_up_track(data, row("a", 20), row("b", 140), row("never", 600))
    measured, settings = measure(data)
    assert (
        "file night.parquet, started_at 2023-09-01 19:04:20, test_speed_kph 50 and scenario CPF or CPFO"
        in only(measured, reason="undescribed")["message"]
    )
    ((source, kind, message),) = runlog_notices(settings.runlog, measured)
    assert (source, kind) == ("runlogs/crew.csv", "no_approach")
    assert "row 4" in message
    set_up_track(data, row("a", 20), row("b", 140), row("c", "19:04:20"))
    assert outcome(data) == ({"a": HIT_KPH, "b": None, "c": None}, [], [])


def test_a_bad_row_costs_only_its_own_run(data):
    write(data, NIGHT, evening((20, hit()), (60, STOPS), (100, STOPS)))
    set_up_track(data, row("a", 20), row("b", 60, vehicle="V9"), row("c", 100, speed_kph="fast"))
    assert outcome(data) == ({"a": HIT_KPH}, ["bad_value", "unknown_vehicle"], [])


def test_other_rows_add_to_the_timed_ones(data):
    write(data, NIGHT, evening((20, hit()), (60, STOPS)) | {"run_id": "evening-3", "started_at": T0})
    set_up_track(data, row("a", 20), row("b", 60))
    put(data, "runlogs/more.csv", "file,run_id,air_temp_c,foul_reason\nnight,,21,\n,b,,dummy fell\n")
    measured, settings = measure(data)
    found = measured.sort("run_id").select("run_id", "air_temp_c", "foul_reason").rows()
    assert found == [("a", 21, None), ("b", 21, "dummy fell")]
    assert runlog_notices(settings.runlog, measured) == []


@pytest.mark.parametrize("order", ["in time order", "shuffled"])
def test_a_long_recording_gives_the_same_in_pieces_and_keeps_little(data, monkeypatch, order):
    columns = evening((20, hit()), (150, hit("CBL")), (310, STOPS), (480, hit()), length_s=700)
    if order == "shuffled":
        columns = rows(columns, np.random.default_rng(0).permutation(70_000))
    write(data, NIGHT, columns)
    set_up_track(data, row("a", 20), row("b", 150, scenario="CBL"), row("d", 480))
    whole = measure(data)[0]

    held, add = [], streaming.RecordingBuffer.add
    monkeypatch.setattr(
        streaming.RecordingBuffer,
        "add",
        lambda buffer, piece: (add(buffer, piece), held.append(len(buffer.newest()["time_s"]))),
    )
    monkeypatch.setattr(streaming, "MOST_MEASURED_WHOLE", 5_000)
    monkeypatch.setattr(parquet, "ROWS_PER_PIECE", 2_345)
    monkeypatch.setattr(read, "_SURELY_SHORT_BYTES", 0)
    in_pieces = measure(data)[0]
    assert results(whole) == ({"a": HIT_KPH, "b": 4.7, "d": HIT_KPH}, ["undescribed"], [])
    assert in_pieces.select(whole.columns).sort("started_at").equals(whole.sort("started_at"))
    assert 0 < max(held) < 15_000


def test_a_clock_that_jumps_back_between_runs_costs_neither(data):
    columns = evening((20, hit()), (100, STOPS))
    columns["time_s"][5000:] -= 1
    put(data, "telemetry/track=east/night.csv", pl.DataFrame(columns).write_csv())
    set_up_track(data, row("a", 20), row("b", 100))
    assert outcome(data) == ({"a": HIT_KPH, "b": None}, [], ["faulty_samples"])
