"""Names in the site. A vehicle's id or a run's may be any text, so neither is used as it stands."""

import re

from brakeline.report.site.payload import digest

# Upper case only: two ids that differ in case alone would share a file on Windows or macOS.
_PLAIN = re.compile(r"[A-Z0-9][A-Z0-9-]{0,39}")


def slug(text: str) -> str:
    """Make a part of a file name that is safe on any disk, and differs for different texts."""
    if _PLAIN.fullmatch(text):
        return text
    readable = re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40]
    return f"{readable or 'vehicle'}~{digest(text.encode())[:8]}"


def safe(code: str) -> str:
    """Make a part of a file name from a code, such as a protocol or a scenario."""
    return re.sub(r"[^A-Za-z0-9_-]", "-", code)


def workbook_path(vehicle_id: str, protocol: str) -> str:
    """Name an assessment's result form within the site."""
    return f"workbooks/{slug(vehicle_id)}_{safe(protocol)}.xlsx"
