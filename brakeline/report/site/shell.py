"""The index page, and the script, style sheet and chart library that it loads."""

import json
import re
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, StrictUndefined

from brakeline.messages import LANGUAGES, label, labels, translate
from brakeline.messages.language import translations
from brakeline.report.site.sentences import default_language
from brakeline.report.site.site_folder import hashed_path

_WEB = files("brakeline.report.site") / "web"
_SCRIPTS = ("text.js", "dom.js", "data.js", "downloads.js", "table.js", "chart.js", "words.js", "parts.js")
_TEMPLATE = re.compile(r'(?<![\w.])t\(\s*("(?:[^"\\]|\\.)*")')
# Has Chromium compile plotly.js as it loads, off the main thread. To other browsers it is a comment.
_COMPILE_HINT = b"//# allFunctionsCalledOnLoad\n"
# `file:` is for a site opened from disk. Plotly styles its charts inline.
CONTENT_POLICY = (
    "default-src 'none'; script-src 'self' file:; style-src 'self' file: 'unsafe-inline'; "
    "img-src data: blob:; media-src 'self' file:; connect-src 'self'; base-uri 'none'; form-action 'none'"
)


class Asset(NamedTuple):
    """A script or style sheet, and its path in the site."""

    path: str
    content: bytes


@cache
def assets() -> dict[str, Asset]:
    """Build the application's script, its style sheet and the chart library."""
    plotly = find_spec("plotly")  # found, not imported: only its copy of plotly.js is wanted
    assert plotly and plotly.origin
    contents = {
        "app.js": _application().encode(),
        "style.css": (_WEB / "style.css").read_bytes(),
        "plotly.js": _COMPILE_HINT
        + (Path(plotly.origin).parent / "package_data" / "plotly.min.js").read_bytes(),
    }
    return {
        name: Asset(hashed_path(f"assets/{Path(name).stem}", content, Path(name).suffix), content)
        for name, content in contents.items()
    }


def templates_in(script: str) -> list[str]:
    """List the templates that a script of the pages gives to `t`. The linter holds each to be a literal."""
    return [json.loads(literal) for literal in _TEMPLATE.findall(script)]


def _terms() -> dict[str, dict[str, dict[str, str]]]:
    """Give the name of each code in each language, by group."""
    groups: dict[str, dict[str, dict[str, str]]] = {}
    for group, codes in labels().items():
        groups[group] = {}
        for code in codes:
            groups[group][code] = {
                language: translate(label(group, code), language) for language in LANGUAGES
            }
    return groups


def _application() -> str:
    """Join the sources into one classic script, since browsers refuse modules from disk."""
    pages = sorted((_WEB / "pages").iterdir(), key=lambda file: file.name)
    sources = [*(_WEB / name for name in _SCRIPTS), *pages, _WEB / "main.js"]
    body = "\n".join(file.read_text("utf-8") for file in sources if file.name.endswith(".js"))
    catalogue = translations("ja")
    japanese = {template: catalogue.get(("", template)) for template in templates_in(body)}
    constants = f"const TERMS = {json.dumps(_terms())};\nconst JAPANESE = {json.dumps(japanese)};"
    return f'(() => {{\n"use strict";\n{constants}\n{body}}})();\n'


def index_page(programme_path: str | None, live: bool, lang: str | None) -> bytes:
    """Write the index page. A live one asks its server for new releases, and waits for the first."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, keep_trailing_newline=True)
    template = environment.from_string((_WEB / "index.html").read_text("utf-8"))
    paths = {name: asset.path for name, asset in assets().items()}
    return template.render(
        assets=paths,
        programme=programme_path or "",
        live=live,
        lang=lang or default_language(),
        policy=CONTENT_POLICY,
    ).encode()
