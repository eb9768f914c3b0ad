"""Choose the language of what is shown, and translate English messages into it.

Messages are written and stored in English, and are translated only as they are shown.
English loads no catalogue.
"""

from collections.abc import Iterable

from brakeline.messages import ENGLISH, LANGUAGES, current_language, locale_language, showing

__all__ = ["ENGLISH", "LANGUAGES", "current_language", "locale_language", "showing", "shown", "translate"]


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
    return translate(text, current_language(), kind)


def shown_cells(cells: Iterable[str]) -> list[str]:
    """Translate a row of a table before it is aligned. No cell may be a user's name for something."""
    return [shown(cell, "text") for cell in cells]
