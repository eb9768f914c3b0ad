"""The language in which the site opens, and the Japanese of messages that come to it outside a table."""

from collections.abc import Iterable

from brakeline.messages import ENGLISH, current_language, locale_language, translate


def default_language() -> str | None:
    """Give the language of the command or the locale. For English, give None: the browser then chooses."""
    return next((code for code in (current_language(), locale_language()) if code != ENGLISH), None)


def japanese_of(messages: Iterable[str | None]) -> list[tuple[str, str]]:
    """Pair each distinct message with its Japanese, for `stored` in web/text.js. Plain text has none."""
    pairs = {(text, translate(text, "ja")) for text in messages if text}
    return sorted((english, japanese) for english, japanese in pairs if japanese != english)
