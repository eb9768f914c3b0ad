"""Divide an update of the stream into the pipeline's elements."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from brakeline.io.batches import pack
from brakeline.io.source import Source
from pipelines.update.plan import Plan
from transforms import Files

_MOST_SINGLE_FILES = 8  # more are a backlog, which is cheaper in batches


def batches_of(plan: Plan, live: Mapping[Source, pl.DataFrame]) -> list[Files]:
    """Give one element for each arriving file or live log, or an empty one where files were only removed."""
    to_read = [source for source in plan.to_read if source not in live]
    groups = pack(to_read) if len(to_read) > _MOST_SINGLE_FILES else [[source] for source in to_read]
    empty = Files(plan.data.url, [], plan.settings_files, parts=max(len(groups) + len(live), 1))
    batches = [replace(empty, sources=sources) for sources in groups]
    batches += [replace(empty, sources=[source], measured=rows) for source, rows in live.items()]
    return batches or [empty]
