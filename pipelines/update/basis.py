"""Choose the release that an update builds on. A damaged one is never built on, and never left current."""

import logging
from typing import NamedTuple

from brakeline.messages import message
from brakeline.store.release import Release
from brakeline.store.releases import Store
from brakeline.store.signatures import are_published

_log = logging.getLogger(__name__)


class Basis(NamedTuple):
    """The release that an update builds on, and the one that it replaces."""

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
            _log.warning(
                message("{damage} The tables are being rebuilt from the data folder.", damage=self.damage)
            )


def basis_of(store: Store, current: Release | None) -> Basis:
    """Check the current release's files, and whether it shows every signature."""
    if current is None:
        return Basis(current_id=None, parent=None, damage=None, must_publish=False)
    if damage := current.damage():
        newest_whole = next((release for release in store.releases() if not release.damage()), None)
        return Basis(current.release_id, newest_whole, damage, must_publish=True)
    return Basis(current.release_id, current, damage=None, must_publish=not are_published(current))
