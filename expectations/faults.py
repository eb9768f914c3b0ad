"""Find what is wrong with the user's suites before any log is read."""

from brakeline.io.settings import Settings


def suite_faults(settings: Settings) -> list[str]:
    """Name each unknown table or column, and each expectation that cannot be run."""
    if not settings.suites:
        return []
    # Great Expectations takes seconds to import, which a folder without suites is spared.
    from expectations.user.trial import try_suites

    return try_suites(settings)
