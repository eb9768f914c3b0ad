"""Write the parts of the manual that the code declares. `make docs` runs it as `python -m docs.make_tables`.

The table reference is written whole. In any other page, the table after a line `<!-- generated: NAME -->` is
replaced by what the function `GENERATED[NAME]` gives.
"""

import re
from pathlib import Path

from docs import declared
from docs.table_reference import reference

DOCS = Path(__file__).parent
TABLE_REFERENCE = DOCS / "reference" / "tables.md"
GENERATED = {
    "editions": declared.editions,
    "scenarios": declared.scenarios,
    "tolerances": declared.tolerances,
    "warnings": declared.warnings,
    "limits": declared.limits,
}
_MARKED_TABLE = re.compile(r"^(<!-- generated: (\w+) -->\n)(?:\|.*\n)*", re.MULTILINE)


def current_text(page: Path) -> str:
    """Give a page as it should stand, with its generated parts written anew."""
    if page == TABLE_REFERENCE:
        return reference()
    return _MARKED_TABLE.sub(lambda match: match[1] + GENERATED[match[2]](), page.read_text("utf-8"))


def main() -> None:
    """Bring every page up to date."""
    for page in DOCS.rglob("*.md"):
        page.write_text(current_text(page), "utf-8", newline="\n")


if __name__ == "__main__":
    main()
