"""Translate finished English text by finding the catalogue's templates in it.

A text is cut into sentences, and a sentence into clauses at its punctuation. From the left, the longest run
of clauses that fits a template is replaced. A clause that fits none is kept.
"""

import re
import tomllib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache, partial
from importlib.resources import files

import polib

from brakeline.report.language.template import FIELD, Template, hide_quoted_spaces, restore_spaces

Terms = Mapping[str, Mapping[str, str]]

SENTENCE_END = r"(?<!\bfig)(?<![ .])[.?](?: +|$)"
_SENTENCES = re.compile(f"({SENTENCE_END})")
_MARK = re.compile(r"[:;,] +|:$| ?\(|\) ?")
# Brackets that stand apart from other words, unlike those of "6.1(5)" or "log (2).csv".
_BRACKETS = re.compile(r"(?<!\S)\((?:[^()]|\([^()]*\))*\)(?![^\s:;,])")
_INDENT = re.compile(r" *(?:- |\[\d+\] )?")
_LABEL = re.compile(r"[a-z]+  +")
_WORD = re.compile(r"[A-Za-z]+")
_CODE = re.compile(r"(?<![^\s,;(])[A-Za-z]\w*(?![^\s,;:)])")
_PUNCTUATION = {".": "。", "?": "？", ",": "、", ";": "；", ":": "：", "(": "（", ")": "）"}
_FREE_KINDS = ("name", "rest")
# Kinds that take their codes from several groups of the terms. The first group that has a code gives it.
_MIXED_KINDS = {
    "case": ("protocol", "lighting", "variant"),
    "code": ("verdict", "outcome", "basis", "points_basis", "protocol", "lighting", "variant", "check"),
}
# These bound the work on a message that quotes a long list or a whole damaged line.
_LONGEST_SENTENCE = 2000
_MOST_PARTS = 48


class Catalogue:
    """The templates and terms of one language."""

    def __init__(self, entries: Iterable[tuple[str, str]], terms: Terms) -> None:
        templates = [Template(english, translation) for english, translation in entries]
        fixed = {one.english: one.translation for one in templates if not one.kinds}
        # A lone word could be a user's name for something, so it is translated only where that is asked for.
        self._words = {text: fixed.pop(text) for text in list(fixed) if text.isalpha() and text.islower()}
        self._fixed = fixed
        self._labels = tuple({label[0] for one in templates if (label := _LABEL.match(one.english))})
        self._with_rest = [one for one in templates if "rest" in one.kinds.values()]
        self._by_word = _by_rarest_word([one for one in templates if one.kinds])
        self._terms = dict(terms)
        for kind, groups in _MIXED_KINDS.items():
            self._terms[kind] = {k: v for group in reversed(groups) for k, v in terms.get(group, {}).items()}
        self._terms["code"] = {**self._words, **self._terms["code"]}
        self._line = lru_cache(maxsize=8192)(self._translate_line)

    @property
    def kinds(self) -> set[str]:
        """Give the kinds that a translation may ask of a field."""
        return {"", "text", *_FREE_KINDS, *self._terms}

    def translate(self, text: str, kind: str = "") -> str:
        """Translate messages line by line, or a field of the given kind."""
        lines = map(hide_quoted_spaces, text.split("\n"))
        return restore_spaces("\n".join(self._field(x, kind) if kind else self._line(x) for x in lines))

    def _field(self, text: str, kind: str) -> str:
        if kind == "text":
            return self._words.get(text) or self._line(text)
        if not (terms := self._terms.get(kind)):
            return text
        found = _CODE.sub(lambda code: terms.get(code[0], code[0]), text)
        found = found if found == text else re.sub(r";|, ", "、", found)
        return self._line(found) if kind == "code" else found

    def _translate_line(self, line: str) -> str:
        text = _INDENT.sub("", line, count=1)
        indent = line.removesuffix(text)
        # A table's cells are translated before they are aligned. The rest of it is users' text.
        if not _WORD.search(text) or ("  " in text and not text.startswith(self._labels)):
            return line
        return indent + _piecewise(_SENTENCES.split(text), self._sentences)

    def _sentences(self, parts: list[str], start: int) -> tuple[int, str]:
        """Translate the sentence at `start`, with those after it if they are a user's text within it."""
        for end in _ends(parts, start):
            templates = (one for one in self._with_rest if one.literals[-1] or end == len(parts))
            if found := self._first_fit("".join(parts[start:end]), templates):
                return end, found
        return start + 1, self._sentence(parts[start])

    def _sentence(self, sentence: str) -> str:
        if len(sentence) > _LONGEST_SENTENCE:
            return sentence
        words = set(_WORD.findall(sentence))
        templates = [one for word in (*words, "") for one in self._by_word.get(word, ())]
        templates.sort(key=lambda one: (-one.length, one.english))
        return _piecewise(_clauses(sentence), partial(self._longest_fit, templates=templates))

    def _longest_fit(self, parts: list[str], start: int, templates: list[Template]) -> tuple[int, str]:
        """Translate the most clauses from `start` that fit, and give their end."""
        for end in reversed(_ends(parts, start)):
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
            parts = FIELD.split(template.translation)  # text, a field's number, its kind, text, ...
            kinds = parts[2::3]
            done = [self._field(fields[int(n)], kind) for n, kind in zip(parts[1::3], kinds, strict=True)]
            left = (value for value, kind in zip(done, kinds, strict=True) if kind not in _FREE_KINDS)
            if not any(map(template.doubts, left)):
                return "".join(map(str.__add__, parts[::3], [*done, ""]))
        return None


