"""The picture of an agent's learning curve."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from maintgym.report.figures import BLUE, GREY, new_figure

if TYPE_CHECKING:
    from maintgym.agents.trained import TrainedAgent

_LEAST_SHORTFALL = 1e-5


def learning_curve(agent: "TrainedAgent") -> Figure:
    """The score at each checkpoint and, since most of a run is spent close to 1, its distance from 1."""
    steps, scores = (np.array([point[key] for point in agent.curve]) for key in ("steps", "score"))
    against = agent.description["scored_against"]
    figure, (whole, close) = new_figure(1, 2, size=(9, 3.6), sharex=True)
    figure.suptitle(f"{agent.settings['algorithm']} on {agent.environment or agent.description['problem']}")
    whole.plot(steps, scores, "o-", color=BLUE, markersize=3)
    for level, name in ((0, "random"), (1, against)):
        whole.axhline(level, color=GREY, linewidth=0.8, linestyle="--")
        whole.annotate(name, (0, level), (4, 4), textcoords="offset points", color=GREY)
    whole.margins(y=0.1)
    whole.set(xlabel="steps", ylabel="score", xlim=(0, 1.03 * steps[-1]))
    close.plot(steps, np.maximum(1 - scores, _LEAST_SHORTFALL), "o-", color=BLUE, markersize=3)
    close.set(xlabel="steps", ylabel="1 − score", yscale="log")
    close.grid(axis="y", alpha=0.3)
    close.xaxis.set_major_formatter(EngFormatter(sep=""))
    return figure
