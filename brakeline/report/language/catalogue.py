"""Translate finished English text by finding the catalogue's templates in it.

A text is cut into sentences, and a sentence into clauses at its punctuation. From the left, the longest run
of clauses that fits a template is replaced. A clause that fits none is kept.
"""

import re
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from importlib.resources import files

import polib

from brakeline.report.language.template import Template, hide_quoted_spaces, restore_spaces

Terms = Mapping[str, Mapping[str, str]]

SENTENCE_END = r"(?<!\bfig)(?<!\be\.g)(?<!\bRev)\.(?: +|$)"
_SENTENCES = re.compile(f"({SENTENCE_END})")
_CLAUSES = re.compile(r"([:;,] +|:$|  +| ?(?<!\S)\(|\)(?![^\s:;,]) ?)")
_WORD = re.compile(r"[A-Za-z]+")
_CODE = re.compile(r"(?<![^\s,;(])[A-Za-z]\w*(?![^\s,;:)])")
_PROSE = re.compile(r"(?<!\S)[A-Za-z][a-z]+ [a-z]{2,}(?![^\s,])")
_PUNCTUATION = {".": "。", ",": "、", ";": "。", ":": "：", "(": "（", ")": "）"}
# Kinds that take their codes from several groups of the terms. The first group that has a code gives it.
_MIXED_KINDS = {
    "case": ("protocol", "lighting", "variant"),
    "code": ("verdict", "outcome", "basis", "points_basis", "lighting", "variant", "check", "strategy"),
}
# These bound the work on a message that quotes a long list or a whole damaged line.
_LONGEST_SENTENCE = 2000
_MOST_CLAUSES = 24


class Catalogue:
    """The templates and terms of one language."""

    def __init__(self, entries: Iterable[tuple[str, str]], terms: Terms) -> None:
        templates = [Template(english, translation) for english, translation in entries]
        self._fixed = {one.english: one.translation for one in templates if not one.kinds}
        self._to_line_end = [one for one in templates if "rest" in one.kinds.values()]
        self._by_word = _by_rarest_word([one for one in templates if one.kinds])
        self._terms = dict(terms)
        for kind, groups in _MIXED_KINDS.items():
            self._terms[kind] = {k: v for group in reversed(groups) for k, v in terms.get(group, {}).items()}
        self._line = lru_cache(maxsize=8192)(self._translate_line)

    @property
    def kinds(self) -> set[str]:
        """Give the kinds that a translation may ask of a field."""
        return {"", "text", "rest", *self._terms}

    def translate(self, text: str, kind: str = "text") -> str:
        """Translate a message line by line, or the codes of one kind."""
        return restore_spaces("\n".join(self._field(hide_quoted_spaces(x), kind) for x in text.split("\n")))

    def _field(self, text: str, kind: str) -> str:
        if kind == "text":
            return self._line(text)
        if terms := self._terms.get(kind):
            return _CODE.sub(lambda code: terms.get(code[0]) or terms.get(code[0].lower(), code[0]), text)
        return text

    def _translate_line(self, line: str) -> str:
        text = line.strip(" ")
        if not _WORD.search(text):
            return line
        indent = line[: len(line) - len(line.lstrip(" "))]
        whole = self._first_fit(text, self._to_line_end)
        if whole is None:
            parts = _SENTENCES.split(text)
            whole = _joined([(self._sentence(one), one) for one in parts[::2]], parts[1::2])
        return line if whole == text else indent + whole

    def _sentence(self, sentence: str) -> str:
        if len(sentence) > _LONGEST_SENTENCE:
            return sentence
        words = set(_WORD.findall(sentence))
        templates = [one for word in (*words, "") for one in self._by_word.get(word, ())]
        templates.sort(key=lambda one: (-one.length, one.english))
        parts = _CLAUSES.split(sentence)
        pieces, marks, start = [], [], 0
        while start < len(parts):
            end, translation = self._longest_fit(parts, start, templates)
            pieces.append((translation, "".join(parts[start:end])))
            marks += parts[end : end + 1]
            start = end + 1
        return _joined(pieces, marks)

    def _longest_fit(self, parts: list[str], start: int, templates: list[Template]) -> tuple[int, str]:
        """Translate the most clauses from `start` that fit, and give their end. Odd parts are marks."""
        ends = range(min(len(parts), start + 2 * _MOST_CLAUSES - 1), start, -2)
        for end in dict.fromkeys([len(parts), *ends]):
            text = "".join(parts[start:end])
            if not text or text.count("(") != text.count(")"):
                continue
            if found := self._fixed.get(text) or self._first_fit(text, templates):
                return end, found
        return start + 1, parts[start]

    def _first_fit(self, text: str, templates: Iterable[Template]) -> str | None:
        for template in templates:
            if (fields := template.fields_in(text)) is None:
                continue
            done = {number: self._field(value, template.kinds[number]) for number, value in fields.items()}
            left = (value for number, value in done.items() if template.kinds[number] != "rest")
            if not (template.is_vague and any(map(_PROSE.search, left))):
                return template.filled(done)
        return None


def _by_rarest_word(templates: list[Template]) -> dict[str, list[Template]]:
    """Index templates by a whole word of each, so that a sentence is tried against only a few."""
    words = [set(re.findall(r"(?<![}A-Za-z:])[A-Za-z]+(?![{A-Za-z])", one.english)) for one in templates]
    counts = Counter(word for some in words for word in some)
    index = defaultdict(list)
    for template, some in zip(templates, words, strict=True):
        index[min(sorted(some), key=counts.__getitem__, default="")].append(template)
    return index


def _joined(pieces: list[tuple[str, str]], marks: list[str]) -> str:
    """Join (translation, English) pieces. A mark becomes Japanese where it touches translated text."""
    changed = [new != old for new, old in pieces]
    if not any(changed):
        marks = [*marks, ""]
        return "".join(old + mark for (_, old), mark in zip(pieces, marks, strict=True))
    text = pieces[0][0]
    for number, mark in enumerate(marks):
        sign = mark.strip()
        is_japanese = changed[number] or (sign != "." and changed[number + 1]) or sign in ("(", ")")
        text += (_PUNCTUATION.get(sign, mark) if is_japanese else mark) + pieces[number + 1][0]
    return text


@cache
def catalogue_of(language: str) -> Catalogue:
    """Load a language's gettext catalogue, with the terms that the pages use."""
    entries = polib.pofile((files("brakeline.report") / "locale" / f"{language}.po").read_text("utf-8"))
    groups = tomllib.loads((files("brakeline.report.site") / "web" / "terms.toml").read_text("utf-8"))
    terms = {
        group: {code: pair[1] for code, pair in codes.items() if isinstance(pair, list)}
        for group, codes in groups.items()
    }
    pairs = ((one.msgid, one.msgstr) for one in entries.translated_entries() if one.msgstr != one.msgid)
    return Catalogue(pairs, terms)
