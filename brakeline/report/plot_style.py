"""The look that all plot files share."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl

# As in the pages' charts: Okabe and Ito's colours.
BLUE, ORANGE, GREEN, PINK, INK, SKY = "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#14263a", "#56b4e9"
RED, GREY = "#d55e00", "#566578"
SVG_METADATA = {"Date": None, "Creator": None}

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, so the reader's own fonts draw the Japanese
    "svg.hashsalt": "brakeline",  # the same results give the same bytes
    "text.parse_math": False,  # a dollar sign in a user's name is no formula
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6eaef",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


@contextmanager
def styled(more: Mapping[Any, Any] | None = None) -> Iterator[None]:
    """Draw in the shared style, with further settings of matplotlib's."""
    with mpl.rc_context(_STYLE | dict(more or {})), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in an SVG, fonts only measure the text
        yield
