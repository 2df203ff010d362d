"""The arguments that the single and the vector environments share."""

import math
from functools import partial
from numbers import Real

from gymnasium import spaces

from maintgym.base.errors import InputError, suggest, whole_number
from maintgym.base.limits import MAX_MACHINES
from maintgym.engine.episodes import REWARDS, Episodes
from maintgym.engine.generators import machine_rows, template_of
from maintgym.engine.one_machine import MachineEpisodes
from maintgym.engine.plan_builder import PlanEpisodes
from maintgym.engine.shop import any_shop
from maintgym.model.problem import Problem, builds_plans, check_problem, is_shop
from maintgym.model.scope import EVERYTHING

SCOPE = EVERYTHING
RENDER_MODES = ["ansi", "rgb_array"]


def open_episodes(
    count: int,
    name: str | None,
    jobs: int | None,
    machines: int | None,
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
    if machines is not None and name != "AnyShop":
        raise InputError(f"machines={machines!r} is for AnyShop, where the number of machines is drawn")
    template = check_problem(problem) if name is None or problem is not None else template_of(name, jobs)
    SCOPE.check(template, "an environment")
    if start and (is_shop(template) or builds_plans(template)):
        raise InputError(f"several machines, and shops, begin at time 0, so start cannot be {start!r}")
    drawn, code = name if problem is None else None, REWARDS.index(reward)
    if is_shop(template):
        rows = machine_rows(name, template)
        if machines is not None:
            rows = whole_number("machines", machines, len(template.machines), MAX_MACHINES)
        return _shop_episodes(template, count, drawn, rows, code, render_mode)
    kind = PlanEpisodes if builds_plans(template) else MachineEpisodes
    return kind(template, count, drawn, code, float(start))


def _shop_episodes(
    template: Problem, count: int, drawn: str | None, rows: int, reward: int, render_mode: str | None
) -> Episodes:
    # Imported here, so that the papers' environments start without the shop's engine.
    from maintgym.engine.shop.foreign import check_visible
    from maintgym.engine.shop.shop_episodes import ShopEpisodes

    check_visible(template)
    episodes = partial(ShopEpisodes, template, count, reward, rows, logs=render_mode is not None)
    if drawn == "AnyShop":
        return episodes(generator=partial(any_shop.any_shop, jobs=len(template.jobs), machines=rows))
    return episodes(family=drawn)


def spaces_of(episodes: Episodes) -> tuple[spaces.Box, spaces.Discrete]:
    """The observation and action spaces of one episode."""
    return spaces.Box(*episodes.bounds()), spaces.Discrete(episodes.masks.shape[1])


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
