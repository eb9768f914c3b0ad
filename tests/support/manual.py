"""The fenced blocks of the manual's pages."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]
BEAM_GUIDE = ROOT / "docs/guides/use-it-from-beam-or-a-bi-tool.md"
DASHBOARD_GUIDE = ROOT / "docs/guides/build-a-dashboard.md"


def fenced(page):
    """Each block's info string and text."""
    return re.findall(r"^```(.*)\n((?s:.*?))^```", page.read_text(encoding="utf-8"), re.MULTILINE)


def blocks(page, language):
    return [text for info, text in fenced(page) if info == language]


def commands(text):
    """The words after `brakeline` on each line. Brackets mark a synopsis, which is no command."""
    lines = [line for line in text.replace("\\\n", " ").splitlines() if line.startswith("brakeline ")]
    words = [shlex.split(re.split(r" [>|&]", line)[0], comments=True)[1:] for line in lines]
    return [command for command in words if not any(word.startswith("[") for word in command)]
