"""`brakeline convert`: logs in any format to our Parquet."""

import argparse
import sys
from pathlib import Path

from brakeline.errors import BrakelineError, Reject
from brakeline.model.channels import DESCRIPTORS, NUMBER_DESCRIPTORS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("logs", metavar="LOG", type=Path, nargs="+", help="a log, or a folder of logs")
    parser.add_argument("--out", type=Path, required=True, help="a folder; for one log, also NAME.parquet")
    parser.add_argument("--profile", type=Path, help="the track profile to apply")
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        type=_descriptor,
        action="append",
        default=[],
        help="add a descriptor, such as vehicle_id=V001; may be repeated",
    )
    parser.add_argument("--force", action="store_true", help="replace files that are there")


def _descriptor(text: str) -> tuple[str, object]:
    from brakeline.io.sheets.values import parse_moment, parse_number

    name, _, value = text.partition("=")
    if name not in DESCRIPTORS or not value:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, with a name among {', '.join(DESCRIPTORS)}")
    try:
        if name in NUMBER_DESCRIPTORS:
            return name, parse_number(value, NUMBER_DESCRIPTORS[name])
        return name, parse_moment(value) if name == "started_at" else value
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def main(arguments: argparse.Namespace) -> int:
    """Convert each log. A bad log is reported, and the others are still converted."""
    from brakeline.io.notices import collecting
    from brakeline.io.tracks.profile import read_profile
    from brakeline.prepare.convert import convert_log

    failed = 0
    try:
        profile = arguments.profile and read_profile(arguments.profile.read_bytes(), str(arguments.profile))
        for target, log in _plan(arguments.logs, arguments.out, arguments.force).items():
            its_profile = profile and profile.for_file(log.as_posix())
            try:
                with collecting() as notices:
                    print(f"{target}: {convert_log(log, target, its_profile, dict(arguments.set)):,} rows")
                for notice in dict.fromkeys(notices):
                    print(f"brakeline: {log}: {notice.message}", file=sys.stderr)
            except Reject as reject:
                print(f"brakeline: {log}: {reject.message}", file=sys.stderr)
                failed += 1
    except OSError as error:
        raise BrakelineError(f"{error}. Check the path and its permissions.") from None
    return 1 if failed else 0


def _plan(given: list[Path], out: Path, force: bool) -> dict[Path, Path]:
    """Give the log for each file to write. Folders stay, since their names may be descriptors."""
    logs = [found for path in given for found in _logs(path)]
    plan: dict[Path, Path] = {}
    for log, relative in logs:
        target = out if out.suffix == ".parquet" else out / relative.with_suffix(".parquet")
        if plan.setdefault(target, log) != log:
            raise BrakelineError(f"{plan[target]} and {log} would both become {target}. Convert them apart.")
        if target.exists() and any(
            target.samefile(source) for source, _ in logs if source.suffix == target.suffix
        ):
            raise BrakelineError(f"{target} is one of the logs. Choose another --out.")
        if target.exists() and not force:
            raise BrakelineError(f"{target} is there already. Add --force to replace it.")
    return plan


def _logs(path: Path) -> list[tuple[Path, Path]]:
    from brakeline.io.formats.names import belongs_to, is_log, is_mme_side_file

    if not path.is_dir():
        path.stat()
        return [(path, Path(path.name))]
    files = (file.relative_to(path) for file in path.rglob("*") if file.is_file())
    names = sorted(
        f.as_posix() for f in files if not any(part.startswith((".", "_", "~$")) for part in f.parts)
    )
    tests = {name for name in names if name.lower().endswith(".mme")}
    names = [name for name in names if not belongs_to(name, tests) and not is_mme_side_file(name, tests)]
    logs = [name for name in names if is_log(name) or name.lower().endswith(".parquet")]
    if not logs:
        raise BrakelineError(f"{path} holds no logs. docs/reference/formats.md lists the formats.")
    for name in sorted(set(names) - set(logs)):
        print(f"brakeline: {path / name} is left out, because its format is not read.", file=sys.stderr)
    return [(path / name, Path(name)) for name in logs]
