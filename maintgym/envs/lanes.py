"""The bars of a Gantt chart: their kinds, their looks, and the drawing of one machine's lane.

An episode's render and a plan's chart both draw with this. Idle time has no bar.
"""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.patches import Patch


class Look(NamedTuple):
    colour: str  # Okabe and Ito's, which stay apart under the common kinds of colour blindness
    symbol: str  # in a chart made of text


SETUP, WAITING, PM, JOB, LOST, SLOW, REPAIR = LOOKS = {
    "set-up": Look("#999999", "s"),
    "waiting for a technician": Look("#F0E442", "w"),
    "PM": Look("#009E73", "P"),
    "job": Look("#56B4E9", "="),
    "lost work": Look("#E69F00", "x"),
    "slowdown": Look("#CC79A7", "~"),
    "repair": Look("#D55E00", "R"),
}
_JOB_OUTLINE = "#0072B2"
_BAR = 0.76  # of a lane's height
_LABEL_LENGTHS = (20, 12, 8, 5, 4)
_LETTER = 0.62 / 72  # inches across, for each point of font size


class Bar(NamedTuple):
    machine: int
    kind: str
    begin: float
    end: float
    label: str = ""


def draw_lane(
    axes: "Axes",
    row: int,
    bars: Iterable[Bar],
    span: float,
    inches: tuple[float, float],
    offset: float = 0.0,
) -> None:
    """Draw at y = `row` what lies from time `offset` to `offset + span`, which is x = 0 to `span`.

    `inches` is the lane's (width, height) on the page, which decides where labels fit.
    """
    inside = [
        bar._replace(begin=max(bar.begin - offset, 0.0), end=min(bar.end - offset, span))
        for bar in bars
        if bar.end >= offset and bar.begin < offset + span
    ]
    rim = min(0.5, 100 / max(len(inside), 1))
    for kind in {bar.kind: None for bar in inside}:
        colour = LOOKS[kind].colour
        # Outlines part neighbouring jobs, and keep a PM that takes no time in sight.
        outline, thickness = {JOB: (_JOB_OUTLINE, rim), PM: (colour, 2 * rim)}.get(kind, (colour, 0.0))
        axes.broken_barh(
            [(bar.begin, bar.end - bar.begin) for bar in inside if bar.kind == kind],
            (row - _BAR / 2, _BAR),
            facecolor=colour,
            edgecolor=outline,
            linewidth=thickness,
            zorder=3 if kind == PM else 2,
        )
    named = [bar for bar in inside if bar.label]
    choices = [shortened([bar.label for bar in named], length) for length in _LABEL_LENGTHS]
    for bar, *labels in zip(named, *choices, strict=True):
        _write_label(axes, row, bar, labels, (bar.end - bar.begin) / span * inches[0], _BAR * inches[1])


def legend_patches(kinds: Iterable[str], expected: Sequence[str] = ()) -> list["Patch"]:
    """A legend's entries for these kinds, always in one order. Those in `expected` are called so."""
    from matplotlib.patches import Patch

    shown = set(kinds)
    return [
        Patch(color=look.colour, label=f"expected {kind}" if kind in expected else kind)
        for kind, look in LOOKS.items()
        if kind in shown
    ]


def short(name: str) -> str:
    return name if len(name) <= 20 else name[:19] + "…"


def shortened(names: Sequence[str], length: int) -> list[str]:
    """The names in at most so many letters each, cut so that they still tell each other apart."""
    if max(map(len, names), default=0) <= length:
        return list(names)
    shared = _shared_beginning(names)
    rests = [name[shared:] or name for name in names]
    heads = [rest if len(rest) <= length else _head(rest, length) for rest in rests]
    tails = [rest if len(rest) <= length else "…" + rest[1 - length :] for rest in rests]
    return max(heads, tails, key=lambda labels: len(set(labels)))


def _shared_beginning(names: Sequence[str]) -> int:
    """The length of the whole words with which several names all begin, such as `WO-2026-`."""
    first, last = min(names), max(names)
    ends = [gap.end() for gap in re.finditer(r"[\W_]", first)] if first != last else []
    return max((end for end in ends if first[:end] == last[:end]), default=0)


def _head(name: str, length: int) -> str:
    """A whole first word, such as an order's number, needs no sign that more follows."""
    word = name.split()[0]
    return word if length - 3 <= len(word) <= length else name[: length - 1] + "…"


def _write_label(
    axes: "Axes", row: int, bar: Bar, labels: Sequence[str], width: float, height: float
) -> None:
    """The first of the labels that fits a bar of these inches, in the largest size in which it does."""
    middle = (bar.begin + bar.end) / 2
    for label in labels:
        for size, rotation in ((9, 0), (7, 0), (7, 90), (6, 0), (6, 90)):
            along, across = (height, width) if rotation else (width, height)
            if len(label) * size * _LETTER <= along and size / 72 <= across:
                text = axes.text(middle, row, label, ha="center", va="center", size=size, rotation=rotation)
                text.set(in_layout=False, zorder=4, parse_math=False)
                return
