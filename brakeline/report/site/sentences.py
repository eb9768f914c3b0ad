"""The language of the site, and the Japanese of the English sentences that the tables store.

Every stored sentence reaches the pages through `japanese_of`, and is shown by `stored` in web/text.js.
"""

from collections.abc import Iterable

from brakeline.report.language import ENGLISH, current_language, locale_language, translate

CREWS_CALL = "operator"  # the check whose `detail` is the crew's own text, which is never translated


def default_language() -> str | None:
    """Give the language of the command or the locale. For English, give None: the browser then chooses."""
    return next((code for code in (current_language(), locale_language()) if code != ENGLISH), None)


def japanese_of(*sentences: Iterable[str | None]) -> list[tuple[str, str]]:
    """Pair each distinct sentence that has a translation with its Japanese."""
    distinct = sorted({text for some in sentences for text in some if text})
    return [(text, japanese) for text in distinct if (japanese := translate(text, "ja")) != text]
