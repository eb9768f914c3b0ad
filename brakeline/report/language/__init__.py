"""Choose the language of what is shown, and translate English messages into it.

Messages are written and stored in English, and are translated only as they are shown.
English loads no catalogue.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

ENGLISH = "en"
LANGUAGES = (ENGLISH, "ja")
_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")
_WINDOWS_LANGUAGES = {0x11: "ja"}
_current = ENGLISH  # not a context variable, because a job's threads print too


def locale_language() -> str:
    """Give the user's language, by the POSIX variables or else by Windows' display language."""
    if os.environ.get("LC_ALL") in ("C", "POSIX"):  # as in gettext, a script's way to ask for English
        return ENGLISH
    names = next(filter(None, map(os.environ.get, _VARIABLES)), None) or _windows_language()
    # LANGUAGE is a list in order of preference, such as "fr:ja:en".
    return next((code for name in names.split(":") if (code := name[:2].lower()) in LANGUAGES), ENGLISH)


def _windows_language() -> str:
    if sys.platform != "win32":
        return ENGLISH
    import ctypes

    primary_language = ctypes.windll.kernel32.GetUserDefaultUILanguage() & 0x3FF
    return _WINDOWS_LANGUAGES.get(primary_language, ENGLISH)


def translate(text: str, language: str, kind: str = "") -> str:
    """Translate a message. Users' own text in it, and whatever the catalogue lacks, stay as they are.

    For a table's cell, `kind` is "text", or the group of its codes in the pages' terms, such as "verdict".
    """
    if language == ENGLISH:
        return text
    from brakeline.report.language.catalogue import catalogue_of

    return catalogue_of(language).translate(text, kind)


def shown(text: str, kind: str = "") -> str:
    """Translate a message into the language of the running command."""
    return translate(text, _current, kind)


def shown_cells(cells: Iterable[str]) -> list[str]:
    """Translate a row of a table before it is aligned. No cell may be a user's name for something."""
    return [shown(cell, "text") for cell in cells]


def current_language() -> str:
    """Give the language of the running command."""
    return _current


@contextmanager
def showing(language: str) -> Iterator[None]:
    """Set the language of `shown` for a while."""
    global _current
    before, _current = _current, language
    try:
        yield
    finally:
        _current = before
