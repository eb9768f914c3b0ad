"""The language in which the site opens, and how messages are written for it."""

from collections.abc import Iterable

from brakeline.messages import ENGLISH, Message, current_language, labels, locale_language, translate
from brakeline.messages.templates import written


def default_language() -> str | None:
    """Give the language of the command or the locale. For English, give None: the browser then chooses."""
    return next((code for code in (current_language(), locale_language()) if code != ENGLISH), None)


def in_words(text: str) -> str:
    """Write a message in English with the label of each code, such as "Not activated"."""
    if not isinstance(text, Message):
        return text
    return written(text.parts, lambda group, code: labels().get(group, {}).get(code))


def japanese_of(messages: Iterable[str | None]) -> list[tuple[str, str]]:
    """Pair each distinct message with its Japanese, for `stored` in web/text.js. Plain text has none."""
    pairs = {(text, translate(text, "ja")) for text in messages if text}
    return sorted((english, japanese) for english, japanese in pairs if japanese != english)
