"""Choose the language of what is shown, and translate messages into it. English loads no catalogue."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TextIO

from brakeline.messages.templates import Message, written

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


def current_language() -> str:
    """Give the language of the running command."""
    return _current


@contextmanager
def showing(language: str) -> Iterator[None]:
    """Set the language of the running command for a while."""
    global _current
    before, _current = _current, language
    try:
        yield
    finally:
        _current = before


def translate(text: str, language: str | None = None) -> str:
    """Write a message in a language, by default the running command's. Plain text is never changed."""
    language = language or _current
    if language == ENGLISH or not isinstance(text, Message):
        return str.__str__(text)
    catalogue = translations(language)
    return written(text.parts, lambda context, english: catalogue.get((context, english)))


def say(text: str = "", *, end: str = "\n", file: TextIO | None = None, flush: bool = False) -> None:
    """Print a message in the language of the running command."""
    print(translate(text), end=end, file=file, flush=flush)


@cache
def translations(language: str) -> dict[tuple[str, str], str]:
    """Read a language's gettext catalogue, by context and English text."""
    import polib

    entries = polib.pofile(str(Path(__file__).with_name(f"{language}.po"))).translated_entries()
    return {(entry.msgctxt or "", entry.msgid): entry.msgstr for entry in entries}
