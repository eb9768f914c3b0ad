"""Carry an error from a worker to the command through a runner, such as Flink, that passes on only text."""

import base64
import json
import re
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import ExplainedOSError, remedy_for
from brakeline.messages import parts_json, restored

_MARK = "For the brakeline command: "
_NOTE = re.compile(re.escape(_MARK) + r"([A-Za-z0-9+/=]+)")


def note_for_command(error: BrakelineError | OSError) -> None:
    """Add a line to the error's traceback from which `noted_error` makes the error again."""
    record: dict[str, Any]
    if isinstance(error, OSError):
        cause, remedy = error.strerror or str(error), remedy_for(error, "")
        record = {"errno": error.errno, "text": _stored(cause), "remedy": _stored(remedy)}
    else:
        record = {"text": _stored(str(error))}
    error.add_note(_MARK + base64.b64encode(json.dumps(record).encode()).decode())


def noted_error(traceback_text: str) -> BrakelineError | OSError | None:
    """Give the error that a worker noted in this traceback, or None if it noted none."""
    found = _NOTE.search(traceback_text)
    if found is None:
        return None
    record = json.loads(base64.b64decode(found[1]))
    text = restored(*record["text"])
    if "errno" not in record:
        return BrakelineError(text)
    if remedy := restored(*record["remedy"]):
        return ExplainedOSError(record["errno"], text, "", remedy)
    return OSError(record["errno"], text)


def _stored(text: str) -> tuple[str, str | None]:
    return text, parts_json(text)
