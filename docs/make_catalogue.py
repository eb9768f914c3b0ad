"""Bring brakeline/report/locale/ja.po up to date with the messages in the source, and list what it lacks.

Run it as `python docs/make_catalogue.py`. Each string or f-string of English words gives one template for
each of its sentences. An entry whose comment is "added" is kept, although no single string gives it.
"""

import ast
import re
import sys
from collections.abc import Iterator
from itertools import chain, count, product
from pathlib import Path

import polib

from brakeline.report.language.catalogue import SENTENCE_END

ROOT = Path(__file__).parents[1]
CATALOGUE = ROOT / "brakeline" / "report" / "locale" / "ja.po"
ADDED = "added"
_PACKAGES = ("brakeline", "expectations", "transforms", "pipelines")
# The other strings of these are no messages: they are names to match, help, or the words of written files.
_ERRORS_ONLY = re.compile(
    r"brakeline/(model/tables|report/(form|language|site|spreadsheet|starter/workbooks)|simulate/(?!folder))"
    r"|brakeline/io/(units|sheets/(headings|repeats|words)|tracks/draft)|pipelines/(cli|logs|metrics)"
)
_EDITIONS = "brakeline/model/rules/editions"
# A clause of the two methods is only a number, which an added entry translates.
_GROUND = re.compile(r'\b(?:clause|assumed|reading) = "(?!\w+ method )([A-Za-z\d][^"]*)"')
_NOT_SHOWN_KEYWORDS = {"help", "description", "epilog", "metavar"}
_NOT_SHOWN_CALLS = re.compile(r"re\.\w+|.*\.(info|debug|startswith|endswith|strftime|strptime)|TypeVar|cast")
_WORDS = re.compile(r"(?<![\w%\\-])[A-Za-z][a-z]+[,:;]? | \(?[a-z]{2,}(?![\w=])")
_TEXT, _NUMBER = "\0", "\1"  # stand for the fields until they are numbered
_MOST_WORDINGS = 8


def messages() -> dict[str, str]:
    """Give each template in the source, with the first file that has it."""
    found: dict[str, str] = {}
    for path in sorted(path for package in _PACKAGES for path in (ROOT / package).rglob("*.py")):
        name = path.relative_to(ROOT).as_posix()
        for template in templates_in(path.read_text("utf-8"), errors_only=bool(_ERRORS_ONLY.match(name))):
            found.setdefault(template, name)
    for path in sorted((ROOT / _EDITIONS).glob("*.toml")):
        for ground in _GROUND.findall(path.read_text("utf-8")):
            found.setdefault(ground, f"{_EDITIONS}/{path.name}")
    return found


def templates_in(source: str, errors_only: bool = False) -> Iterator[str]:
    """Give the templates of the messages in one module."""
    tree = ast.parse(source)
    nodes = [node for node in ast.walk(tree) if isinstance(node, ast.Raise)] if errors_only else [tree]
    for text in chain.from_iterable(map(_strings, nodes)):
        for sentence in re.split(rf"{SENTENCE_END}|\n|(?<=[a-z]{{2}})\.(?={_TEXT})|(?<=\S)   +", text):
            if _WORDS.search(sentence):
                yield _numbered(sentence)


def _strings(node: ast.AST) -> Iterator[str]:
    if _is_not_shown(node):
        return
    if _is_text(node):
        inner: list[ast.AST] = []
        yield from _wordings(node, inner)
    elif isinstance(node, ast.AnnAssign):
        inner = [node.value] if node.value else []
    else:
        inner = list(ast.iter_child_nodes(node))
    for child in inner:
        yield from _strings(child)


def _is_not_shown(node: ast.AST) -> bool:
    match node:
        case ast.Expr(ast.Constant()) | ast.Assert() | ast.arg():
            return True
        case ast.keyword(name):
            return name in _NOT_SHOWN_KEYWORDS
        case ast.Call(function):
            return bool(_NOT_SHOWN_CALLS.fullmatch(ast.unparse(function)))
    return False


def _is_text(node: ast.AST) -> bool:
    match node:
        case ast.Constant(str()) | ast.JoinedStr():
            return True
        case ast.BinOp(left, ast.Add(), right) | ast.IfExp(_, left, right):
            return _is_text(left) or _is_text(right)
    return False


def _wordings(node: ast.AST, fields: list[ast.AST]) -> list[str]:
    """Give each wording that an expression can take, and add the expressions of its fields to `fields`."""
    match node:
        case ast.Constant(str(text)):
            return [re.sub(r"%[sdr]\b|\{\w*\}", _TEXT, re.sub(r"\{\w*:[\d.,+]+[fg]?\}", _NUMBER, text))]
        case ast.FormattedValue(_, _, spec) if spec and re.search(r"[,dfg%]'$", ast.unparse(spec)):
            return [_TEXT if re.search(r"%[a-zA-Z]", ast.unparse(spec)) else _NUMBER]
        case ast.FormattedValue(value, -1, None):
            return _wordings(value, fields)
        case ast.IfExp(_, body, other) if _is_text(node):
            return _wordings(body, fields) + _wordings(other, fields)
        case ast.JoinedStr(values):
            return _in_sequence(values, fields)
        case ast.BinOp(left, ast.Add(), right) if _is_text(node):
            return _in_sequence([left, right], fields)
    fields.append(node)
    return [_TEXT]


def _in_sequence(nodes: list[ast.expr], fields: list[ast.AST]) -> list[str]:
    wordings = ["".join(parts) for parts in product(*(_wordings(node, fields) for node in nodes))]
    return wordings[:_MOST_WORDINGS]


def _numbered(sentence: str) -> str:
    sentence = re.sub(f"[{_TEXT}{_NUMBER}]{{2,}}", _TEXT, sentence).strip(" ,;:")
    sentence = re.sub(f"^{_TEXT}(?=[A-Z][a-z ])", "", sentence)  # an earlier sentence, or nothing
    if re.fullmatch(r"\([^()]*\)", sentence):
        sentence = sentence[1:-1]
    numbers = count()
    return re.sub(
        f"[{_TEXT}{_NUMBER}]", lambda field: f"{{{next(numbers)}{':n' * (field[0] == _NUMBER)}}}", sentence
    )


def updated(catalogue: polib.POFile) -> polib.POFile:
    """Give the catalogue with the source's messages, less those that the source no longer has."""
    known = {entry.msgid: entry for entry in catalogue}
    found = messages()
    result = polib.POFile(wrapwidth=0)
    result.header, result.metadata = catalogue.header, catalogue.metadata
    for template, name in found.items():
        translation = known[template].msgstr if template in known else ""
        result.append(polib.POEntry(msgid=template, msgstr=translation, occurrences=[(name, "")]))
    result.extend(entry for entry in catalogue if entry.tcomment == ADDED and entry.msgid not in found)
    return result


def main() -> int:
    """Write the catalogue. Exit with 1 if a message has no translation."""
    before = polib.pofile(str(CATALOGUE))
    after = updated(before)
    CATALOGUE.write_text(str(after), "utf-8", newline="\n")
    kept = {entry.msgid for entry in after}
    for entry in before.translated_entries():
        if entry.msgid not in kept:
            print(f"removed: {entry.msgid}\n         {entry.msgstr}")
    for entry in after.untranslated_entries():
        print(f"to translate: {entry.msgid}")
    return 1 if after.untranslated_entries() else 0


if __name__ == "__main__":
    sys.exit(main())
