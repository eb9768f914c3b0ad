"""The `--release` option, which `show`, `explain` and `export` share, and the names that `diff` takes."""

from argparse import ArgumentParser

from brakeline.errors import BrakelineError
from brakeline.messages import joined, message, term
from brakeline.store.release import Release
from brakeline.store.releases import find_release, open_release
from brakeline.store.signatures import Signature, latest_signatures, read_signatures

SIGNED = "signed"
_MOST_CHOICES = 12
NAMES = message("a unique part of a release's id, `previous`, or `signed`")


def add_release_arguments(parser: ArgumentParser) -> None:
    """Add `--out` and `--release`."""
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument(
        "--release", metavar="RELEASE", help=message("{names} (default: the current release)", names=NAMES)
    )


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
        raise _nothing_signed(out, vehicle_id)
    release = open_release(out, signatures[-1].release_id)
    # Results are signed one by one, and an earlier one may have changed by the time of the last.
    changed = release.table("signatures").filter("latest", "changed_since_signed")["vehicle_id"]
    if set(changed) & {signature.vehicle_id for signature in signatures}:
        raise _signed_apart(signatures)
    return release


def _nothing_signed(out: str, vehicle_id: str | None) -> BrakelineError:
    if not vehicle_id:
        return BrakelineError(
            message("No result in {out} is signed. Sign one with `brakeline sign`.", out=out)
        )
    return BrakelineError(
        message(
            "No result of {vehicle_id} is signed. `brakeline show signatures` lists the signed ones.",
            vehicle_id=vehicle_id,
        )
    )


def _signed_apart(signatures: list[Signature]) -> BrakelineError:
    choices = [
        message(
            "{release_id} for {vehicle_id} {protocol}",
            release_id=signature.release_id,
            vehicle_id=signature.vehicle_id,
            protocol=term("protocol", signature.protocol),
        )
        for signature in list(latest_signatures(signatures).values())[-_MOST_CHOICES:]
    ]
    return BrakelineError(
        message(
            "No one release holds all these results as they were signed. Name one: {choices}.",
            choices=joined(choices, "; "),
        )
    )
