"""Share the scoring of many vehicles with the job's helper processes, which are idle by then."""

import logging
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import NamedTuple

import polars as pl

from brakeline.pool import POOL_FAILURES
from brakeline.store.code import CodeDigests, code_digests
from brakeline.study.scoring import score_vehicles

_log = logging.getLogger(__name__)
_LEAST_RUNS_PER_SHARE = 2_000  # fewer are scored sooner than a helper has loaded the code for it
_GRACE_S = 1.0
# A pool for each of its processes. A pool cannot travel in a Beam element, so it waits here.
_helpers: list[Executor] = []

_Scored = dict[str, pl.DataFrame]


class _Share(NamedTuple):
    """The arguments of `score_vehicles`, for some of the vehicles."""

    runs: pl.DataFrame
    rejects: pl.DataFrame
    settings_files: Mapping[str, bytes]


@contextmanager
def scoring_helped_by(pool: Executor, count: int) -> Iterator[None]:
    """Let `score_with_helpers` use so many processes of a pool while the block runs."""
    _helpers[:] = [pool] * count
    try:
        yield
    finally:
        _helpers.clear()


def score_with_helpers(
    runs: pl.DataFrame, rejects: pl.DataFrame, settings_files: Mapping[str, bytes]
) -> _Scored:
    """Give the rows of `score_vehicles`, in any order. The share of a failed or late helper is done here."""
    helpers = _helpers[: max(runs.height // _LEAST_RUNS_PER_SHARE - 1, 0)]
    if not helpers:
        return score_vehicles(runs, rejects, settings_files)
    own, *others = _divided(_Share(runs, rejects, settings_files), 1 + len(helpers))
    futures = [_hand_over(pool, share) for pool, share in zip(helpers, others, strict=True)]
    began_s = time.monotonic()
    parts = [score_vehicles(*own)]
    patience_s = time.monotonic() - began_s + _GRACE_S
    for future, share in zip(futures, others, strict=True):
        parts.append(_take_back(future, patience_s) or score_vehicles(*share))
    return {name: pl.concat([part[name] for part in parts], how="diagonal_relaxed") for name in parts[0]}


def _divided(whole: _Share, count: int) -> list[_Share]:
    """Deal out the vehicles in turn. Rejects of any other vehicle, or of none, go to the first share."""
    vehicles = whole.runs["vehicle_id"].unique().sort()
    numbers = {vehicle: place % count for place, vehicle in enumerate(vehicles)}
    number = pl.col("vehicle_id").replace_strict(numbers, default=0)
    return [
        whole._replace(runs=whole.runs.filter(number == own), rejects=whole.rejects.filter(number == own))
        for own in range(count)
    ]


def _hand_over(pool: Executor, share: _Share) -> Future[_Scored | None] | None:
    try:
        return pool.submit(_score_in_helper, code_digests(), share)
    except POOL_FAILURES as error:
        _log.info("A helper process has gone, so the job scores its share: %s", error)
        return None


def _take_back(future: Future[_Scored | None] | None, patience_s: float) -> _Scored | None:
    """Give a helper's tables, or None. The job meets any fault in the share itself, and reports it."""
    if future is None:
        return None
    try:
        error = future.exception(patience_s)
    except TimeoutError as late:
        error = late
    if error:
        _log.info("A helper process failed or is late, so the job scores its share: %r", error)
        return None
    return future.result()


def _score_in_helper(code: CodeDigests, share: _Share) -> _Scored | None:
    if code != code_digests():
        return None  # Brakeline was upgraded after the job began
    return score_vehicles(*share)
