"""The lines of a drafted profile, with the blanks that someone must fill in."""

import json
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from brakeline.io.text import place_of
from brakeline.io.tracks.profile import TO_FILL


class Blank(NamedTuple):
    """A value that the log does not give. `likely` stands in for it while approaches are looked for."""

    likely: object = None


@dataclass
class ChannelLine:
    """The settings of one channel, and remarks for whoever checks them."""

    settings: dict[str, object]
    remarks: list[str] = field(default_factory=list)

    @property
    def is_found(self) -> bool:
        """Whether a column was found for it."""
        return not isinstance(self.settings["column"], Blank)

    def is_blank(self, setting: str) -> bool:
        """Tell whether a setting is left to fill in."""
        return isinstance(self.settings.get(setting), Blank)

    def likely_settings(self) -> dict[str, object] | None:
        """Give the settings with each blank at its likely value, or None if one has no such value."""
        settings = {
            name: value.likely if isinstance(value, Blank) else value for name, value in self.settings.items()
        }
        return None if None in settings.values() else settings

    def as_toml(self, channel: str) -> str:
        """Write the line."""
        return with_remark(f"{channel} = {toml_value(self.settings)}", "; ".join(self.remarks))


def column_setting(name: str) -> str | int:
    """Give what a profile says for a column: its name, or its place if it has none."""
    return place_of(name) or name


def toml_value(value: object) -> str:
    """Write a value as TOML. A blank is a question mark, which no job accepts."""
    if isinstance(value, dict):
        pairs = (f"{_toml_key(key)} = {toml_value(inner)}" for key, inner in value.items())
        return f"{{ {', '.join(pairs)} }}"
    text = json.dumps(TO_FILL if isinstance(value, Blank) else value, ensure_ascii=False)
    return re.sub("[\x7f-\x9f]", lambda control: f"\\u{ord(control[0]):04x}", text)


def with_remark(line: str, remark: str) -> str:
    """Put a comment after a line."""
    return f"{line}  # {remark}" if remark else line


def _toml_key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else toml_value(key)
