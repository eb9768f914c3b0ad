"""Inspect one log: what it holds and lacks, its approaches, and drafts of its profile and run log."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from brakeline.errors import BrakelineError, Reject
from brakeline.io.formats.raw import RawLog
from brakeline.io.text import readable_path
from brakeline.io.tracks.profile import TrackProfile
from brakeline.messages import joined, message
from brakeline.prepare.drafts.profile import ProfileDraft, draft_profile
from brakeline.prepare.drafts.runlog import (
    LoggedApproach,
    approaches_by_draft,
    list_approaches,
    runlog_csv,
    runlog_rows,
)
from brakeline.prepare.log_summary import summarise, table_lines
from brakeline.prepare.logs import load_profile, log_at, profile_beside, read_everything

_NO_APPROACH = message(
    "No approach was found. Check the origin, the direction and the units in the track's profile."
)


class Inspection:
    """One log, read by the given profile, or else by that of its track's folder, or else by a draft."""

    def __init__(self, path: Path, profile_path: Path | None) -> None:
        self._named, self._log = path, log_at(path)
        self._is_profile_named = profile_path is not None
        self._profile_path = profile_path or profile_beside(self._log)

    @cached_property
    def _profile(self) -> TrackProfile:
        if self._profile_path is None:
            return TrackProfile()
        return load_profile(self._profile_path).for_file(self._log.resolve().as_posix())

    @cached_property
    def _raw(self) -> RawLog:
        return read_everything(self._log, self._profile)

    @cached_property
    def _draft(self) -> ProfileDraft:
        return draft_profile(self._raw)

    def report(self) -> list[str]:
        """Describe the log line by line. Without a profile, a draft of one follows."""
        first, *lines = summarise(self._raw, self._profile)
        lines = [joined([str(self._named), first], ": "), *lines, *self._approach_lines()]
        if self._profile_path is None:
            lines += ["", message("Draft of tracks/<track>.toml"), "", *self._draft.text().splitlines()]
        elif not self._is_profile_named:
            lines += ["", message("The log was read by {profile}.", profile=self._profile_path)]
        return lines

    def drafted_profile(self) -> str:
        """Draft a profile from the log alone, whatever profile it has."""
        return draft_profile(read_everything(self._log, TrackProfile())).text()

    def drafted_runlog(self) -> tuple[str, str]:
        """Give a run log with a row for each approach as CSV, and advice on it."""
        approaches = self._approaches()
        rows = runlog_rows(readable_path(self._log.name), approaches)
        if len(rows) < len(approaches):
            advice = message(
                "The log has more approaches than rows, since only absolute time tells runs apart. "
                "Give the unit of its time in the track's profile."
            )
        elif approaches:
            advice = message(
                "Fill in the blanks, and confirm each scenario and speed: they are only suggestions."
            )
        else:
            advice = _NO_APPROACH
        return runlog_csv(rows), advice

    def _approaches(self) -> list[LoggedApproach]:
        if self._profile_path is None and self._draft.locates_the_vehicle:
            return approaches_by_draft(self._log, self._draft)
        return list_approaches(self._log, self._profile)

    def _approach_lines(self) -> list[str]:
        try:
            approaches = self._approaches()
        except Reject:
            return []  # the summary has said why
        if not approaches:
            return ["", _NO_APPROACH]
        has_ids = any("run_id" in approach.own for approach in approaches)
        rows: list[tuple[str, ...]] = [
            ("", message("start"), "km/h", message("the target suggests"), "run_id" if has_ids else "")
        ]
        for number, one in enumerate(approaches, 1):
            start = f"{one.started_at:%F %T}" if one.started_at else f"{one.start_s:.1f} s"
            scenarios = joined(one.suggestion.scenarios or ["?"], " or ")
            rows.append((str(number), start, f"{one.speed_kph:.1f}", scenarios, one.own.get("run_id", "")))
        return ["", message("Approaches"), *table_lines(rows, to_right=(True, False, True))]


@contextmanager
def naming_the_log(path: Path) -> Iterator[None]:
    """Turn whatever keeps a log from being read into an error that names it."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BrakelineError(
            message(
                "{filename} cannot be read: {strerror}. Check the path.",
                filename=error.filename,
                strerror=error.strerror,
            )
        ) from None
    except Reject as reject:
        raise BrakelineError(joined([str(path), reject.message], ": ")) from None


def write_new_sheet(path: Path, text: str) -> None:
    """Save CSV text where Excel will read it rightly. Raises BrakelineError if the file is there."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8-sig") as file:  # the mark tells Excel the encoding
            file.write(text)
    except FileExistsError:
        raise BrakelineError(
            message("{path} exists, and is not replaced. Name a new file.", path=path)
        ) from None
    except OSError as error:
        raise BrakelineError(
            message(
                "{path} cannot be written: {strerror}. Name another file.", path=path, strerror=error.strerror
            )
        ) from None
