"""An argument parser whose help and errors are in the language of the running command."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from brakeline.messages import LANGUAGES, Message, catalogued, locale_language, translate

# The texts of argparse itself that a user can meet. It passes each to gettext before it fills it in.
ARGPARSE_TEXTS = (
    "usage: ",
    "positional arguments",
    "options",
    "show this help message and exit",
    "%(prog)s: error: %(message)s\n",
    "argument %(argument_name)s: %(message)s",
    "the following arguments are required: %s",
    "unrecognized arguments: %s",
    "not allowed with argument %s",
    "expected one argument",
    "expected at least one argument",
    "invalid %(type)s value: %(value)r",
    "invalid choice: %(value)r (choose from %(choices)s)",
)


def language_in(words: list[str]) -> str:
    """Find the language of a command line. Help is printed while it is parsed, so this comes first."""
    language = locale_language()
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word == "--":
            break
        name, _, value = word.partition("=")
        if name == "--lang" and (value or following) in LANGUAGES:
            language = value or following
    return language


def _translated(text: str) -> str:
    return translate(text if isinstance(text, Message) else catalogued(text))


class _Formatter(argparse.HelpFormatter):
    def add_text(self, text: str | None) -> None:
        super().add_text(text and _translated(text))

    def _get_help_string(self, action: argparse.Action) -> str | None:
        return action.help and _translated(action.help)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return super()._split_lines(text, width if text.isascii() else width // 2)  # kanji are twice as wide


class TranslatedParser(argparse.ArgumentParser):
    """A parser that translates its help, and the messages of wrong usage."""

    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=_Formatter, **options)

    def error(self, message: str) -> NoReturn:
        with argparse_translated():
            super().error(translate(message))

    def _get_value(self, action: argparse.Action, arg_string: str) -> Any:
        try:
            return super()._get_value(action, arg_string)
        except argparse.ArgumentError as error:
            error.message = translate(error.message)
            raise


@contextmanager
def argparse_translated() -> Iterator[None]:
    """Give argparse our catalogue for a while. Its own gettext domain belongs to the calling program."""
    names = vars(argparse)
    gettext = names["_"]
    names["_"] = lambda text: _translated(text) if text in ARGPARSE_TEXTS else text
    try:
        yield
    finally:
        names["_"] = gettext
