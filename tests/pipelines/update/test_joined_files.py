"""Files that are read together give the same tables, whichever arrives, changes or goes first."""

import random

import pytest

from brakeline.io import batches
from brakeline.store.releases import open_release
from pipelines.update import job
from tests.support.jobs import brakeline, run
from tests.support.rigs import PIECES, begin_rig, put_piece
from tests.support.track_day import assert_as_fresh, run_ids


@pytest.mark.parametrize("seed", range(2))
def test_any_order_of_arriving_changing_and_going_equals_a_fresh_run(data, out, monkeypatch, seed):
    chance = random.Random(seed)
    monkeypatch.setattr(batches, "BATCH_BYTES", 1)
    monkeypatch.setattr(job, "_BYTES_PER_RUN", 1 + 10_000 * seed)
    begin_rig(data)
    for name in chance.sample(PIECES, len(PIECES)):
        put_piece(data, name)
        release = run(data, out)
    assert (run_ids(release), release.table("rejects").height) == (["live0", "live1"], 0)
    assert_as_fresh(release, data)

    # The target stood 10 m nearer, so the car, which stops 8 m short, hits it.
    put_piece(data, "target", nearer_m=10)
    assert brakeline("backfill", data, "--out", out) == 0
    assert set(open_release(out).table("runs")["outcome"]) == {"mitigated"}
    (data / f"telemetry/live/{chance.choice(PIECES)}.parquet").unlink()
    assert_as_fresh(run(data, out, "--allow-removals"), data)
