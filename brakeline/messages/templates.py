"""Build a message from a template and its arguments, and write its parts as text."""

import json
from collections.abc import Callable, Iterable
from functools import lru_cache
from string import Formatter
from typing import Any

# Plain text, or a dictionary in one of three shapes, whose arguments and pieces are parts again:
#   {"template": "Run {run} is late.", "arguments": {"run": "r1"}}
#   {"group": "outcome", "code": "avoided", "english": "Avoided"}
#   {"separator": ", ", "pieces": ["a.csv", "b.csv"]}
Parts = str | dict[str, Any]
# Takes a context and an English text, and gives the translation or None.
Lookup = Callable[[str, str], str | None]

SEPARATOR_CONTEXT = "separator"
_FORMATTER = Formatter()


class Message(str):
    """English text that keeps the parts it was made from."""

    parts: Parts

    def __new__(cls, english: str, parts: Parts) -> "Message":
        self = super().__new__(cls, english)
        self.parts = parts
        return self

    def __reduce__(self) -> tuple[type["Message"], tuple[str, Parts]]:
        return Message, (str.__str__(self), self.parts)

    def __str__(self) -> str:
        return self  # so that `str(error)` can still be translated

    def __add__(self, other: str) -> str:
        return joined([self, other], "") if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> str:
        return joined([other, self], "") if isinstance(other, str) else NotImplemented


def message(template: str, /, **arguments: object) -> str:
    """Fill a template as `str.format` does. An argument that is a message is translated with it."""
    english, kept = [], {}
    for literal, name, spec, conversion in fields_of(template):
        english.append(literal)
        if name is None:
            continue
        value = _FORMATTER.convert_field(arguments[name], conversion)
        text = format(value, spec) if spec else str(value)
        english.append(text)
        kept[name] = parts_of(text)
    return Message("".join(english), {"template": template, "arguments": kept})


def catalogued(text: str) -> str:
    """Give a text from one of Brakeline's data files, such as a clause, as a message with no arguments."""
    return message(as_template(text))


def as_template(text: str) -> str:
    """Give the template that writes exactly this text."""
    return text.replace("{", "{{").replace("}", "}}")


def joined(pieces: Iterable[str], separator: str = ", ") -> str:
    """Join messages and plain text as `str.join` does. The usual separators are translated too."""
    texts = list(pieces)
    return Message(separator.join(texts), {"separator": separator, "pieces": list(map(parts_of, texts))})


def parts_of(text: str) -> Parts:
    """Give a message's parts, or plain text as it is."""
    return text.parts if isinstance(text, Message) else text


def parts_json(text: str | None) -> str | None:
    """Give what a table stores beside an English message, so that it can be translated later."""
    if not isinstance(text, Message):
        return None
    return json.dumps(text.parts, ensure_ascii=False, separators=(",", ":"))


def restored(english: str, stored_parts: str | None) -> str:
    """Give a stored message its parts back. One that was stored without them stays English."""
    return Message(english, json.loads(stored_parts)) if stored_parts else english


def written(parts: Parts, lookup: Lookup) -> str:
    """Write parts as text. What the lookup lacks stays English."""
    if isinstance(parts, str):
        return parts
    if "group" in parts:
        return lookup(parts["group"], parts["code"]) or parts["english"]
    if "pieces" in parts:
        return _written_list(parts["pieces"], parts["separator"], lookup)
    text = []
    for literal, name, _, _ in fields_of(lookup("", parts["template"]) or parts["template"]):
        text.append(literal)
        if name is not None:
            text.append(written(parts["arguments"][name], lookup))
    return "".join(text)


def _written_list(pieces: list[Parts], separator: str, lookup: Lookup) -> str:
    between = lookup(SEPARATOR_CONTEXT, separator) or separator
    text = ""
    for number, piece in enumerate(pieces):
        follows_japanese_sentence = separator == " " and text.endswith("。")
        if number and not follows_japanese_sentence:
            text += between
        text += written(piece, lookup)
    return text


@lru_cache(maxsize=4096)
def fields_of(template: str) -> tuple[tuple[str, str | None, str | None, str | None], ...]:
    """Cut a template into its literal texts, each with the name, format and conversion of the next field."""
    return tuple(_FORMATTER.parse(template))
