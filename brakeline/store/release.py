"""One release: its tables, and the record of what they were made from."""

import io
import json
import re
import weakref
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import FileInfo, Folder
from brakeline.messages import message
from brakeline.store.failures import explained, wrap_os_errors
from brakeline.store.manifest import digest_of, is_whole_manifest

if TYPE_CHECKING:
    import polars as pl

    from brakeline.model.rules.book import RuleBook
    from brakeline.model.tables.schema import Table
    from brakeline.model.user_columns import UserColumns
    from brakeline.model.vehicle import Vehicle

FORMAT_VERSION = 1
# Nothing of another name is ever removed, as OUT may be a folder with a `work` or `releases` of its own.
RELEASE_ID = re.compile(r"\d{8}T\d{6}\.\d{6}Z-[0-9a-f]{6}")
MANIFEST = "manifest.json"
MEASUREMENTS, LEDGER = "state/measurements", "state/ledger"
RULES, DEPENDENCIES = "state/rules.json", "state/dependencies.json"
_DOWNLOADS_AT_ONCE = 8


class DamagedRelease(BrakelineError):
    """A file of a release is missing, or is not as it was written."""


@dataclass
class _Hold:
    """What keeps a release readable: a pin that pruning respects, or else copies of its files."""

    unpin: weakref.finalize | None = None
    listing: dict[str, FileInfo] = field(default_factory=dict)
    contents: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Release:
    """The tables that one job published. Every file is checked against the manifest as it is read."""

    folder: Folder  # OUT
    release_id: str
    place: str | None = field(default=None, compare=False)  # where in OUT, if not under releases/
    _hold: _Hold = field(default_factory=_Hold, init=False, compare=False, repr=False)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """Leave what is cached behind when a release travels to a worker."""
        return Release, (self.folder, self.release_id, self.place)

    def __enter__(self) -> Self:
        """Give the release, which is closed when the block ends."""
        return self

    def __exit__(self, *_: object) -> None:
        """Close the release."""
        self.close()

    def hold(self) -> bool:
        """Keep the release readable until it is closed or dropped. Give False if it is gone already.

        This writes nothing. A disk can pin the manifest. Elsewhere the files are copied into memory.
        """
        self.close()
        # A pin in `current/` would keep Windows from replacing that folder.
        unpin = None if self.place else self.folder.pin(self.path(MANIFEST))
        if unpin:
            self._hold.unpin = weakref.finalize(self, unpin)
            return True
        with wrap_os_errors(self.folder.url), ThreadPoolExecutor(_DOWNLOADS_AT_ONCE) as pool:
            listing = self._listing()
            list(pool.map(self._copy_into_memory, listing))
            self._hold.listing = listing
            return self.exists()

    def close(self) -> None:
        """Let the release be pruned. It can still be read until then."""
        if self._hold.unpin:
            self._hold.unpin()
        self._hold.listing, self._hold.contents = {}, {}

    def _copy_into_memory(self, name: str) -> None:
        with suppress(FileNotFoundError):  # `read` reports it
            self._hold.contents[name] = self.folder.read(self.path(name))

    def _listing(self) -> dict[str, FileInfo]:
        """List the release's files by their names in it."""
        if self._hold.listing:
            return self._hold.listing
        start = self.path("")
        files = self.folder.files(start.removesuffix("/"))
        return {path.removeprefix(start): info for path, info in files.items()}

    def url(self, name: str) -> str:
        """Give the full path or URL of one of the release's files."""
        return f"{self.folder.url}/{self.path(name)}"

    def path(self, name: str) -> str:
        """Give the path in OUT of one of the release's files."""
        return f"{self.place}/{name}" if self.place else f"releases/{self.release_id}/{name}"

    def exists(self) -> bool:
        """Say whether the release has its manifest, which is written last and removed first."""
        return bool(self.folder.files(self.path(MANIFEST)))

    def read(self, name: str) -> bytes:
        """Give the content of one of the release's files."""
        if name == MANIFEST:
            return self._read_unchecked(name)
        digest, content = self._digests.get(name), self._read_unchecked(name)
        has_its_size = self._sizes.get(name, len(content)) == len(content)
        if not has_its_size or not (
            digest_of(content) == digest if digest else _can_be_decoded(name, content)
        ):
            raise self._damaged(name)
        return content

    def _read_unchecked(self, name: str) -> bytes:
        if (content := self._hold.contents.get(name)) is not None:
            return content
        try:
            return self.folder.read(self.path(name))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            raise DamagedRelease(
                message(
                    "{path} is missing. If the release was pruned just now, try again. Otherwise run "
                    "the job to publish anew, or roll back with `brakeline releases`.",
                    path=self.url(name),
                )
            ) from None
        except OSError as error:
            raise explained(error, self.url(name)) from None

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """Give the record of the release: its job, its inputs, and each table's rows and digest."""
        try:
            manifest: dict[str, Any] = json.loads(self.read(MANIFEST))
            self._check_format(manifest)
            is_whole = is_whole_manifest(manifest, self.release_id)
        except (ValueError, KeyError, TypeError, AttributeError):
            is_whole = False
        if not is_whole:
            raise self._damaged(MANIFEST)
        return manifest

    def _check_format(self, manifest: Mapping[str, Any]) -> None:
        if manifest["format_version"] > FORMAT_VERSION:
            raise BrakelineError(
                message(
                    "{url} is in output format {format_version}, and this Brakeline knows up to "
                    "{known_version}. Upgrade to {brakeline_version} or later.",
                    url=self.folder.url,
                    format_version=manifest["format_version"],
                    known_version=FORMAT_VERSION,
                    brakeline_version=manifest["brakeline_version"],
                )
            )

    @property
    def _sizes(self) -> dict[str, int]:
        return self.manifest["sizes_bytes"]

    @cached_property
    def _digests(self) -> dict[str, str]:
        """A release of the first version has digests only for its tables and rules."""
        if digests := self.manifest.get("files_sha256"):
            return digests
        tables = {f"{name}.parquet": table["sha256"] for name, table in self.manifest["tables"].items()}
        return {RULES: self.manifest["rules_sha256"], **tables}

    @cached_property
    def _checked_stamps(self) -> dict[str, str]:
        return {}

    def _damaged(self, name: str) -> DamagedRelease:
        return DamagedRelease(
            message(
                "{path} is damaged. Run the job to publish anew, or roll back with `brakeline releases`.",
                path=self.url(name),
            )
        )

    def faults(self, read_tables: bool = False) -> list[str]:
        """Name the files that are missing or have the wrong size, and with `read_tables` any other change.

        A file that this object has found whole is read again only if it has been touched since.
        """
        found = self._listing()
        if MANIFEST not in found or not self._is_whole(MANIFEST, found[MANIFEST].stamp):
            return [MANIFEST]
        faulty = []
        for name in sorted(self._sizes.keys() | self._digests.keys()):
            has_its_size = name in found and found[name].size_bytes == self._sizes.get(name)
            if not has_its_size or (read_tables and not self._is_whole(name, found[name].stamp)):
                faulty.append(name)
        return faulty

    def _is_whole(self, name: str, stamp: str) -> bool:
        if self._checked_stamps.get(name) == stamp:
            return True
        try:
            if name == MANIFEST:
                self.__dict__.pop("manifest", None)
                _ = self.manifest
            else:
                self.read(name)
        except DamagedRelease:
            return False
        self._checked_stamps[name] = stamp
        return True

    def damage(self) -> str | None:
        """Check every file, and say in one sentence what is wrong. Give None if the release is whole."""
        with wrap_os_errors(self.folder.url):
            faults = self.faults(read_tables=True)
        if not faults:
            return None
        return message("{path} is missing or damaged.", path=self.url(faults[0]))

    def table(self, name: str, columns: Sequence[str] | None = None) -> "pl.DataFrame":
        """Read a published table, as it was written.

        Args:
            name: The table's name, such as `scores`.
            columns: The columns to read. Without it, all are read.

        Returns:
            The rows, as a polars DataFrame.

        Raises:
            BrakelineError: There is no such table, or its file is damaged.
        """
        if name not in self.manifest["tables"]:
            raise BrakelineError(
                message(
                    "There is no table {name!r}. Choose from {tables}.",
                    name=name,
                    tables=", ".join(self.manifest["tables"]),
                )
            )
        return self.frame(name, columns)

    def rows(self, table: "Table", where: "pl.Expr | None" = None) -> "pl.DataFrame":
        """Read a table with the columns that are declared today. What an older release lacks is empty."""
        is_there = table.name in self.manifest["tables"]
        rows = table.conform_stored(self.frame(table.name)) if is_there else table.from_rows([])
        return rows if where is None else rows.filter(where)

    def frame(
        self, name: str, columns: "Sequence[str | pl.Expr] | None" = None, where: "pl.Expr | None" = None
    ) -> "pl.DataFrame":
        """Read a table, or one of the job's own frames under `state/`."""
        rows = self.scan(name)
        rows = rows if where is None else rows.filter(where)
        return (rows.select(columns) if columns else rows).collect()

    def scan(self, name: str) -> "pl.LazyFrame":
        """Check the file of a table or a frame, and leave it to the query what is decoded of it."""
        import polars as pl

        return pl.scan_parquet(io.BytesIO(self.read(f"{name}.parquet")))

    def user_columns(self) -> "UserColumns":
        """Give the metrics and the kept columns that the release's tables have."""
        from brakeline.model.user_columns import UserColumns

        return UserColumns.from_records(self.manifest.get("user_columns", ()))

    def rules(self) -> "RuleBook":
        """Give the rules as they were when the release was made."""
        return self._rules

    def vehicles(self) -> "dict[str, Vehicle]":
        """Give the vehicles as they were when the release was made."""
        return dict(self._vehicles)

    @cached_property
    def _rules(self) -> "RuleBook":
        from brakeline.model.rules.snapshot import rules_from_json

        return rules_from_json(self.read(RULES))

    @cached_property
    def _vehicles(self) -> "dict[str, Vehicle]":
        from brakeline.io.faults import Faults
        from brakeline.io.sheets.vehicles import read_vehicles

        name = self.manifest["vehicles_sheet"]
        kept = [column.name for column in self.user_columns().of("vehicles")]
        # The faults are dropped: a stored sheet must open although today's reader is stricter.
        return read_vehicles(self.read(f"state/{name}"), name, self.rules(), Faults(), kept)


def id_of(release: Release | None) -> str | None:
    """Give a release's id, or None for no release."""
    return release.release_id if release else None


def _can_be_decoded(name: str, content: bytes) -> bool:
    """Check a state file of the first version, which recorded no digest for it."""
    import polars as pl

    try:
        if name.endswith(".parquet"):
            pl.read_parquet(io.BytesIO(content))
        elif name == DEPENDENCIES:
            return bool(json.loads(content).keys() >= {"measuring", "assessing", "put_off"})
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError, AttributeError):
        return False
    return True
