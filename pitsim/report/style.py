"""The one Matplotlib style of all figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

_STYLE: Any = {
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#e3e6e8",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "lines.markersize": 4.5,
}


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes in pitsim's style, made without pyplot or a display."""
    with style():
        size = size or ((7.0, 4.0 * rows) if columns == 1 else (9.0, 3.3 * rows))
        figure = Figure(figsize=size)
        return figure, figure.subplots(rows, columns, **options)


@contextmanager
def style() -> Iterator[None]:
    """pitsim's Matplotlib style, leaving the settings of the caller's own plots alone."""
    with matplotlib.rc_context(_STYLE | {"axes.prop_cycle": cycler(color=COLOURS)}):
        yield


def literal(text: str) -> str:
    """Users' text for a label, so that Matplotlib does not read dollar signs as a formula."""
    return text.replace("$", r"\$")
