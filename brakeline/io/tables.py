"""Find the folders that are one table each, from the names of their files. It opens no file."""

import re
from collections.abc import Collection, Iterable, Iterator

from brakeline.io.folders.folder import FileInfo, Listable

DELTA_LOG, HUDI_LOG, ICEBERG_LOG = "_delta_log", ".hoodie", "metadata"
# As Spark, Hive, Dask, pyarrow, DuckDB and polars name the parts of one export.
_PART = re.compile(r"(?:part|data|chunk)[-_.]?\d.*|\d{6,}(?:_\d+)*|[0-9a-f-]{32,}(?:[-_]\d+)?", re.IGNORECASE)
_TABLE_FILE = re.compile(r"\.(?:parquet|orc|avro|puffin|stats)$|/deletion_vector_[^/]*\.bin$", re.IGNORECASE)


def is_iceberg_metadata(name: str) -> bool:
    """Tell whether a file's name is that of an Iceberg table's metadata."""
    return name.endswith((".metadata.json", ".metadata.json.gz"))


def is_part_file(path: str) -> bool:
    """Tell whether a file is named as one part of an export. Such a part may have no rows."""
    return bool(_PART.fullmatch(path.rpartition("/")[2].removesuffix(".parquet")))


def table_logs(data: Listable, paths: Collection[str]) -> dict[str, FileInfo]:
    """List the logs of the tables to which any of these files belong. A listing skips their folders."""
    parents = {path.rpartition("/")[0] for path in paths if path.endswith(".parquet")}
    logs: dict[str, FileInfo] = {}
    for folder in sorted({above for parent in parents for above in _folders_down_to(parent)}):
        if delta := data.files(f"{folder}/{DELTA_LOG}"):
            logs |= delta | data.files(f"{folder}/{DELTA_LOG}/_sidecars")
        else:
            logs |= data.files(f"{folder}/{HUDI_LOG}/hoodie.properties")
    return logs


class TableFolders:
    """The tables among some files, which include those of `table_logs`."""

    def __init__(self, paths: Iterable[str]) -> None:
        self._folders = set()
        for path in paths:
            for log in (DELTA_LOG, HUDI_LOG):
                if f"/{log}/" in path:
                    self._folders.add(path.partition(f"/{log}/")[0])
            if is_iceberg_metadata(path) and f"/{ICEBERG_LOG}/" in path:
                self._folders.add(path.rpartition(f"/{ICEBERG_LOG}/")[0])

    def holding(self, path: str) -> str | None:
        """Give the folder of the table to which a file belongs. A log of another kind in it stays its own."""
        if not self._folders:
            return None
        for folder in reversed(list(_folders_down_to(path.rpartition("/")[0]))):
            if folder in self._folders:
                is_of_log = path[len(folder) + 1 :].partition("/")[0] in (DELTA_LOG, HUDI_LOG, ICEBERG_LOG)
                return folder if is_of_log or _TABLE_FILE.search(path) else None
        return None


def _folders_down_to(folder: str) -> Iterator[str]:
    parts = folder.split("/")
    return ("/".join(parts[:count]) for count in range(1, len(parts) + 1))
