"""`current.json`, which names the current release, and how that release is found when it is lost.

Copying OUT often loses the link `current`: it is dropped, or becomes a folder or a small text file.
The first version wrote no `current.json` on a disk, so what is left of the link and the history stand in.
"""

import json
from contextlib import suppress
from typing import NamedTuple

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.messages import message
from brakeline.store import claims
from brakeline.store.release import MANIFEST, RELEASE_ID, Release

POINTER, CURRENT = "current.json", "current"


class CurrentUnknown(BrakelineError):
    """OUT holds releases, and nothing says which of them is current."""


class Pointer(NamedTuple):
    """The content of `current.json`."""

    release_id: str
    ahead_of: str | None = None  # the release of a link `current` that the job could not change

    def content(self) -> bytes:
        """Give the file's content."""
        return json.dumps({name: value for name, value in self._asdict().items() if value}).encode()


def parse_pointer(content: bytes) -> Pointer | None:
    """Read the release's id from a pointer or a manifest. Give None if it holds none."""
    with suppress(ValueError, KeyError, TypeError):
        stored = json.loads(content)
        if RELEASE_ID.fullmatch(stored["release_id"]):
            return Pointer(stored["release_id"], stored.get("ahead_of"))
    return None


def read_pointer(folder: Folder, path: str = POINTER) -> Pointer | None:
    """Read a pointer or a manifest in OUT. Give None if it is missing or damaged."""
    try:
        return parse_pointer(folder.read(path))
    except (FileNotFoundError, NotADirectoryError):
        return None


def replaced_at(folder: Folder) -> dict[str, float]:
    """Give the time at which each earlier release stopped being current."""
    notes = {path.removeprefix("history/"): info for path, info in folder.files("history").items()}
    return {name: info.modified_s for name, info in notes.items() if RELEASE_ID.fullmatch(name)}


def stored_ids(folder: Folder) -> set[str]:
    """Give the ids of all that lies under `releases/`, committed or not."""
    return set(filter(RELEASE_ID.fullmatch, folder.names("releases")))


def find_lost_current(folder: Folder) -> str | None:
    """Give the id of the current release of an OUT with neither link nor pointer. None means a new OUT."""
    names = folder.names()
    if not {CURRENT, POINTER, "releases"} & set(names):
        return None
    remains = folder.files(CURRENT)
    if f"{CURRENT}/{MANIFEST}" in remains and (copy := read_pointer(folder, f"{CURRENT}/{MANIFEST}")):
        return copy.release_id
    if CURRENT in remains:
        # Git, Cygwin and CIFS each store a link as text that holds its target, some of it in UTF-16.
        text = folder.read(CURRENT).replace(b"\0", b"").decode(errors="replace")
        if target := RELEASE_ID.search(text):
            return target[0]
    if release_id := _last_in_history(folder):
        return release_id
    if pointer := read_pointer(folder):  # the first job has published just now
        return pointer.release_id
    if remains or POINTER in names:
        raise not_a_release(f"{folder.url}/{CURRENT if remains else POINTER}")
    return None


def not_a_release(path: str) -> BrakelineError:
    """Give the error for someone else's file under a name that Brakeline needs."""
    return BrakelineError(
        message(
            "{path} is not a release, and the name is needed for one. Move it away, or choose another --out.",
            path=path,
        )
    )


def _last_in_history(folder: Folder) -> str | None:
    """Find the one release that was committed and never replaced. After a rollback there is none."""
    stored, replaced = stored_ids(folder), replaced_at(folder).keys()
    notes = b" ".join(folder.read(f"history/{name}") for name in replaced).decode(errors="replace")
    never_replaced = stored - replaced
    last = never_replaced.intersection(RELEASE_ID.findall(notes)) or never_replaced - claims.job_ids(folder)
    whole = [release_id for release_id in last if Release(folder, release_id).exists()]
    if len(whole) == 1:
        return whole[0]
    if whole or stored & replaced:
        raise CurrentUnknown(
            message(
                "{url} has lost its link `current`, and its history does not show which release that was. "
                "List them with `brakeline releases --out {url}`, and choose one with --rollback.",
                url=folder.url,
            )
        )
    return None
