"""Find the vehicle that a user means."""

from brakeline.errors import BrakelineError
from brakeline.io.text import did_you_mean, narrow
from brakeline.store.release import Release


def find_vehicle(name: str, *releases: Release) -> str:
    """Give the id as the releases spell it. Letter case and width may differ."""
    known = {one for release in releases for one in release.table("vehicles", ["vehicle_id"]).to_series()}
    found = [one for one in known if narrow(one).casefold() == narrow(name).casefold()]
    if name in known or len(found) == 1:
        return name if name in known else found[0]
    raise BrakelineError(
        f"No vehicle {name!r} has a run in this release. `brakeline show vehicles` lists them."
        + did_you_mean(name, known)
    )
