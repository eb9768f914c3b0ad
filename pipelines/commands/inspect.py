"""`brakeline inspect`: what a log holds and lacks, its approaches, and drafts of its profile and run log."""

import argparse
import csv
import io
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from brakeline.errors import BrakelineError, Reject

if TYPE_CHECKING:
    from brakeline.io.tracks.profile import TrackProfile

_PRINTED = Path("-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "file", metavar="FILE", nargs="?", type=Path, help="a log in any format, or an ISO-MME folder"
    )
    parser.add_argument(
        "--profile",
        type=Path,
        help="read the log by this track profile (default: that of its track's folder)",
    )
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--draft", action="store_true", help="print only the draft profile, to save in tracks/"
    )
    choice.add_argument(
        "--draft-runlog",
        metavar="CSV",
        nargs="?",
        type=Path,
        const=_PRINTED,
        help="draft a run log with a row for each approach, and print it or write it to this new file",
    )
    parser.set_defaults(usage_error=parser.error)


def main(arguments: argparse.Namespace) -> int:
    """Inspect one log."""
    if arguments.file is None and arguments.draft_runlog not in (None, _PRINTED):
        arguments.file, arguments.draft_runlog = arguments.draft_runlog, _PRINTED  # the flag came first
    if arguments.file is None:
        arguments.usage_error("the following arguments are required: FILE")
    if arguments.draft and arguments.profile:
        arguments.usage_error("argument --draft: not allowed with argument --profile")
    try:
        log = _log_at(arguments.file)
        profile_path = None if arguments.draft else arguments.profile or _profile_beside(log)
        profile = _read_profile(profile_path).for_file(log.resolve().as_posix())
        if arguments.draft_runlog:
            _draft_runlog(log, profile, arguments.draft_runlog)
        else:
            print("\n".join(_lines(arguments, log, profile, profile_path)))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BrakelineError(f"{error.filename} cannot be read: {error.strerror}. Check the path.") from None
    except Reject as reject:
        raise BrakelineError(f"{arguments.file}: {reject.message}") from None
    return 0


def _lines(
    arguments: argparse.Namespace, log: Path, profile: "TrackProfile", profile_path: Path | None
) -> Iterator[str]:
    from brakeline.prepare.log_summary import found_channels, read_everything, summarise
    from brakeline.prepare.profile_draft import draft_profile

    raw = read_everything(log, profile)
    if not arguments.draft:
        yield f"{arguments.file}: " + "\n".join(summarise(raw, profile))
        yield from _approaches(log, profile)
        if profile_path and not arguments.profile:
            yield f"\nThe log was read by {profile_path}."
    if not profile_path:
        draft = draft_profile(raw.table.schema, found_channels(raw, profile)).removesuffix("\n")
        yield draft if arguments.draft else f"\nDraft of tracks/<track>.toml\n\n{draft}"


def _approaches(log: Path, profile: "TrackProfile") -> Iterator[str]:
    from brakeline.prepare.runlog_draft import list_approaches
    from brakeline.report.language import shown, shown_cells
    from brakeline.report.printing import aligned

    try:
        approaches = list_approaches(log, profile)
    except Reject:
        return  # the summary has said why
    if not approaches:
        yield "\nNo approach was found. Check the origin, the direction and the units in the track's profile."
        return
    rows = [
        (
            f"  {number}",
            f"{one.started_at:%F %T}" if one.started_at else f"{one.start_s:.1f} s",
            f"{one.speed_kph:.1f}",
            shown(" or ".join(one.suggestion.scenarios) or "?"),
            one.own.get("run_id", ""),
        )
        for number, one in enumerate(approaches, 1)
    ]
    header = ("", "start", "km/h", "the target suggests", "run_id" if any(row[-1] for row in rows) else "")
    yield "\nApproaches\n" + aligned([shown_cells(header), *rows], (True, False, True, False, False)).rstrip(
        "\n"
    )


def _draft_runlog(log: Path, profile: "TrackProfile", target: Path) -> None:
    from brakeline.io.text import readable_path
    from brakeline.prepare.runlog_draft import list_approaches, runlog_rows

    approaches = list_approaches(log, profile)
    rows = runlog_rows(readable_path(log.name), approaches)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)])
    if target == _PRINTED:
        print(text.getvalue(), end="")
    else:
        _write_new(target, text.getvalue())
    if len(rows) < len(approaches):
        advice = (
            "The log has more approaches than rows, since only absolute time tells runs apart. "
            "Give the unit of its time in the track's profile."
        )
    elif approaches:
        advice = "Fill in the blanks, and confirm each scenario and speed: they are only suggestions."
    else:
        advice = (
            "No approach was found. Check the origin, the direction and the units in the track's profile."
        )
    print(advice, file=sys.stderr)


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return f"{value:%F %T}"
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return f" {value}"  # a spreadsheet would take it for a formula; the reader trims the space
    return f"{value:g}" if isinstance(value, float) else value


def _write_new(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8-sig") as file:  # the mark tells Excel the encoding
            file.write(text)
    except FileExistsError:
        raise BrakelineError(f"{path} exists, and is not replaced. Name a new file.") from None
    except OSError as error:
        raise BrakelineError(f"{path} cannot be written: {error.strerror}. Name another file.") from None


def _read_profile(path: Path | None) -> "TrackProfile":
    from brakeline.io.tracks.profile import TrackProfile, read_profile

    return read_profile(path.read_bytes(), str(path)) if path else TrackProfile()


def _profile_beside(log: Path) -> Path | None:
    """Find the profile of a log that lies in a data folder, under a folder with its track's name."""
    from brakeline.io.text import fold

    names: list[str] = []
    for folder in log.absolute().parents:
        if fold(folder.name) == "telemetry":
            profiles = {fold(path.stem): path for path in (folder.parent / "tracks").glob("*.toml")}
            return next((profiles[name] for name in names if name in profiles), None)
        names.append(fold(folder.name).removeprefix("track="))
    return None


def _log_at(path: Path) -> Path:
    if not path.is_dir():
        return path
    tests = [file for file in path.iterdir() if file.suffix.lower() == ".mme"]
    if len(tests) != 1:
        raise BrakelineError(f"{path} is a folder with {len(tests)} .mme files. Name one log.")
    return tests[0]
