"""Matplotlib figures in the pages' style, embedded as SVG whose text stays text."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from markupsafe import Markup, escape

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Told apart with every common kind of colour blindness (Okabe and Ito); lines differ in dashes too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
INK, MUTED, GRID = "#1c2530", "#566270", "#e3e7ec"
PAGE_WIDTH_IN = 9.0

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a task called "$5 to $10" is not a formula
    "svg.fonttype": "none",
    "svg.hashsalt": "trunkml",  # the same figure gives the same bytes
    "font.size": 9,
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
}


@contextmanager
def new_figure(height_in: float = 3.0, width_in: float = PAGE_WIDTH_IN) -> Iterator["Figure"]:
    """A figure in the pages' style, whatever the user's own. Draw and call `to_svg` inside the block."""
    import matplotlib.style
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    lines: dict[Any, Any] = {"axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES)}
    with matplotlib.style.context(["default", _STYLE | lines]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def to_svg(figure: "Figure", description: str) -> Markup:
    """The figure as an inline SVG element. Screen readers read `description`."""
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    body = buffer.getvalue().partition("<svg")[2].partition(">")[2]
    # Inline, matplotlib's style sheet would reach the whole page, and its group ids would repeat.
    body = re.sub(r"<style.*?</style>", "", body, count=1, flags=re.DOTALL)
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    width, height = 72 * figure.get_size_inches()
    return Markup(
        f'<svg class="plot" role="img" aria-label="{escape(description)}" viewBox="0 0 {width:g} {height:g}" '
        f'style="max-width:{width * 1.5:.0f}px">{body}'
    )
