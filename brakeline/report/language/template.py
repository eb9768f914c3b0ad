"""One entry of a catalogue: an English template that finished text is matched against, and its translation.

In the English, `{0}` stands for any text and `{0:n}` for a number. In the translation, `{0}` copies the field
unchanged, `{0:text}` translates it as a message, `{0:verdict}` looks its codes up in that group of the pages'
terms, and `{0:rest}` copies all the rest of the line, such as a reviewer's reason.
"""

import re
from functools import cached_property

FIELD = re.compile(r"\{(\d+)(?::([a-z_]+))?\}")
_NUMBER = r"[-+]?(?:\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?%?|nan|inf)"
_QUOTED = re.compile(r"""(?<![^\s(\[=])(?:'[^']{1,200}'|"[^"]{1,200}")(?![^\s,.;:)\]?])""")
_HIDDEN_SPACE = "\ufdd0"  # a noncharacter, which Unicode reserves for such use
_FEWEST_LETTERS = 14


def hide_quoted_spaces(text: str) -> str:
    """Make each quoted text one word, so that no message is looked for inside it."""
    return _QUOTED.sub(lambda quoted: quoted[0].replace(" ", _HIDDEN_SPACE), text)


def restore_spaces(text: str) -> str:
    """Undo `hide_quoted_spaces`."""
    return text.replace(_HIDDEN_SPACE, " ")


class Template:
    """An English message with numbered fields, and its translation."""

    def __init__(self, english: str, translation: str) -> None:
        self.english, self.translation = hide_quoted_spaces(english), translation
        self.literals: list[str] = FIELD.split(self.english)[::3]
        self.length = sum(map(len, self.literals))
        self.kinds = {int(number): kind for number, kind in FIELD.findall(translation)}

    @cached_property
    def is_vague(self) -> bool:
        """Tell whether it has so few words, as "{0} of {1}" has, that it would fit other sentences too."""
        return sum(map(str.isalpha, "".join(self.literals))) < _FEWEST_LETTERS

    def fields_in(self, text: str) -> dict[int, str] | None:
        """Give the text of each field, or None if the text is not this message."""
        if not text.startswith(self.literals[0]) or not text.endswith(self.literals[-1]):
            return None
        if not all(literal in text for literal in self.literals):
            return None
        found = self._pattern.fullmatch(text)
        return {int(name[1:]): value for name, value in found.groupdict().items()} if found else None

    def filled(self, fields: dict[int, str]) -> str:
        """Write the translation with these fields."""
        return FIELD.sub(lambda field: fields[int(field[1])], self.translation)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        pattern = re.escape(self.literals[0])
        for field, literal in zip(FIELD.finditer(self.english), self.literals[1:], strict=True):
            kind = self.kinds.get(int(field[1]))
            is_first, is_last = field.start() == 0, field.end() == len(self.english)
            if field[2] == "n":
                content = _NUMBER
            elif kind == "rest":
                content = ".*"
            elif is_first or (is_last and kind != "text"):
                # At an end, nothing else would stop a field from taking in the next message.
                content = r"(?:(?![.:;] |  ).)*?"
            else:
                content = r"(?:(?!\. |  ).)*?"
            pattern += f"(?P<f{field[1]}>{content}){re.escape(literal)}"
        return re.compile(pattern)
