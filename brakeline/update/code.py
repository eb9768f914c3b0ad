"""Digests of Brakeline's own code, so that an upgrade redoes what it may have changed, and no more."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

_ROOT = Path(__file__).parents[2]
_MEASURING = (
    "telemetry",
    "measure",
    "formats",
    "tracks",
    "sheets",
    "false_reaction",
    "columns.py",
    "rounding.py",
    "limits.py",
)
_NO_TABLE_DEPENDS_ON = ("report", "simulate", "explain", "brake_setup", "store", "storage")


class CodeDigests(NamedTuple):
    measuring: str
    assessing: str


@cache
def code_digests() -> CodeDigests:
    package = _ROOT / "brakeline"
    others = [path for path in package.iterdir() if path.name not in _NO_TABLE_DEPENDS_ON]
    return CodeDigests(
        _digest(package / name for name in _MEASURING), _digest([*others, _ROOT / "expectations"])
    )


def _digest(paths: Iterable[Path]) -> str:
    files = sorted(file for path in paths for file in (path.rglob("*") if path.is_dir() else [path]))
    content = b"".join(file.read_bytes() for file in files if file.suffix in (".py", ".toml"))
    return hashlib.sha256(content).hexdigest()[:16]
