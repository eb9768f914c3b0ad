"""Write a folder for people, in place of the one written last time, and never over a file of theirs."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.store.failures import wrap_os_errors

CONTENTS = "contents.json"
_LEFT_BY_FILE_MANAGERS = (".DS_Store", "Thumbs.db", "desktop.ini")


@contextmanager
def replacing(folder: Path, command: str, about: Mapping[str, object]) -> Iterator[Path]:
    """Give a scratch folder whose files replace those of `folder` when the block ends.

    `folder` must be new or empty, or hold only what an earlier call wrote. `command` is named if it does not.
    `about` goes into `contents.json`, beside a digest of each file.
    """
    with wrap_os_errors(str(folder)), tempfile.TemporaryDirectory() as scratch:
        _earlier_files(folder, command)
        staged = Path(scratch)
        yield staged
        files = sorted(path for path in staged.rglob("*") if path.is_file())
        digests = {path.relative_to(staged).as_posix(): _digest(path) for path in files}
        contents = json.dumps({**about, "sha256": digests}, indent=1, ensure_ascii=False)
        (staged / CONTENTS).write_text(contents, encoding="utf-8")
        for path in _earlier_files(folder, command):
            path.unlink()
        # The list goes first, so that a folder that was cut short can be replaced too.
        for name in (CONTENTS, *digests):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(staged / name, folder / name)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _earlier_files(folder: Path, command: str) -> list[Path]:
    """List the files written earlier. Refuse a folder with any other file: it would be handed over too."""
    if folder.is_file():
        raise BrakelineError(message("{folder} is a file. Give --to a new or empty folder.", folder=folder))
    try:
        listed = dict(json.loads((folder / CONTENTS).read_bytes())["sha256"]) | {CONTENTS: None}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        listed = {}
    found = []
    for path in folder.rglob("*"):
        if path.name in _LEFT_BY_FILE_MANAGERS or (path.is_dir() and not path.is_symlink()):
            continue
        name = path.relative_to(folder).as_posix()
        if name not in listed or (name != CONTENTS and listed[name] != _digest(path)):
            raise BrakelineError(
                message(
                    "{folder} holds {name}, which `brakeline {command}` did not write or which was edited "
                    "since. Nothing was written. Give --to a new or empty folder.",
                    folder=folder,
                    name=name,
                    command=command,
                )
            )
        found.append(path)
    return sorted(found, key=lambda path: path == folder / CONTENTS)
