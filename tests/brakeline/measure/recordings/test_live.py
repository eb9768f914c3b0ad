"""A log that is still being written gives each run as it ends."""

import polars as pl
import pytest

from brakeline.io.sheets.runlog_notices import runlog_notices
from brakeline.io.source import Source
from brakeline.measure.live import LiveRecording
from brakeline.measure.recordings import streaming
from tests.support.jobs import measure
from tests.support.recordings import EPOCH_S, HIT_KPH, as_csv, evening, hit, results, row, set_up_track

NAME = "telemetry/track=east/night.csv"


class Logger:
    """Appends a recording to its file, and lets a LiveRecording follow."""

    def __init__(self, data, columns):
        self.data, self.path = data, data / NAME
        self.lines = as_csv(columns).encode().splitlines(keepends=True)
        self.path.parent.mkdir(parents=True)
        self.path.write_bytes(self.lines[0])
        self.written = 0
        self.live = LiveRecording(self.path, Source(NAME, 0, ""), self.settings())

    def settings(self):
        return measure(self.data)[1]

    def until(self, second, step_s=None):
        """Give the times at which the measurements changed."""
        changes = []
        while self.written < (last := round(second * 100)):
            more = min(last - self.written, round(100 * (step_s or second)))
            with self.path.open("ab") as file:
                file.writelines(self.lines[1 + self.written : 1 + self.written + more])
            self.written += more
            if self.live.advance():
                changes.append(self.written / 100)
        return changes

    def results(self):
        return results(self.live.measurements())


def test_each_run_is_given_once_just_after_its_end_and_as_the_finished_file_gives_it(data):
    set_up_track(data, row("a", 10), row("b", 50))
    logger = Logger(data, evening((10, hit()), (50, hit(brake_ttc_s=2))))
    assert logger.until(13, 2) == []
    assert logger.results() == ({}, [], [])
    assert runlog_notices(logger.live.settings.runlog, logger.live.measurements()) == []
    # Contact comes 4.17 s after the start. The second run stands after 2 + (13.94 - 0.14) / 8 = 3.73 s.
    assert logger.until(15, 0.1) == [14.5]
    assert logger.results() == ({"a": HIT_KPH}, [], [])
    assert logger.until(53, 2) == []
    assert logger.until(55, 0.1) == [54.1]
    shown = ("run_id", "digest", "outcome", "initial_speed_kph", "aebs_time_s", "end_time_s")
    live = logger.live.measurements().drop_nulls("outcome").select(shown)
    assert logger.until(63, 2) == []
    assert live.sort("run_id").equals(measure(data)[0].select(shown).sort("run_id"))


def test_a_row_that_is_written_later_needs_no_second_reading(data, monkeypatch):
    monkeypatch.setattr(streaming, "MOST_MEASURED_WHOLE", 2_000)
    set_up_track(data, row("a", 10), row("later", 900))
    logger = Logger(data, evening((10, hit()), (50, hit("CBL")), length_s=250))
    logger.until(250, 10)
    assert logger.results() == ({"a": HIT_KPH}, ["undescribed"], [])
    set_up_track(data, row("a", 10), row("b", 50, scenario="CBL"))
    settings = logger.settings()
    logger.path.unlink()
    logger.live.use(settings)
    assert logger.results() == ({"a": HIT_KPH, "b": 4.7}, [], [])


def test_a_row_that_is_not_yet_driven_does_not_contest_the_run_before(data):
    set_up_track(data, row("a", 10), row("b", 60))
    logger = Logger(data, evening((10, hit()), (62, hit())))
    logger.until(61)
    assert logger.results() == ({"a": HIT_KPH}, [], [])


@pytest.mark.parametrize("bad", [False, True])
def test_it_starts_over_when_the_file_is_replaced(data, bad):
    set_up_track(data, row("a", 10))
    columns = evening((10, hit()))
    logger = Logger(data, columns | ({"time_s": columns["time_s"] * 1000} if bad else {}))
    logger.until(20)
    assert logger.results() == (({}, ["bad_value"], []) if bad else ({"a": HIT_KPH}, [], []))
    assert not logger.live.advance()
    pl.DataFrame(evening((10, hit(brake_ttc_s=2))))[:1700].write_csv(logger.path)
    assert logger.live.advance()
    assert logger.results() == ({"a": None}, [], [])


@pytest.mark.parametrize("wild_s", [0.0, EPOCH_S + 3 * 3600])
def test_a_wild_time_withdraws_no_run_and_costs_no_later_one(data, wild_s):
    set_up_track(data, row("a", 10), row("b", 30))
    columns = evening((10, hit()), (30, hit()))
    columns["time_s"][2000] = wild_s
    logger = Logger(data, columns)
    for second in (20, 20.01, 20.02):  # the wild row arrives by itself
        logger.until(second)
        assert logger.results()[:2] == ({"a": HIT_KPH}, [])
    logger.until(40, 5)
    assert logger.results() == ({"a": HIT_KPH, "b": HIT_KPH}, [], ["wild_time"])
