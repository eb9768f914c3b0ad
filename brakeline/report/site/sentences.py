"""The language of the site, and the Japanese of the English sentences that the tables store.

Every stored sentence reaches the pages through `japanese_of`, and is shown by `stored` in web/text.js.
"""

import re
import tomllib
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.resources import files

from brakeline.report.language import current_language, locale_language, translate

_CLAUSE = re.compile(r"Night method|Bicycle method|UN R\d|False-reaction study|Reading: |Assumed: ")


def default_language() -> str | None:
    """Return "ja" if the command or the locale is Japanese. None leaves the choice to the browser."""
    return "ja" if "ja" in (current_language(), locale_language()) else None


def japanese_of(*sentences: Iterable[str | None]) -> list[tuple[str, str]]:
    """Pair each distinct sentence that has a translation with its Japanese."""
    distinct = sorted({text for some in sentences for text in some if text})
    return [(text, japanese) for text in distinct if (japanese := _translate(text)) != text]


@lru_cache(maxsize=4096)
def _translate(text: str) -> str:
    if (japanese := translate(text, "ja")) != text:
        return japanese
    # A clause is translated word by word, which would garble any other sentence.
    for form, japanese in _phrases()["clause" if _CLAUSE.match(text) else "sentence"].items():
        text = re.sub(form, japanese, text)
    return text


@cache
def _phrases() -> dict[str, dict[str, str]]:
    return tomllib.loads((files("brakeline.report.site") / "phrases.toml").read_text("utf-8"))