def _clauses(sentence: str) -> list[str]:
    """Cut a sentence at its punctuation. Every second part is a mark."""
    brackets = {at for pair in _BRACKETS.finditer(sentence) for at in (pair.start(), pair.end() - 1)}
    parts, start = [], 0
    for mark in _MARK.finditer(sentence):
        if mark[0].strip() not in "()" or brackets.intersection(range(*mark.span())):
            parts += [sentence[start : mark.start()], mark[0]]
            start = mark.end()
    return [*parts, sentence[start:]]


def _by_rarest_word(templates: list[Template]) -> dict[str, list[Template]]:
    """Index templates by a whole word of each, so that a sentence is tried against only a few."""
    words = [set(re.findall(r"(?<![}A-Za-z:])[A-Za-z]+(?![{A-Za-z])", one.english)) for one in templates]
    counts = Counter(word for some in words for word in some)
    index = defaultdict(list)
    for template, some in zip(templates, words, strict=True):
        index[min(sorted(some), key=counts.__getitem__, default="")].append(template)
    return index


def _ends(parts: list[str], start: int) -> list[int]:
    """Give the places where a message that begins at `start` can end."""
    return [*range(start + 1, min(len(parts), start + _MOST_PARTS), 2), len(parts)]


def _piecewise(parts: list[str], translate_from: Callable[[list[str], int], tuple[int, str]]) -> str:
    """Translate from the left. `translate_from` gives the end of the parts that it took, and their text."""
    pieces, marks, start = [], [], 0
    while start < len(parts):
        end, translation = translate_from(parts, start)
        pieces.append((translation, "".join(parts[start:end])))
        marks += parts[end : end + 1]
        start = end + 1
    return _joined(pieces, marks)


def _joined(pieces: list[tuple[str, str]], marks: list[str]) -> str:
    """Join (translation, English) pieces. A mark becomes Japanese where it touches translated text."""
    changed = [new != old for new, old in pieces]
    if not any(changed):
        marks = [*marks, ""]
        return "".join(old + mark for (_, old), mark in zip(pieces, marks, strict=True))
    text = pieces[0][0]
    for number, mark in enumerate(marks):
        sign = mark.strip()
        is_japanese = (
            changed[number] or (sign not in (".", "?") and changed[number + 1]) or sign in ("(", ")")
        )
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
