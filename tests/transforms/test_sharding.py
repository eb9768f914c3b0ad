"""How the work is cut up changes no published value."""

from brakeline.io import batches
from brakeline.simulate.programme import simulate
from pipelines import batch
from pipelines.update import job
from tests.support.jobs import run


def test_many_batches_and_shards_give_the_same_tables_as_one(tmp_path, monkeypatch):
    cuts, run_stages = [], batch._run_stages

    def noting(runner, job, batches, threads):
        cuts.append((len(batches), job.shard_count))
        run_stages(runner, job, batches, threads)

    monkeypatch.setattr(batch, "_run_stages", noting)
    simulate(tmp_path / "data", vehicles=5, seed=3)
    whole = run(tmp_path / "data", tmp_path / "whole")
    size_bytes = sum(path.stat().st_size for path in (tmp_path / "data/telemetry").rglob("*.*"))
    monkeypatch.setattr(job, "_BYTES_PER_RUN", size_bytes // (3 * job._RUNS_PER_SHARD))
    monkeypatch.setattr(batches, "BATCH_BYTES", size_bytes // 8)
    pieces = run(tmp_path / "data", tmp_path / "pieces")
    assert cuts[0] == (1, 1) and min(cuts[1]) >= 3
    assert whole.manifest["tables"]["study_summary"]["rows"] > 0
    for name in whole.manifest["tables"].keys() - {"history"}:  # it names each release
        assert pieces.table(name).equals(whole.table(name)), name
