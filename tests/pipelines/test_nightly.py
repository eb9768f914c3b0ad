"""A nightly job redoes only what has changed, and ends where a fresh one would."""

import errno
import random
import shutil

import pytest
from polars.testing import assert_frame_equal

from brakeline.measure import files
from brakeline.store.code import CodeDigests
from brakeline.store.releases import Store
from pipelines.update import dependencies, job
from tests.support.jobs import SHEET_HEADER, VEHICLES, brakeline, only, put, run, tables
from tests.support.runs import T0, log, write

PREDATA = "vehicle_id,protocol,lighting,scenario,system,test_speed_kph,speed_reduction_kph\n"
REVIEWS = "vehicle_id,run_id,decision,reason,reviewer,reviewed_on\n"
BOX = 'protocol = "car"\nscenarios.CCRs.target_length_m = {{ value = {}, unit = "m", assumed = "x" }}'


def change(data, chance):
    """One thing that happens to a data folder."""
    name = f"{chance.choice('abcde')}.parquet"
    logs = sorted((data / "telemetry").glob("?.parquet"))

    def some_run():
        return log(
            chance.choice(["CPF", "CPF", "CCRs"]),
            brake_ttc_s=chance.choice([0.5, 0.6, 1.5]),
            vehicle_id=chance.choice(["V1", "V2", "V4", "v4"]),
            started_at=T0.replace(year=chance.choice([2018, 2023]), minute=chance.randrange(4)),
            run_id=chance.choice("xy"),
            brake_temp_c=chance.choice([80.0, 80.0, None]),
        )

    chance.choice(
        [
            *[lambda: write(data, name, *(some_run() for _ in range(3)))] * 4,
            lambda: logs and chance.choice(logs).unlink(),
            lambda: logs and shutil.copy(chance.choice(logs), data / "telemetry/f-copy.parquet"),
            lambda: put(data, f"telemetry/{name}", "broken"),
            lambda: put(data, "vehicles.csv", VEHICLES + chance.choice(["", "V4,1700\n", "V4,1500\n"])),
            lambda: put(
                data,
                "predata.csv",
                PREDATA + f"V1,pedestrian_night,lit,CPF,AEBS,50,{chance.choice([20, 50])}\n",
            ),
            lambda: put(
                data,
                "tracks/north.toml",
                chance.choice(['waived_checks = ["brake_temp"]', "frame.origin_x_m = 1"]),
            ),
            lambda: put(data, "runlogs/log.csv", f"run_id,brake_temp_c\nx,{chance.choice([60, 70])}\n"),
            lambda: put(
                data, "reviews.csv", REVIEWS + f"{chance.choice(['V3', 'V9'])},always,void,a,b,2024-01-01\n"
            ),
            lambda: put(data, "rules/box.toml", BOX.format(chance.choice([4, 5]))),
            lambda: put(
                data,
                "results/s.csv",
                SHEET_HEADER + f"{chance.choice(['V1', 'V4'])},car,,CCRs,AEBS,50,,1,2015-05-01,○,,\n",
            ),
        ]
    )()


@pytest.mark.parametrize("seed", range(6))
def test_any_history_ends_equal_to_one_fresh_run(data, out, tmp_path, monkeypatch, seed):
    chance = random.Random(seed)
    write(data, "always.parquet", log(vehicle_id="V3"))
    with monkeypatch.context() as patch:
        patch.setattr(job, "_RUNS_PER_SHARD", 3 if seed % 2 else 1000)
        for night in range(6):
            for _ in range(chance.randint(1, 4)):
                change(data, chance)
            if night == 3:
                assert (
                    brakeline("backfill", data, "--out", out, "--from", "2020-01-01", "--allow-removals") == 0
                )
            else:
                run(data, out, "--allow-removals")
    nightly, fresh = tables(run(data, out)), tables(run(data, tmp_path / "fresh"))
    for name in fresh:
        assert_frame_equal(nightly[name], fresh[name], check_exact=True)


