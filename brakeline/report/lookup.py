"""Find the vehicle that a user means."""

from brakeline.errors import BrakelineError
from brakeline.io.text import did_you_mean, narrow
from brakeline.messages import message
from brakeline.store.release import Release


def find_vehicle(name: str, *releases: Release) -> str:
    """Give the id as the releases spell it. Letter case and width may differ."""
    known: set[str] = set()
    for release in releases:
        known.update(release.table("vehicles", ["vehicle_id"]).to_series())
    if name in known:
        return name
    alike = [vehicle_id for vehicle_id in known if narrow(vehicle_id).casefold() == narrow(name).casefold()]
    if len(alike) == 1:
        return alike[0]
    raise BrakelineError(
        message(
            "No vehicle {name!r} has a run in this release. `brakeline show vehicles` lists them.", name=name
        )
        + did_you_mean(name, known)
    )
