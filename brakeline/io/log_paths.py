"""Name a log that the caller points at as a job would name it, since its folders may describe its runs."""

import os

from brakeline.io import layout
from brakeline.io.folders.folder import Folder


def split_location(location: str, data: Folder | None) -> tuple[str, str]:
    """Split a path or URL into the folder that counts as its data folder, and the path below that.

    Outside `data`, the path begins at its `telemetry` folder, or else at its first `key=value` folder.
    """
    parts = _parts(location)
    depth = _depth_of_root(parts, _parts(data.url) if data else [])
    return "/".join(parts[:depth]) + "/", "/".join(parts[depth:])


def _parts(location: str) -> list[str]:
    if "://" not in location:
        # Links are not followed, because a job names a file by the link that it found.
        location = os.path.abspath(location).replace(os.sep, "/")  # noqa: PTH100
    return location.rstrip("/").split("/")


def _depth_of_root(parts: list[str], data_parts: list[str]) -> int:
    depth = len(data_parts)
    if 0 < depth < len(parts) and parts[:depth] == data_parts:
        return depth
    for depth in reversed(range(1, len(parts))):
        if layout.folder_of(parts[depth]) == "telemetry":
            return depth
    for depth in range(1, len(parts)):
        if "=" in parts[depth] or "＝" in parts[depth]:
            return depth
    return len(parts) - 1
