"""Carry an error from a worker to the command through a runner, such as Flink, that passes on only text."""

import base64
import json
import re

from brakeline.errors import BrakelineError
from brakeline.messages import parts_json, restored

_MARK = "For the brakeline command: "
_NOTE = re.compile(re.escape(_MARK) + r"([A-Za-z0-9+/=]+)")


def note_for_command(error: BrakelineError | OSError) -> None:
    """Add a line to the error's traceback from which `noted_error` makes the error again."""
    if isinstance(error, OSError):
        record = {"errno": error.errno, "text": error.strerror or str(error)}
    else:
        record = {"parts": parts_json(str(error)), "text": str(error)}
    error.add_note(_MARK + base64.b64encode(json.dumps(record).encode()).decode())


def noted_error(traceback_text: str) -> BrakelineError | OSError | None:
    """Give the error that a worker noted in this traceback, or None if it noted none."""
    found = _NOTE.search(traceback_text)
    if found is None:
        return None
    record = json.loads(base64.b64decode(found[1]))
    if "errno" in record:
        return OSError(record["errno"], record["text"])
    return BrakelineError(restored(record["text"], record["parts"]))
