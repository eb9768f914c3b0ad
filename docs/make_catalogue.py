"""Bring brakeline/messages/ja.po up to date with the messages in the source, and list what it lacks.

Run it as `python -m docs.make_catalogue`.
"""

import ast
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polib

from brakeline.messages import labels
from brakeline.messages.templates import SEPARATOR_CONTEXT, as_template
from brakeline.report.site.shell import templates_in
from pipelines.usage import ARGPARSE_TEXTS

ROOT = Path(__file__).parents[1]
CATALOGUE = ROOT / "brakeline" / "messages" / "ja.po"
_PACKAGES = ("brakeline", "expectations", "transforms", "pipelines")
_SEPARATORS = (", ", "; ", ";", ": ", " and ", " or ")
# The keys of a packaged TOML file whose values are shown to people.
_SHOWN_KEYS = ("clause", "assumed", "reading", "note")

Key = tuple[str, str]  # a context, and the English text


def messages() -> dict[Key, str]:
    """Give each message of the source, with the first file that has it, or with a code's label."""
    found = dict.fromkeys(((SEPARATOR_CONTEXT, separator) for separator in _SEPARATORS), "")
    found |= dict.fromkeys((("", text) for text in ARGPARSE_TEXTS), "argparse")
    for group, codes in labels().items():
        for code, english in codes.items():
            found[group, code] = english
    readers = {".py": _python_templates, ".js": _script_templates, ".toml": _toml_templates}
    for package in _PACKAGES:
        for path in sorted((ROOT / package).rglob("*")):
            if path.suffix in readers and path.parent.name != "terms":
                for template in readers[path.suffix](path):
                    found.setdefault(("", template), path.relative_to(ROOT).as_posix())
    return found


def _python_templates(path: Path) -> Iterator[str]:
    """Give the template of each call of `message`, and each text of `--help`."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        match node:
            case ast.Call(ast.Name("message" | "message_columns"), [ast.Constant(str(template))]):
                yield template
            case ast.Call(ast.Name("message"), [ast.JoinedStr()]):
                raise ValueError(f"{path}:{node.lineno}: an f-string is no template. Pass named arguments.")
            case ast.keyword("help", ast.Constant(str(text))):
                yield as_template(text)


def _script_templates(path: Path) -> Iterator[str]:
    yield from templates_in(path.read_text("utf-8"))


def _toml_templates(path: Path) -> Iterator[str]:
    return _shown_values(tomllib.loads(path.read_text("utf-8")))


def _shown_values(value: Any, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _shown_values(inner, name)
    elif isinstance(value, list):
        for inner in value:
            yield from _shown_values(inner, key)
    elif isinstance(value, str) and key in _SHOWN_KEYS:
        yield as_template(value)


def updated(catalogue: polib.POFile) -> polib.POFile:
    """Give the catalogue with the source's messages, less those that the source no longer has."""
    known = {(entry.msgctxt or "", entry.msgid): entry.msgstr for entry in catalogue}
    result = polib.POFile(wrapwidth=0)
    result.header, result.metadata = catalogue.header, catalogue.metadata
    for (context, english), place in messages().items():
        translation = known.get((context, english), "")
        result.append(
            polib.POEntry(msgctxt=context or None, msgid=english, msgstr=translation, comment=place)
        )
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
