"""Read any log that is not Parquet."""

from collections.abc import Collection
from pathlib import Path, PurePosixPath

import pyarrow as pa

from brakeline.errors import Reject
from brakeline.tracks.profile import TrackProfile

_SUFFIXES = (".csv", ".tsv", ".txt", ".vbo", ".mme", ".zip", ".mf4", ".mdf", ".dat")


def is_log(source: str) -> bool:
    """Whether the name is that of a log. Ask `belongs_to` first: an ISO-MME folder holds .txt files too."""
    return source.lower().endswith(_SUFFIXES)


def belongs_to(source: str, mme_sources: Collection[str]) -> str | None:
    """The .mme file whose folder this file is a part of."""
    path = PurePosixPath(source)
    return next((m for m in mme_sources if m != source and PurePosixPath(m).parent in path.parents), None)


def read_log(path: Path, profile: TrackProfile | None) -> pa.Table:
    raise Reject("unreadable", f"{path.name}: this format is not read yet. Convert it to Parquet.")
