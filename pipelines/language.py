"""Translate what a command prints, so that no command has to choose between languages."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from brakeline.report.language import ENGLISH, locale_language, showing, translate

_FORMATS_FOR_PEOPLE = ("table", "text")
# `show` translates its own cells, as most hold users' text. The others print only an address.
_PRINTED_AS_IT_IS = ("show", "report", "serve")


class _Translating:
    """A text stream that translates each thing that is written to it."""

    def __init__(self, stream: TextIO, language: str) -> None:
        self._stream, self._language = stream, language

    def write(self, text: str) -> int:
        is_progress_bar = text.startswith("\r")
        self._stream.write(text if is_progress_bar else translate(text, self._language))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def printing_in_language(arguments: Namespace) -> Iterator[None]:
    """Print in the language of `--lang` or the locale. Output that a program will read is never changed."""
    language = arguments.lang or locale_language()
    with ExitStack() as stack:
        stack.enter_context(showing(language))
        if language != ENGLISH:
            stack.enter_context(redirect_stderr(cast(TextIO, _Translating(sys.stderr, language))))
            if not _prints_data(arguments):
                stack.enter_context(redirect_stdout(cast(TextIO, _Translating(sys.stdout, language))))
        yield


def _prints_data(arguments: Namespace) -> bool:
    options = vars(arguments)
    is_draft = options.get("draft") or options.get("draft_runlog")
    is_for_programs = options.get("format", "text") not in _FORMATS_FOR_PEOPLE
    return bool(is_draft or is_for_programs or arguments.command in _PRINTED_AS_IT_IS)
