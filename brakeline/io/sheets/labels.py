"""Read what the official form states above its tables: `label: value` lines, and titles."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.words import MEANINGS
from brakeline.io.text import fold, narrow
from brakeline.model.case import SYSTEMS
from brakeline.model.rules.book import RuleBook

_LABELS = Headings(dict.fromkeys(("vehicle_id", "name", "protocol", "lighting", "test_date", "track"), ""))
_NUMBERING = re.compile(r"^[-\s※]*(?:\(\d+\)|第\d+日|day \d+)?\s*", re.IGNORECASE)
_SECOND_LABEL = re.compile(r"\s(?=(?:場所|place)\s?[:：])", re.IGNORECASE)
_COLON = re.compile("[:：]")
_UNFILLED = re.compile(r"[\s_/()（）年月日]*")


def read_labels(cells: Sequence[str]) -> dict[str, str]:
    """Read a row's labelled values. Each follows its label in the same cell, or fills the next one."""
    filled = [cell for cell in cells if cell]
    stated: dict[str, str] = {}
    taken = False
    for cell, following in zip_longest(filled, filled[1:], fillvalue=""):
        if taken:
            taken = False
            continue
        for part in _SECOND_LABEL.split(cell):
            label, *rest = _COLON.split(part, maxsplit=1)
            found = _LABELS.find(_NUMBERING.sub("", narrow(label)))
            # Without a colon, a label among many cells is a heading of some other table.
            if not found or (not rest and len(filled) > 2):
                continue
            value = "".join(rest).strip()
            if not value and cell.endswith(part) and not (len(filled) > 2 and _is_label(following)):
                value, taken = following, True
            if not _UNFILLED.fullmatch(value):
                stated[found[0]] = value
    return stated


def _is_label(text: str) -> bool:
    label, *rest = _COLON.split(text, maxsplit=1)
    return bool(rest) and (not rest[0] or _LABELS.find(label) is not None)


def read_title(text: str, rules: RuleBook) -> dict[str, str]:
    """Read a title such as `(3) CBF の AEBS 試験`. Words that contradict are both kept, to be refused."""
    plain = narrow(text).lower()
    stated = {}
    for field, names in _title_words(rules).items():
        found = {name for name in names if re.search(rf"\b{re.escape(name.lower())}\b", plain, re.ASCII)}
        if field in ("lighting", "variant"):
            found |= _spelt_otherwise(field, text) & names
        if found:
            stated[field] = " and ".join(sorted(found))
    if not {"scenario", "system"} <= stated.keys():
        stated.pop("variant", None)  # "fast" is an everyday word
    if "variant" not in stated and re.search("部分評価|partial test", plain):
        stated["variant"] = text
    return stated


def _title_words(rules: RuleBook) -> dict[str, set[str]]:
    words: dict[str, set[str]] = {
        "scenario": set(),
        "system": set(SYSTEMS),
        "lighting": set(),
        "variant": set(),
    }
    for protocol in rules.editions:
        words["scenario"].update(name for name in rules.scenarios(protocol) if len(name) > 1)
        words["lighting"].update(rules.lightings(protocol))
        words["variant"].update(rules.variants(protocol))
    return words


def _spelt_otherwise(field: str, title: str) -> set[str]:
    """Give the words that a title has in other spellings. Those of two letters are too common to count."""
    folded = fold(title)
    return {word for spelling, word in MEANINGS[field].items() if len(spelling) > 2 and spelling in folded}
