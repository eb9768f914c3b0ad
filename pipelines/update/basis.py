"""Choose the release that an update builds on. A damaged one is never built on, and never left current."""

import logging
from typing import NamedTuple

from brakeline.store.release import Release, id_of
from brakeline.store.releases import Store
from brakeline.store.signatures import are_published

_log = logging.getLogger(__name__)


class Basis(NamedTuple):
    current_id: str | None  # the release that the update replaces
    parent: Release | None  # the same, or if that is damaged the newest whole one
    damage: str | None
    must_publish: bool  # although DATA may not have changed

    def has_read(self, listing_digest: str) -> bool:
        """Tell whether the current release is whole, and was made from exactly this input and code."""
        if self.must_publish or self.parent is None:
            return False
        return bool(self.parent.manifest["listing_digest"] == listing_digest)

    def report_damage(self) -> None:
        """Say why an update is made."""
        if self.damage:
            _log.warning("%s The tables are being rebuilt from the data folder.", self.damage)


def basis_of(store: Store, current: Release | None) -> Basis:
    """Check the current release's files, and whether it shows every signature."""
    if damage := current.damage() if current else None:
        whole = next((release for release in store.releases() if not release.damage()), None)
        return Basis(id_of(current), whole, damage, True)
    return Basis(id_of(current), current, None, current is not None and not are_published(current))
