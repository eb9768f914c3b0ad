"""Read only what a logger has appended to a text or .vbo log that it still holds open."""

from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from brakeline.io.formats.containers import text_log
from brakeline.io.formats.mdf import is_mdf
from brakeline.io.formats.raw import RawLog
from brakeline.io.formats.read import Conversion, ProfileChooser, wanted_by
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.long_table import has_a_row_per_value
from brakeline.io.tracks.profile import TrackProfile

_COMPARED_BYTES = 4096


class Replaced(Exception):
    """The file is no longer the one whose start was read. Begin again with a new `GrowingLog`."""


class GrowingLog:
    """Follows one log. The tables that it gives add up to what `read_pieces` gives for the finished file."""

    def __init__(
        self, path: Path, profile: TrackProfile | None, choose: ProfileChooser | None = None
    ) -> None:
        self.path = path
        self._choose = choose
        self._seen = b""  # see `_fingerprint`
        self._begin(profile)

    @property
    def offset(self) -> int:
        """How many bytes of the file have been consumed."""
        return self._log.offset

    def read(self) -> pa.Table | None:
        """Give the next new rows in our names, units and frame, or None if no whole line is new.

        A backlog comes in pieces, so call it until it gives None. Raises Reject for bad content.
        Rows after an odd step of the clock wait for the next few, which show whether their time is wild.
        """
        while (raw := self._appended()) is not None:
            if (chosen := self._conversion.choose_profile(raw)) is not self._conversion.profile:
                self._begin(chosen)
                continue
            if self._conversion.profile and has_a_row_per_value(
                LoggerTable(raw.table), self._conversion.profile
            ):
                continue  # like MDF, a long table is read once it is finished
            table = self._conversion.convert(raw, may_grow=True)
            if table.num_rows or "time_s" not in table.schema.names:
                return table
        return None

    def _appended(self) -> RawLog | None:
        with self.path.open("rb") as file:
            if self._fingerprint(file) != self._seen:
                raise Replaced(f"{self.path} was cut or written again.")
            file.seek(0)
            if not self.offset and is_mdf(file.read(8)):
                return None  # a .dat file may be MDF, which can be read only once it is finished
            raw = self._log.appended(file)
            self._seen = self._fingerprint(file)
        return raw

    def _begin(self, profile: TrackProfile | None) -> None:
        given = profile or TrackProfile()
        self._log = text_log(self.path.name, wanted_by(given), given.all_channels)
        self._conversion = Conversion(profile, self._choose)
        self._seen = b""

    def _fingerprint(self, file: BinaryIO) -> bytes:
        """Read the first and the last bytes that were consumed. Appending changes neither."""
        length = min(self.offset, _COMPARED_BYTES)
        file.seek(0)
        first = file.read(length)
        file.seek(self.offset - length)
        return first + file.read(length)
