"""The arguments that the single and the vector environments share."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from gymnasium import spaces

from maintgym.base.errors import InputError, suggest, whole_number
from maintgym.base.limits import MAX_MACHINES
from maintgym.engine.episodes import REWARDS, Episodes
from maintgym.engine.generators import (
    BuiltInGenerator,
    Problems,
    as_problem,
    example_of,
    generator_of,
    machine_rows,
)
from maintgym.engine.one_machine import MachineEpisodes
from maintgym.engine.plan_builder import PlanEpisodes
from maintgym.engine.shop import any_shop
from maintgym.model.machine import is_hidden
from maintgym.model.problem import builds_plans, is_shop
from maintgym.model.scope import EVERYTHING

SCOPE = EVERYTHING
RENDER_MODES = ["ansi", "rgb_array"]


def problems_from(name: str | None, jobs: int | None, problem: Any, problems: Any) -> Problems:
    """Either argument takes one problem, several or a generator. Without them the family is drawn."""
    if problem is not None and problems is not None:
        raise InputError("give problem or problems, not both")
    given = problems if problem is None else problem
    if given is None and name is not None:
        return generator_of(name, jobs)
    if jobs is not None:
        raise InputError(f"give jobs={jobs!r} or a problem, not both: a problem has its own jobs")
    if callable(given):
        return given
    if not isinstance(given, list | tuple):
        return (as_problem(given),)
    if not given:
        raise InputError("the list of problems is empty")
    return tuple(map(as_problem, given))


def open_episodes(
    problems: Problems,
    count: int = 1,
    *,
    name: str | None = None,
    machines: int | None = None,
    start: float = 0.0,
    reward: str = "sampled",
    belief: bool = True,
    render_mode: str | None = None,
) -> Episodes:
    if reward not in REWARDS:
        raise InputError(f"unknown reward {reward!r}; {suggest(reward, REWARDS)}")
    if render_mode is not None and render_mode not in RENDER_MODES:
        raise InputError(f"unknown render_mode {render_mode!r}; {suggest(render_mode, RENDER_MODES)}")
    if isinstance(start, bool) or not isinstance(start, Real) or not 0 <= float(start) < math.inf:
        raise InputError(f"start must be a time from 0 up, not {start!r}")
    template, code = example_of(problems), REWARDS.index(reward)
    SCOPE.check(template, "an environment")
    if start and (is_shop(template) or builds_plans(template)):
        raise InputError(f"several machines, and shops, begin at time 0, so start cannot be {start!r}")
    if belief not in (True, False) or not (belief or is_hidden(template.machines[0])):
        raise InputError(f"belief={belief!r} cannot be given: it may be False where the condition is hidden")
    if not is_shop(template):
        if machines is not None:
            raise InputError(f"machines={machines!r} is for shops, whose observations can have room for more")
        kind = PlanEpisodes if builds_plans(template) else MachineEpisodes
        return kind(problems, count, code, float(start), belief, template)
    # Imported here, so that the papers' environments start without the shop's engine.
    from maintgym.engine.shop.shop_episodes import ShopEpisodes

    rows = max(machine_rows(problems, template), any_shop.MACHINES if name == "AnyShop" else 1)
    if machines is not None:
        rows = whole_number("machines", machines, len(template.machines), MAX_MACHINES)
        if isinstance(problems, BuiltInGenerator):
            problems = replace(problems, machines=rows)
    episodes = ShopEpisodes(problems, template, count, code, rows, logs=render_mode is not None)
    episodes.check(template)
    return episodes


def spaces_of(episodes: Episodes) -> tuple[spaces.Box, spaces.Discrete]:
    """The observation and action spaces of one episode."""
    return spaces.Box(*episodes.bounds), spaces.Discrete(episodes.masks.shape[1])


def check_options(options: Any, known: tuple[str, ...]) -> None:
    if not isinstance(options, Mapping):
        raise InputError(f"the options of reset must be a dict, not {options!r}")
    for key in options:
        if key not in known:
            raise InputError(f"reset has no option {key!r}; {suggest(key, known)}")


def refuse_illegal(episodes: Episodes, episode: int, action: int) -> None:
    """Raise an InputError that says why this action is illegal, if it is."""
    mask = episodes.masks[episode]
    if not 0 <= action < len(mask):
        reason = f"actions run from 0 to {len(mask) - 1}"
    elif not mask[action]:
        reason = episodes.why_illegal(episode, action)
    else:
        return
    where = f" in environment {episode}" if len(episodes.masks) > 1 else ""
    raise InputError(f"action {action} is illegal{where}: {reason}. Choose among action_masks()")
