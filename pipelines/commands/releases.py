"""`brakeline releases`: list the releases, or roll back to one."""

from argparse import ArgumentParser, Namespace
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.messages import message, say
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import Release
from brakeline.store.releases import PREVIOUS, Store, find_release, nothing_published
from brakeline.store.signatures import signed_release_ids

_FROM_MANIFEST = ("mode", "brakeline_version", "files", "files_read", "simulated")


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument(
        "--rollback",
        nargs="?",
        const=PREVIOUS,
        metavar="RELEASE",
        help="make this release current; a unique part of its id will do (default: the previous one)",
    )


def main(arguments: Namespace) -> int:
    """Print the releases, or roll back."""
    if arguments.rollback is None:
        _print_releases(arguments.out, arguments.format)
        return 0
    from brakeline.report.diff.history import roll_back

    chosen = find_release(arguments.out, arguments.rollback)
    with wrap_os_errors(arguments.out):
        roll_back(Store(arguments.out), chosen)
    say(
        message(
            "{release_id} is current. The next job publishes whatever in DATA differs from it.",
            release_id=chosen.release_id,
        )
    )
    return 0


def _print_releases(out: str, form: str) -> None:
    import polars as pl

    from brakeline.report.printing import render

    store = Store(out)
    releases, current, signed = store.releases(), store.current_if_known(), signed_release_ids(store.folder)
    if not releases:
        raise nothing_published(out)
    rows = [
        {"release_id": release.release_id, "current": release == current}
        | _facts(release)
        | {"signed": release.release_id in signed}
        for release in releases
    ]
    print(render(pl.DataFrame(rows, infer_schema_length=None), form), end="")


def _facts(release: Release) -> dict[str, Any]:
    """Describe a release. A damaged one is listed too, as one needs the list to get away from it."""
    try:
        manifest, damage = release.manifest, release.damage()
    except BrakelineError as error:
        return {"fault": str(error)}
    facts = {name: manifest[name] for name in _FROM_MANIFEST}
    for table in ("runs", "rejects"):
        facts[table] = manifest["tables"][table]["rows"]
    facts["rules"] = manifest["rules_sha256"][:12]
    if damage:
        facts["fault"] = damage
    return facts
