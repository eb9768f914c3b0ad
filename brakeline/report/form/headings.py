"""The form's words, which stand in Japanese and in English together.

They have their own group of terms, as the official form words some things otherwise than the pages do.
"""

from functools import cache

from brakeline.messages import ENGLISH, label, labels, translate


def in_both(text: str, separator: str = " / ") -> str:
    """Write a message in Japanese and in English. Users' text is written once."""
    japanese, english = translate(text, "ja"), translate(text, ENGLISH)
    return english if japanese == english else f"{japanese}{separator}{english}"


def heading(code: str) -> str:
    """Give one of the form's words by its code in terms/form.toml. An unknown code raises KeyError."""
    if code not in labels()["form"]:
        raise KeyError(code)
    return label("form", code)


@cache
def beside(code: str) -> str:
    """Write one of the form's words in both languages on one line."""
    return in_both(heading(code))


@cache
def stacked(code: str) -> str:
    """Write one of the form's words in both languages, on a line each."""
    return in_both(heading(code), "\n")
