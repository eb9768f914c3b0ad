"""How the work is cut up changes no published value."""

from brakeline.simulate.programme import simulate
from pipelines.update import batches, job
from tests.support.jobs import run


def test_many_batches_and_shards_give_the_same_tables_as_one(tmp_path, monkeypatch):
    simulate(tmp_path / "data", vehicles=5, seed=3)
    whole = run(tmp_path / "data", tmp_path / "whole")
    monkeypatch.setattr(job, "_RUNS_PER_SHARD", 100)
    monkeypatch.setattr(batches, "_BATCH_BYTES", 300_000)
    pieces = run(tmp_path / "data", tmp_path / "pieces")
    assert whole.manifest["tables"]["study_summary"]["rows"] > 0
    for name in whole.manifest["tables"]:
        assert pieces.table(name).equals(whole.table(name)), name
