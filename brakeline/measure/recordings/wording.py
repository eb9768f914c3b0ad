"""What the rejects and notices of a recording say."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from brakeline.errors import Reject
from brakeline.io.settings import Settings
from brakeline.io.telemetry.describe import zone_of
from brakeline.io.telemetry.ordering import Flaw
from brakeline.measure.recordings.approaches import Cut
from brakeline.measure.recordings.matching import (
    NEAR_KPH,
    is_at_speed,
)
from brakeline.measure.recordings.plan import ExpectedRun
from brakeline.measure.recordings.recording import Recording
from brakeline.messages import joined, message

_MOST_LISTED = 8

NO_APPROACH = Reject(
    "truncated",
    message(
        "The vehicle never drives toward the target in it, so it holds no run. Check the scenario, the "
        "crossing line, and the units and origin in the track's profile."
    ),
)
NO_TARGET = Reject(
    "missing_column",
    message(
        "It has no target_x_m, target_y_m, target_speed_kph, and no target log of its track covers its "
        "time. Map the target's channels in the track's profile, or add the target's own log. If that is "
        "there, check that both logs have absolute time, on the same clock and in the same time zone."
    ),
)
TARGET_WITHOUT_CLOCK = Reject(
    "missing_column",
    message(
        "It holds only a target's channels, and its time is not absolute, so it cannot be joined to a "
        'vehicle\'s log. Give time_s a unit such as "unix_s" or "timestamp" in the track\'s profile.'
    ),
)
UNUSED_TARGET = message(
    "No vehicle log of its track without a target covers the time of this target log, so it is not "
    "used. Check that both logs are on the same clock and in the same time zone, or remove it."
)


class Wording:
    """Puts the times and approaches of one recording into words."""

    def __init__(self, recording: Recording, settings: Settings) -> None:
        self._zero_s = recording.plan.zero_s
        self._track = recording.plan.whole.run.get("track", recording.recorded.log.track)
        self._settings = settings

    def several(self, cuts: list[Cut], wanted: ExpectedRun) -> Reject:
        """Reject a recording whose one description fits several approaches."""
        if is_at_speed(cuts[0], wanted):
            cause = message(
                "It has one description, but {count} approaches at the test speed: {cuts}.",
                count=len(cuts),
                cuts=self.listed(cuts),
            )
        else:
            cause = message(
                "It has {count} approaches, and none is within {near_kph:g} km/h of the test speed of "
                "{speed_kph:g} km/h: {cuts}.",
                count=len(cuts),
                near_kph=NEAR_KPH,
                speed_kph=wanted.speed_kph,
                cuts=self.listed(cuts),
            )
        if self._zero_s is None:
            remedy = message(
                "Export each run by itself, or give the log's time as absolute in the track's profile "
                "and write a run-log row with the file and started_at for each run."
            )
        else:
            remedy = message(
                "Write a run-log row with the file and started_at for each of them. `brakeline inspect "
                "--draft-runlog` drafts the rows."
            )
        return Reject("ambiguous", joined([cause, remedy], " "))

    def wild_times(self, flaws: Sequence[Flaw]) -> Iterator[str]:
        """Name the first few rows that were left out for their time, and count the rest."""
        for flaw in flaws[:_MOST_LISTED]:
            yield message(
                "{cause} The row is left out, at {when}. The other rows are used.",
                cause=flaw.message,
                when=self.when(flaw.from_s),
            )
        if unlisted := flaws[_MOST_LISTED:]:
            yield message(
                "More rows with a wild time are left out, from {when} on. Places: {count:,}.",
                when=self.when(unlisted[0].from_s),
                count=len(unlisted),
            )

    def listed(self, cuts: Sequence[Cut]) -> str:
        """List approaches by their times and speeds."""
        listed = [f"{self.when(cut.start_s)} ({cut.speed_kph:.1f} km/h)" for cut in cuts[:_MOST_LISTED]]
        return ", ".join(listed + ["..."] * (len(cuts) > _MOST_LISTED))

    def when(self, time_s: float) -> str:
        """Write a time in the track's zone, or in seconds if it is not absolute."""
        if (moment := self.moment(time_s)) is None:
            return f"{time_s:.1f} s"
        return f"{moment.astimezone(zone_of(self._track, self._settings)):%F %T}"

    def moment(self, time_s: float) -> datetime | None:
        """Give a time as a date, to the second, if it is absolute."""
        epoch_s = -1.0 if self._zero_s is None else self._zero_s + time_s
        return datetime.fromtimestamp(int(epoch_s), UTC) if 0 < epoch_s < 2**33 else None
