"""Text for people: a template and its arguments, which is translated before it is formatted.

A message is its English text, so it can be stored, compared and raised like any string. It also keeps its
parts, from which `translate` writes it in another language. Plain strings are users' text, and never change.
"""

from brakeline.messages.language import (
    ENGLISH,
    LANGUAGES,
    current_language,
    locale_language,
    say,
    showing,
    translate,
)
from brakeline.messages.templates import Message, catalogued, joined, message, parts_json, restored
from brakeline.messages.vocabulary import label, labels, term, terms

__all__ = [
    "ENGLISH",
    "LANGUAGES",
    "Message",
    "catalogued",
    "current_language",
    "joined",
    "label",
    "labels",
    "locale_language",
    "message",
    "parts_json",
    "restored",
    "say",
    "showing",
    "term",
    "terms",
    "translate",
]
