"""What a stream is told when it starts, and the one thing that it is told later: stop."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipelines.maintenance import Maintenance
from pipelines.status import Summary


@dataclass
class WatchOptions:
    """The settings of one stream."""

    data: str
    maintenance: Maintenance
    summary: Summary
    allow_removals: bool = False
    plugins: Sequence[str] = ()  # as `--plugin` names them
    is_asked_to_stop: bool = False

    def ask_to_stop(self) -> None:
        """Have the stream publish what has arrived, and then end. A signal handler may call this."""
        self.is_asked_to_stop = True
