"""A scene as pixels: the Gantt chart above, and the machines' wear below."""

import warnings
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from maintgym.envs.lanes import draw_lane, legend_patches
from maintgym.envs.scene import Scene

_INCHES, _DPI = (8.0, 4.0), 96  # 768 × 384: video codecs want multiples of 16
_MOST_NAMED = 8  # machines


@rc_context({"text.usetex": False, "axes.formatter.use_mathtext": False})  # whatever the user's settings
def as_pixels(scene: Scene) -> np.ndarray:
    """uint8 [height, width, RGB], of one size for every frame."""
    figure = Figure(figsize=_INCHES, dpi=_DPI, facecolor="white")
    chart, wear = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    figure.subplots_adjust(left=0.1, right=0.97, top=0.83, bottom=0.19, hspace=0.12)
    _draw_chart(chart, scene)
    _draw_wear(wear, scene)
    for panel in (chart, wear):
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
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


def _draw_chart(chart: Axes, scene: Scene) -> None:
    lanes, box = range(len(scene.machines)), chart.get_position()
    inches = (box.width * _INCHES[0], box.height * _INCHES[1] / len(lanes))
    for lane in lanes:
        draw_lane(chart, lane, [bar for bar in scene.bars if bar.machine == lane], scene.horizon, inches)
    if scene.due is not None:
        chart.axvline(scene.due, color="black", linestyle="--", linewidth=1, zorder=3.5)
        chart.annotate("due", (scene.due, -0.5), (3, -9), textcoords="offset points", size=8)
    named = lanes[:: 1 + (len(lanes) - 1) // _MOST_NAMED]
    chart.set_yticks(named, [scene.machines[lane][:8] for lane in named])
    chart.set(xlim=(0, scene.horizon), ylim=(len(lanes) - 0.5, -0.5))
    handles = legend_patches(scene.kinds)
    tight: dict[str, Any] = {"columnspacing": 1.2, "handlelength": 1.4, "frameon": False, "fontsize": 8}
    chart.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(handles), **tight)


def _draw_wear(wear: Axes, scene: Scene) -> None:
    for name, state, line in zip(scene.machines, scene.states, scene.wear, strict=True):
        wear.plot(*zip(*line, strict=True), "-o", markevery=[-1], markersize=4, label=f"{name[:12]}: {state}")
    top = max(level for line in scene.wear for _, level in line)
    if "condition" in scene.wear_name or top == 0.0:
        top = max(top, 1.0)
    wear.set(ylim=(-0.08 * top, 1.5 * top))
    wear.set_ylabel(scene.wear_name, size=8)
    if len(scene.machines) <= 4:
        wear.legend(loc="upper left", ncols=4, frameon=False, fontsize=8, borderaxespad=0)
