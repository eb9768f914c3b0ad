"""The language of the site, and the Japanese of the English sentences that the tables store.

Every stored sentence reaches the pages through `japanese_of`, and is shown by `stored` in web/text.js.
"""

import locale
import os
import re
import tomllib
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.resources import files

_CLAUSE = re.compile(r"Night method|Bicycle method|UN R\d|False-reaction study|Reading: |Assumed: ")


def default_language() -> str | None:
    """Return "ja" under a Japanese locale. Otherwise None, which leaves the choice to the browser."""
    variables = (os.environ.get(name) for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))
    name = next(filter(None, variables), None) or locale.setlocale(locale.LC_CTYPE)
    return "ja" if name.lower().startswith("ja") else None


def japanese_of(*sentences: Iterable[str | None]) -> list[tuple[str, str]]:
    """Pair each distinct sentence that has a translation with its Japanese."""
    distinct = sorted({text for some in sentences for text in some if text})
    return [(text, japanese) for text in distinct if (japanese := _translate(text)) != text]


@lru_cache(maxsize=4096)
def _translate(text: str) -> str:
    # A clause is translated word by word, which would garble any other sentence.
    for form, japanese in _phrases()["clause" if _CLAUSE.match(text) else "sentence"].items():
        text = re.sub(form, japanese, text)
    return text


@cache
def _phrases() -> dict[str, dict[str, str]]:
    return tomllib.loads((files("brakeline.report.site") / "phrases.toml").read_text("utf-8"))
