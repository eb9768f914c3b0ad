"""`brakeline inspect`: what a log holds and lacks, and a draft of its track profile."""

import argparse
from pathlib import Path

from brakeline.errors import BrakelineError, Reject


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a log in any format, or an ISO-MME folder")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--profile", type=Path, help="try this track profile on the log")
    choice.add_argument(
        "--draft", action="store_true", help="print only the draft profile, to save in tracks/"
    )


def main(arguments: argparse.Namespace) -> int:
    from brakeline.io.formats.summary import found_channels, read_everything, summarise
    from brakeline.io.tracks.draft import draft_profile
    from brakeline.io.tracks.profile import TrackProfile, read_profile

    try:
        profile = TrackProfile()
        if arguments.profile:
            profile = read_profile(arguments.profile.read_bytes(), str(arguments.profile))
        raw = read_everything(_log_at(arguments.file), profile)
    except OSError as error:
        raise BrakelineError(f"{error.filename} cannot be read: {error.strerror}. Check the path.") from None
    except Reject as reject:
        raise BrakelineError(f"{arguments.file}: {reject.message}") from None
    if not arguments.draft:
        print(f"{arguments.file}: " + "\n".join(summarise(raw, profile)))
    if not arguments.profile:
        draft = draft_profile(raw.table.schema, found_channels(raw, profile))
        print(draft if arguments.draft else f"\nDraft of tracks/<track>.toml\n\n{draft}", end="")
    return 0


def _log_at(path: Path) -> Path:
    if not path.is_dir():
        return path
    tests = [file for file in path.iterdir() if file.suffix.lower() == ".mme"]
    if len(tests) != 1:
        raise BrakelineError(f"{path} is a folder with {len(tests)} .mme files. Name one log.")
    return tests[0]
