"""The two kinds of bad input. Any other exception is a fault in Brakeline and fails the job."""


class BrakelineError(Exception):
    """Stops the command with its message alone. The message names the file, place, cause and remedy."""


class Reject(Exception):
    """A file, run or sheet row that cannot be used. It is listed in `rejects` and the job goes on."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message
