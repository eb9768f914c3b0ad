"""The tables' codes, such as `not_activated`, as messages. Their English labels are in `terms/`."""

import tomllib
from functools import cache
from pathlib import Path

from brakeline.messages.templates import Message, joined


def term(group: str, code: str) -> str:
    """Give a code that English shows as it is, and another language by its word."""
    return Message(code, {"group": group, "code": code, "english": code})


def terms(group: str, codes: str, separator: str = ";") -> str:
    """Give each of several joined codes as a term."""
    return joined([term(group, code) for code in codes.split(separator)], separator)


def label(group: str, code: str) -> str:
    """Give a code in words in every language. A user's own code has no label, and is shown as it is."""
    english = labels()[group].get(code, code)
    return Message(english, {"group": group, "code": code, "english": english})


@cache
def labels() -> dict[str, dict[str, str]]:
    """Give the English label of each code, by group."""
    groups: dict[str, dict[str, str]] = {}
    for path in sorted(Path(__file__).with_name("terms").glob("*.toml")):
        for group, codes in tomllib.loads(path.read_text("utf-8")).items():
            groups.setdefault(group, {}).update(codes)
    return groups
