"""A scene as pixels: the Gantt chart above, and the machines' wear below."""

import warnings

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.text import Text

from maintgym.envs.scene import JOB, LOST, PM, REPAIR, Scene

_COLOURS = {JOB: "#0072B2", PM: "#009E73", LOST: "#E69F00", REPAIR: "#D55E00"}
_INCHES, _DPI = (8.0, 4.0), 96  # 768 × 384: video codecs want multiples of 16
_LETTERS_ACROSS = 95
_MOST_NAMED = 8  # machines


def as_pixels(scene: Scene) -> np.ndarray:
    """uint8 [height, width, RGB], of one size for every frame."""
    figure = Figure(figsize=_INCHES, dpi=_DPI, facecolor="white")
    chart, wear = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    figure.subplots_adjust(left=0.1, right=0.97, top=0.83, bottom=0.19, hspace=0.12)
    lanes = range(len(scene.machines))
    for lane in lanes:
        bars = [bar for bar in scene.bars if bar.machine == lane]
        spans, colours = (
            [(bar.begin, bar.end - bar.begin) for bar in bars],
            [_COLOURS[bar.kind] for bar in bars],
        )
        edge = 0.6 if len(bars) < 150 else 0.0
        chart.broken_barh(spans, (lane - 0.3, 0.6), facecolors=colours, edgecolor="white", linewidth=edge)
        label = f"{scene.machines[lane][:12]}: {scene.states[lane]}"
        wear.plot(*zip(*scene.wear[lane], strict=True), "-o", markevery=[-1], markersize=4, label=label)
    for bar in scene.bars:
        fits = len(bar.label) <= _LETTERS_ACROSS * (bar.end - bar.begin) / scene.horizon
        if bar.label and fits and len(lanes) <= _MOST_NAMED:
            middle = (bar.begin + bar.end) / 2
            chart.text(middle, bar.machine, bar.label, color="white", size=8, ha="center", va="center")
    if scene.due is not None:
        chart.axvline(scene.due, color="black", linestyle="--", linewidth=1)
        chart.annotate("due", (scene.due, -0.5), (3, -9), textcoords="offset points", size=8)
    named = lanes[:: 1 + (len(lanes) - 1) // _MOST_NAMED]
    chart.set_yticks(named, [scene.machines[lane][:8] for lane in named])
    chart.set(xlim=(0, scene.horizon), ylim=(len(lanes) - 0.5, -0.5))
    top = max(level for line in scene.wear for _, level in line)
    top = max(top, 1.0) if "condition" in scene.wear_name else top or 1.0
    wear.set(ylim=(-0.08 * top, 1.5 * top))
    wear.set_ylabel(scene.wear_name, size=8)
    if len(lanes) <= 3:
        wear.legend(loc="upper left", ncols=3, frameon=False, fontsize=8, borderaxespad=0)
    for panel in (chart, wear):
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
    handles = [Patch(color=colour, label=kind) for kind, colour in _COLOURS.items()]
    chart.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, fontsize=8)
    figure.text(0.1, 0.93, scene.title, size=11)
    waiting = scene.waiting if len(scene.waiting) <= 125 else f"{scene.waiting[:122]}..."
    figure.text(0.1, 0.04, waiting, size=7.5)
    for text in figure.findobj(Text):
        text.set_parse_math(False)
    canvas = FigureCanvasAgg(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())[:, :, :3].copy()
