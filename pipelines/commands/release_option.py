"""The `--release` option, which `show`, `explain` and `export` share, and the names that `diff` takes."""

from argparse import ArgumentParser

from brakeline.errors import BrakelineError
from brakeline.store.release import Release
from brakeline.store.releases import find_release, open_release
from brakeline.store.signatures import latest_signatures, read_signatures

SIGNED = "signed"
NAMES = "a unique part of a release's id, `previous`, or `signed`"


def add_release_arguments(parser: ArgumentParser) -> None:
    """Add `--out` and `--release`."""
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument("--release", metavar="RELEASE", help=f"{NAMES} (default: the current release)")


def chosen_release(
    out: str, name: str | None, vehicle_id: str | None = None, subject: str | None = None
) -> Release:
    """Open a release by its name. `signed` is the one that holds what was last signed, or for a vehicle.

    `subject` is a name that may be a vehicle's id or a run's.
    """
    if name != SIGNED:
        return open_release(out, name)
    signatures = read_signatures(find_release(out).folder)
    if not vehicle_id and any(one.vehicle_id == subject for one in signatures):
        vehicle_id = subject
    if vehicle_id:
        signatures = [one for one in signatures if one.vehicle_id.casefold() == vehicle_id.casefold()]
    if not signatures:
        raise BrakelineError(
            f"No result of {vehicle_id} is signed. `brakeline show signatures` lists the signed ones."
            if vehicle_id
            else f"No result in {out} is signed. Sign one with `brakeline sign`."
        )
    release = open_release(out, signatures[-1].release_id)
    # Results are signed one by one, and an earlier one may have changed by the time of the last.
    changed = release.table("signatures").filter("latest", "changed_since_signed")["vehicle_id"]
    if set(changed) & {signature.vehicle_id for signature in signatures}:
        choices = "; ".join(
            f"{one.release_id} for {one.vehicle_id} {one.protocol}"
            for one in list(latest_signatures(signatures).values())[-12:]
        )
        raise BrakelineError(
            f"No one release holds all these results as they were signed. Name one: {choices}."
        )
    return release
