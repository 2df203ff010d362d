"""The arguments that the single and the vector environments share."""

import math
from numbers import Real

import numpy as np
from gymnasium import spaces

from maintgym.base.errors import InputError, suggest
from maintgym.engine.episodes import REWARDS, Episodes
from maintgym.engine.generators import template_of
from maintgym.engine.observation import upper_bounds
from maintgym.engine.one_machine import MachineEpisodes
from maintgym.engine.plan_builder import PlanEpisodes
from maintgym.model.problem import Problem, check_problem

RENDER_MODES = ["ansi", "rgb_array"]


def open_episodes(
    count: int,
    name: str | None,
    jobs: int | None,
    problem: Problem | str | None,
    start: float,
    reward: str,
    render_mode: str | None,
) -> Episodes:
    if reward not in REWARDS:
        raise InputError(f"unknown reward {reward!r}; {suggest(reward, REWARDS)}")
    if render_mode is not None and render_mode not in RENDER_MODES:
        raise InputError(f"unknown render_mode {render_mode!r}; {suggest(render_mode, RENDER_MODES)}")
    if isinstance(start, bool) or not isinstance(start, Real) or not 0 <= float(start) < math.inf:
        raise InputError(f"start must be a time from 0 up, not {start!r}")
    if problem is not None and jobs is not None:
        raise InputError(f"give jobs={jobs!r} or a problem, not both: a problem has its own jobs")
    template = check_problem(problem) if name is None or problem is not None else template_of(name, jobs)
    if len(template.machines) > 1 and start:
        raise InputError(f"several machines begin at time 0, so start cannot be {start!r}")
    kind = PlanEpisodes if len(template.machines) > 1 else MachineEpisodes
    return kind(template, count, name if problem is None else None, REWARDS.index(reward), float(start))


def spaces_of(episodes: Episodes) -> tuple[spaces.Box, spaces.Discrete]:
    """The observation and action spaces of one episode."""
    high = upper_bounds(episodes.template)
    return spaces.Box(np.zeros_like(high), high), spaces.Discrete(episodes.masks.shape[1])


def refuse_illegal(episodes: Episodes, episode: int, action: int) -> None:
    """Raise an InputError that says why this action is illegal, if it is."""
    mask, jobs = episodes.masks[episode], episodes.template.jobs
    if not 0 <= action < len(mask):
        reason = f"actions run from 0 to {len(mask) - 1}"
    elif not mask[action - action % 2]:
        reason = f"job {jobs[action // 2 % len(jobs)].name!r} is done"
    elif not mask[action]:
        reason = "no PM may come before the first job"
    else:
        return
    where = f" in environment {episode}" if len(episodes.masks) > 1 else ""
    raise InputError(f"action {action} is illegal{where}: {reason}. Choose among action_masks()")
