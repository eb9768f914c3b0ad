"""Digests of Brakeline's own code, so that an upgrade redoes what it may have changed, and no more."""

import hashlib
import os
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
# A change here has every file read again. Edition files are compared value by value instead.
MEASURING = (
    "brakeline/errors.py",
    "brakeline/messages",
    "brakeline/model",
    "brakeline/io",
    "brakeline/measure",
)
# A change here has every vehicle scored again, from the measurements that the release keeps.
ASSESSING = (
    *MEASURING,
    "brakeline/assess",
    "brakeline/study",
    "expectations",
    "transforms",
    "pipelines/update",
)


class CodeDigests(NamedTuple):
    measuring: str
    assessing: str


@cache
def code_digests() -> CodeDigests:
    """Give the digests of the code that this process runs."""
    return digests_under(ROOT)


def digests_under(root: Path) -> CodeDigests:
    """Give the digests of the code in a folder. They are the same on every operating system."""
    lines = {name: _file_digest(root, name) for name in python_files(root, ASSESSING)}
    measuring, assessing = (
        hashlib.sha256(" ".join(lines[name] for name in names).encode()).hexdigest()[:16]
        for names in (python_files(root, MEASURING), lines)
    )
    return CodeDigests(measuring, assessing)


def own_program(module: str) -> tuple[list[str], dict[str, str]]:
    """Give the command and the environment that run a module with the same imports as this process has."""
    search_path = os.pathsep.join([str(ROOT), *filter(None, sys.path)])
    return [sys.executable, "-P", "-m", module], os.environ | {"PYTHONPATH": search_path}


def python_files(root: Path, places: Iterable[str]) -> list[str]:
    """List the Python files of some folders. A missing folder is an error, as it would hide every change."""
    names = []
    for place in places:
        path = root / place
        found = [path] if path.is_file() else list(path.rglob("*.py"))
        if not found:
            raise RuntimeError(f"{path} holds no code. Install Brakeline again.")
        names += [file.relative_to(root).as_posix() for file in found]
    return sorted(names)


def _file_digest(root: Path, name: str) -> str:
    content = (root / name).read_bytes().replace(b"\r\n", b"\n")
    return f"{name}:{hashlib.sha256(content).hexdigest()}"
