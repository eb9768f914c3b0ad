"""The objects of a bucket, seen as files and folders."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from brakeline.io.folders.folder import FileInfo, is_skipped


@dataclass(frozen=True)
class BucketListing:
    """One listing of a folder, which answers `names` and `files` without another request."""

    url: str
    objects: dict[str, FileInfo]  # a path that ends in a slash stands for a folder, which may be empty

    def names(self, prefix: str = "") -> list[str]:
        """List the files and folders directly in `prefix`."""
        return sorted(
            {path[len(prefix) :].lstrip("/").partition("/")[0] for path in self._below(prefix)} - {""}
        )

    def files(self, prefix: str) -> dict[str, FileInfo]:
        """List the file `prefix`, or the files below it."""
        found = {prefix: self.objects[prefix]} if prefix in self.objects else {}
        for path in self._below(prefix):
            if not path.endswith("/") and not any(map(is_skipped, path[len(prefix) :].split("/"))):
                found[path] = self.objects[path]
        return found

    @cached_property
    def _paths(self) -> list[str]:
        return sorted(self.objects)

    def _below(self, prefix: str) -> list[str]:
        """Find a folder's paths without a pass over all, as a scan asks about every folder."""
        if not prefix:
            return self._paths
        after_slash = chr(ord("/") + 1)
        return self._paths[
            bisect_left(self._paths, f"{prefix}/") : bisect_left(self._paths, prefix + after_slash)
        ]


def file_info(entry: Mapping[str, Any]) -> FileInfo:
    """Describe an object from obstore's entry. Stored ledgers hold the stamp, so its form must stay."""
    etag = entry["e_tag"].strip('"')
    return FileInfo(entry["size"], entry["last_modified"].timestamp(), f"{entry['size']}-{etag}")
