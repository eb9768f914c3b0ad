import pytest
from polars.testing import assert_frame_equal

from brakeline.io import batches
from brakeline.measure import files
from brakeline.store.releases import Store, open_release
from tests.support.jobs import brakeline, put, run, tables
from tests.support.runs import log, write

DAY = 24 * 60


def programme(data, **how):
    """One file spans 1 and 2 September in the north; another has 2 September in the south."""
    write(data, "north.parquet", log(run_id="n1", **how), log(run_id="n2", minute=DAY, **how))
    write(data, "south.parquet", log(run_id="s2", minute=DAY, track="south", vehicle_id="V2", **how))


def avoided(out):
    return sorted(open_release(out).table("runs").filter(outcome="avoided")["run_id"])


@pytest.mark.parametrize(
    ("flags", "redone"),
    [
        (["--to", "2023-09-01"], ["n1"]),
        (["--from", "2023-09-02"], ["n2", "s2"]),
        (["--from", "2023-09-02", "--track", "north"], ["n2"]),
        ([], ["n1", "n2", "s2"]),
    ],
)
def test_only_the_selection_changes_and_the_nightly_job_does_the_rest(data, out, flags, redone):
    programme(data)
    run(data, out)
    programme(data, brake_ttc_s=2)
    assert brakeline("backfill", data, "--out", out, *flags) == 0
    assert avoided(out) == redone
    run(data, out)
    assert avoided(out) == ["n1", "n2", "s2"]


def test_a_changed_sheet_waits_for_the_nightly_job_outside_the_selection(data, out):
    programme(data)
    run(data, out)
    put(
        data,
        "points.csv",
        "protocol,lighting,scenario,system,test_speed_kph,points\npedestrian_night,lit,CPF,AEBS,50,3\n",
    )
    assert brakeline("backfill", data, "--out", out, "--track", "south") == 0
    assert open_release(out).table("scores").filter(system="AEBS")["points_basis"].to_list() == [
        "provisional",
        "user",
    ]
    assert set(run(data, out).table("scores")["points_basis"]) == {"user"}


def test_a_dry_run_reports_and_a_repeat_changes_nothing(data, out, capsys):
    programme(data)
    before = run(data, out).release_id
    programme(data, brake_ttc_s=2)
    assert brakeline("backfill", data, "--out", out, "--track", "north", "--dry-run") == 0
    told = capsys.readouterr().out
    assert "Verdicts that would change: 2" in told
    assert "valid not_activated 0.0 impact_speed_kph=50.2  valid avoided 1.0" in told
    assert "3.00 of 20.00 provisional" in told
    assert Store(out).current().release_id == before
    assert [path.name for path in (out / "releases").iterdir()] == [before]
    brakeline("backfill", data, "--out", out)
    once = tables(open_release(out))
    capsys.readouterr()
    brakeline("backfill", data, "--out", out)
    assert "Verdicts that changed: 0\nScores that changed: 0" in capsys.readouterr().out
    for name, table in tables(open_release(out)).items():
        assert_frame_equal(table, once[name], check_exact=True)


def test_an_interrupted_backfill_does_not_redo_finished_files(data, out, monkeypatch):
    for n in range(4):
        write(data, f"{n}.parquet", log(minute=n))
    run(data, out)
    opened, read_logs = [], files.read_logs

    def dying_at_the_third(path, *more):
        opened.append(path.name)
        if len(opened) == 3:
            raise MemoryError
        return read_logs(path, *more)

    monkeypatch.setattr(files, "read_logs", dying_at_the_third)
    monkeypatch.setattr(batches, "BATCH_BYTES", 1)
    with pytest.raises(RuntimeError, match="MemoryError"):
        brakeline("backfill", data, "--out", out)
    assert brakeline("backfill", data, "--out", out) == 0
    assert len(opened) == 5
    assert open_release(out).table("runs").height == 4


def test_a_misspelt_track_is_told(data, out, capsys):
    write(data, "day.parquet", log(track="north"))
    run(data, out)
    assert brakeline("backfill", data, "--out", out, "--track", "NORTH", "--track", "nort") == 0
    assert capsys.readouterr().err == "brakeline: No run is of the track 'nort'. The tracks are 'north'.\n"


def test_dates_in_the_wrong_order_are_wrong_usage(data, out):
    with pytest.raises(SystemExit, match="2"):
        brakeline("backfill", data, "--out", out, "--from", "2024-01-01", "--to", "2023-01-01")


@pytest.mark.parametrize(
    ("correction", "flags"),
    [
        ({"minute": DAY}, ["--from", "2023-09-02"]),
        ({"minute": DAY}, ["--to", "2023-09-01"]),
        ({"track": "south"}, ["--track", "south"]),
        ({"minute": DAY, "run_id": "renamed", "vehicle_id": "V2"}, ["--from", "2023-09-02"]),
    ],
)
def test_a_run_corrected_into_or_out_of_the_selection_counts_once(data, out, correction, flags):
    write(data, "a.parquet", log())
    run(data, out)
    write(data, "a.parquet", log(brake_ttc_s=2, **correction))
    assert brakeline("backfill", data, "--out", out, *flags) == 0
    assert open_release(out).table("runs")["outcome"].to_list() == ["avoided"]
