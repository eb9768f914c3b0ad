"""One entry of a catalogue: an English template that finished text is matched against, and its translation.

In the English, `{0}` stands for any text and `{0:n}` for a number. In the translation, `{0}` copies the field
unchanged, `{0:text}` translates it as a message, `{0:verdict}` looks its codes up in that group of the pages'
terms, `{0:name}` copies a user's name for something even if it reads like a sentence, and `{0:rest}` copies
a user's text that may go on for several sentences, such as a reviewer's reason.
"""

import re
from functools import cached_property

FIELD = re.compile(r"\{(\d+)(?::([a-z_]+))?\}")
_NUMBER = r"[-+]?(?:\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?%?|nan|inf)"
_QUOTED = re.compile(r"""(?<![^\s(\[=])(?:'[^']{1,200}'|"[^"]{1,200}")(?![^\s,.;:)\]?])""")
_HIDDEN_SPACE = "\ufdd0"  # a noncharacter, which Unicode reserves for such use
_WORD = r"(?<!\S)[A-Za-z][a-z]{2,}(?![^\s,])"
_PHRASE = r"(?<!\S)[A-Za-z][a-z]+ [a-z]{2,}(?![^\s,])"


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
        self.kinds = {int(number): kind for number, kind in reversed(FIELD.findall(translation))}

    def doubts(self, field: str) -> bool:
        """Tell whether English that is left in a field shows the match to be an accident.

        A template with few words, such as "{0} of {1}", fits many sentences that are not its own.
        """
        words = " ".join(self.literals)
        letters = sum(map(str.isalpha, words))
        if letters >= 14 or re.search("[A-Z]{4}", words):
            return False
        return bool(re.search(_WORD if letters <= 3 else _PHRASE, field)) or field == "It"

    def fields_in(self, text: str) -> dict[int, str] | None:
        """Give the text of each field, or None if the text is not this message."""
        if not text.startswith(self.literals[0]) or not text.endswith(self.literals[-1]):
            return None
        if not all(literal in text for literal in self.literals):
            return None
        found = self._pattern.fullmatch(text)
        return {int(name[1:]): value for name, value in found.groupdict().items()} if found else None

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        pattern = re.escape(self.literals[0])
        for field, literal in zip(FIELD.finditer(self.english), self.literals[1:], strict=True):
            kind = self.kinds.get(int(field[1]))
            is_first, is_last = field.start() == 0, field.end() == len(self.english)
            if field[2] == "n":
                content = _NUMBER
            elif is_first or (is_last and kind not in ("text", "rest")):
                # At an end, nothing else would stop a field from taking in the next message.
                content = r"(?:(?![:;] |:$|  ).)*?"
            else:
                content = ".*?"
            pattern += f"(?P<f{field[1]}>{content}){re.escape(literal)}"
        return re.compile(pattern)
