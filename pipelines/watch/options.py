"""What a stream's source is told when it starts, and the one message that it takes later: stop."""

import uuid
from dataclasses import dataclass, field

from brakeline.io.folders.locate import open_folder
from pipelines.maintenance import Maintenance
from pipelines.status import Summary


@dataclass(frozen=True)
class WatchOptions:
    """The source may run in another process, so all that it shares with the command goes through OUT."""

    data: str
    maintenance: Maintenance
    summary: Summary
    allow_removals: bool = False
    problem: str | None = None  # why the pipeline before this one ended
    retry_after_s: float = 0.0  # how long to leave the same input alone then
    stop_file: str = field(default_factory=lambda: f"work/stop-{uuid.uuid4().hex}")

    def ask_to_stop(self) -> None:
        """Have the source publish what has arrived, and then end."""
        open_folder(self.maintenance.out).write(self.stop_file, b"")

    def is_asked_to_stop(self) -> bool:
        """Tell whether `ask_to_stop` was called, in any process."""
        try:
            open_folder(self.maintenance.out).read(self.stop_file)
        except OSError:
            return False
        return True
