"""What every plot stands on: figures that need no display, one palette, and safe saving.

Make a figure with `new_figure`, and finish it with `save_figure`, `figure_svg` or `figure_data_uri`.
Those three draw all text literally, so a job called `$x_$` needs no escaping.
"""

import base64
import io
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, LogFormatterMathtext

from maintgym.base.errors import InputError
from maintgym.files.atomic import replacing
from maintgym.files.outputs import check_output

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW, GREY = PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
    "#7F7F7F",
)
SUFFIXES = (".png", ".svg", ".pdf")
_NO_TEX: Any = {"text.usetex": False, "axes.formatter.use_mathtext": False}  # whatever the user's settings


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (8, 4.5), **subplots: Any
) -> tuple[Figure, Any]:
    """A figure of `size` inches and its axes, as `Figure.subplots` returns them."""
    with rc_context(_NO_TEX):
        figure = Figure(figsize=size, layout="constrained", facecolor="white")
        axes = figure.subplots(rows, columns, **subplots)
    for panel in figure.axes:
        panel.set_prop_cycle(color=PALETTE)
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_axisbelow(True)
    return figure, axes


def check_figure_path(path: str | os.PathLike[str]) -> str:
    """The format that a path asks for."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot save a plot as {path}: end the name with {', '.join(SUFFIXES)}")
    return suffix[1:]


def check_figure_output(path: Path, *, force: bool, inputs: Iterable[Path]) -> None:
    """Call it before long work whose result is to be plotted. A photo or a manual is no plot."""
    check_figure_path(path)
    check_output(path, "plot", lambda old: b"Matplotlib" in old.read_bytes(), force=force, inputs=inputs)


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    kind = check_figure_path(path)
    with replacing(path) as scratch, scratch.open("wb") as file:
        _draw(figure, file, kind)


def figure_svg(figure: Figure) -> str:
    """An `<svg>` element to put straight into an HTML page."""
    buffer = io.BytesIO()
    _draw(figure, buffer, "svg")
    document = buffer.getvalue().decode()
    return document[document.index("<svg") :]


def figure_data_uri(figure: Figure) -> str:
    """The figure as the `src` of an `<img>`, which keeps several figures' ids apart on one page."""
    return "data:image/svg+xml;base64," + base64.b64encode(figure_svg(figure).encode()).decode()


def _draw(figure: Figure, file: IO[bytes], kind: str) -> None:
    for panel in figure.axes:
        # Logarithmic axes label themselves in mathtext, which is about to be turned off.
        for axis in (panel.xaxis, panel.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                axis.set_major_formatter("{x:,g}")
            if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
                axis.set_minor_formatter(_PlainMinorLabels())
    # Fixed ids and no date make the same figure the same file. SVG text is left to the viewer's fonts.
    settings: Any = {"text.parse_math": False, "svg.hashsalt": "maintgym", "svg.fonttype": "none"}
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with rc_context(settings | _NO_TEX), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        for text in figure.findobj(Text):
            text.set(parse_math=False, usetex=False)
        figure.savefig(file, format=kind, dpi=130, metadata=undated)


class _PlainMinorLabels(LogFormatter):
    """Labels the same minor ticks as matplotlib would, as plain numbers."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,g}" if super().__call__(x, pos) else ""