@pytest.fixture
def reads(monkeypatch):
    """The telemetry files that jobs open."""
    opened, read_logs = [], files.read_logs

    def noting(path, *more):
        opened.append(path.name)
        return read_logs(path, *more)

    monkeypatch.setattr(files, "read_logs", noting)
    return opened


def test_only_what_depends_on_a_change_is_read(data, out, reads, monkeypatch):
    write(data, "a.parquet", log())
    write(data, "b.parquet", log("CCRs", vehicle_id="V2", track="south"))
    first = run(data, out).release_id
    assert run(data, out).release_id == first

    def read_after(path, text):
        before = Store(out).current().release_id
        reads.clear()
        put(data, path, text)
        assert run(data, out).release_id != before
        return sorted(reads)

    assert read_after("predata.csv", PREDATA + "V1,pedestrian_night,lit,CPF,AEBS,50,20\n") == []
    assert read_after("vehicles.csv", "vehicle_id,width_mm,name\nV1,1800,One\nV2,1800,\n") == []
    assert read_after("vehicles.csv", "vehicle_id,width_mm,name\nV1,1750,One\nV2,1800,\n") == ["a.parquet"]
    assert read_after("tracks/south.toml", "frame.origin_x_m = 1") == ["b.parquet"]
    assert read_after("tracks/south.toml", 'waived_checks = ["yaw_rate"]\nframe.origin_x_m = 1') == []
    assert read_after("rules/box.toml", BOX.format(4)) == ["b.parquet"]
    assert (
        read_after(
            "rules/stop.toml",
            'protocol = "car"\nscoring.retest_kph = { value = 3, unit = "km/h", clause = "x" }',
        )
        == []
    )
    assert read_after("runlogs/log.csv", "file,air_temp_c\na.parquet,20\n") == ["a.parquet"]
    monkeypatch.setattr(dependencies, "code_digests", lambda: CodeDigests("new", "new"))
    assert read_after("runlogs/empty.csv", "file,air_temp_c\n") == ["a.parquet", "b.parquet"]


def test_a_vanished_share_stops_the_job(data, out, capsys):
    paths = [write(data, f"{n}.parquet", log(minute=n)) for n in range(3)]
    published = run(data, out).release_id
    paths[0].unlink(), paths[1].unlink()
    assert brakeline("run", data, "--out", out) == 1
    assert "2 of 3 files are gone" in capsys.readouterr().err
    assert Store(out).current().release_id == published
    assert run(data, out, "--allow-removals").table("runs").height == 1


def test_a_passing_read_failure_is_retried_now_and_by_the_next_job(data, out, monkeypatch):
    failures, read_logs = [2], files.read_logs

    def faltering(*arguments):
        failures[0] -= 1
        if failures[0] >= 0:
            raise OSError(errno.ESTALE, "Stale file handle")
        return read_logs(*arguments)

    monkeypatch.setattr(files, "read_logs", faltering)
    write(data, "a.parquet", log())
    assert only(run(data, out).table("runs"))["outcome"] == "not_activated"
    write(data, "a.parquet", log(brake_ttc_s=2))
    failures[0] = 3
    release = run(data, out)
    assert "Stale file handle" in only(release.table("rejects"))["message"]
    assert only(release.table("runs"))["outcome"] == "not_activated"
    release = run(data, out)
    assert (only(release.table("runs"))["outcome"], release.table("rejects").height) == ("avoided", 0)


def test_a_vehicle_added_later_finds_its_runs_however_they_spell_it(data, out):
    write(data, "a.parquet", log(vehicle_id="v9"))
    assert only(run(data, out).table("rejects"))["reason"] == "unknown_vehicle"
    put(data, "vehicles.csv", VEHICLES + "V9,1800\n")
    assert only(run(data, out).table("runs"))["vehicle_id"] == "V9"
