"""Helper processes score some of the vehicles. Whatever becomes of them, the tables are the same."""

import gc
from concurrent.futures import BrokenExecutor, Executor, Future

import pytest
from polars.testing import assert_frame_equal

from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import scan
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.schema import with_columns
from brakeline.pool import process_pool
from brakeline.simulate.programme import simulate
from brakeline.store.code import CodeDigests
from brakeline.study.scoring import score_vehicles
from pipelines.update import shared_scoring
from tests.support.jobs import validated


@pytest.fixture(scope="module")
def programme(tmp_path_factory):
    """The arguments for scoring three vehicles, one of whose rejects names no vehicle."""
    data = tmp_path_factory.mktemp("shared") / "data"
    simulate(data, 3, seed=0, layout="day", night_only=True)
    (data / "telemetry" / "broken.parquet").write_bytes(b"no Parquet")
    folder, tables = open_folder(data), validated(data)
    runs, rejects = (with_columns(tables[name], TABLES[name].schema) for name in ("runs", "rejects"))
    assert rejects["vehicle_id"].has_nulls()
    return runs, rejects, {path: folder.read(path) for path in scan(folder).settings}


@pytest.fixture
def scored_here(programme, monkeypatch):
    """Scores with one helper, checks the tables, and gives the number of vehicles that the job scored."""
    counts = []

    def counting(runs, *others):
        counts.append(runs["vehicle_id"].n_unique())
        return score_vehicles(runs, *others)

    monkeypatch.setattr(shared_scoring, "score_vehicles", counting)
    monkeypatch.setattr(shared_scoring, "_LEAST_RUNS_PER_SHARE", 10)

    def score(pool, grace_s=600):
        monkeypatch.setattr(shared_scoring, "_GRACE_S", grace_s)
        with shared_scoring.scoring_helped_by(pool, 1):
            shared = shared_scoring.score_with_helpers(*programme)
        alone = score_vehicles(*programme)
        assert shared.keys() == alone.keys()
        for name, table in alone.items():
            assert_frame_equal(shared[name], table, check_row_order=False, check_exact=True)
        return counts

    return score


class Gone(Executor):
    def submit(self, *_):
        raise BrokenExecutor


class Failing(Executor):
    def submit(self, *_):
        future = Future()
        future.set_exception(MemoryError())
        return future


class Silent(Executor):
    def submit(self, *_):
        return Future()


class Upgraded(Executor):
    def submit(self, work, _, share):
        future = Future()
        future.set_result(work(CodeDigests("older", "older"), share))
        return future


def test_a_helper_scores_its_share(scored_here):
    with process_pool(1, gc.enable) as pool:
        assert scored_here(pool) == [2]


@pytest.mark.parametrize("pool", [Gone, Failing, Silent, Upgraded])
def test_the_job_scores_the_share_that_a_helper_does_not_give(scored_here, pool):
    assert scored_here(pool(), grace_s=0) == [2, 1]


def test_a_few_runs_are_not_shared(scored_here, monkeypatch):
    monkeypatch.setattr(shared_scoring, "_LEAST_RUNS_PER_SHARE", 100)
    assert scored_here(Gone()) == [3]
