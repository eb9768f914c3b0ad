"""`brakeline releases`: list the releases, or roll back to one."""

from argparse import ArgumentParser, Namespace
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import Release
from brakeline.store.releases import Store, open_release

_PREVIOUS = "previous"
_FROM_MANIFEST = ("mode", "brakeline_version", "files", "files_read", "simulated")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument(
        "--rollback",
        nargs="?",
        const=_PREVIOUS,
        metavar="RELEASE",
        help="make this release current; a unique part of its id will do (default: the previous one)",
    )


def main(arguments: Namespace) -> int:
    current, store = open_release(arguments.out), Store(arguments.out)
    with wrap_os_errors(arguments.out):
        releases = store.releases()
        if arguments.rollback is None:
            _print(releases, current, arguments.format)
            return 0
        chosen = _choose(releases, current, arguments.rollback)
        store.roll_back(chosen)
    print(f"{chosen.release_id} is current. The next job publishes whatever in DATA differs from it.")
    return 0


def _choose(releases: list[Release], current: Release, wanted: str) -> Release:
    if wanted == _PREVIOUS:
        found = releases[releases.index(current) + 1 :][:1]
        if not found:
            raise BrakelineError(
                f"No release before {current.release_id} is kept, so there is none to go back to."
            )
    else:
        found = [release for release in releases if wanted in release.release_id]
    if len(found) != 1:
        raise BrakelineError(
            f"{len(found)} releases match {wanted!r}. "
            f"Give one id from `brakeline releases --out {current.folder.url}`."
        )
    return found[0]


def _print(releases: list[Release], current: Release, form: str) -> None:
    import polars as pl

    from brakeline.report.printing import render

    rows = [
        {"release_id": release.release_id, "current": release == current} | _facts(release)
        for release in releases
    ]
    print(render(pl.DataFrame(rows, infer_schema_length=None), form), end="")


def _facts(release: Release) -> dict[str, Any]:
    """A damaged release is listed too, as the list is what one needs to get away from it."""
    try:
        manifest = release.manifest
    except BrakelineError as error:
        return {"fault": str(error)}
    counts = {name: manifest["tables"][name]["rows"] for name in ("runs", "rejects")}
    return (
        {name: manifest[name] for name in _FROM_MANIFEST} | counts | {"rules": manifest["rules_sha256"][:12]}
    )
