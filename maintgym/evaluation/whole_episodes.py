"""Running a policy as its user would: in the environment's own code, one whole episode after another.

That is right for any policy, whatever it remembers or draws. A run meets the luck that it has in `simulate`.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from maintgym.base.randomness import subkey
from maintgym.engine.observer import Asked, Observer
from maintgym.evaluation.plan_sampled import plan_sampler
from maintgym.evaluation.policy_sampled import Watcher
from maintgym.model.problem import Problem, builds_plans


class Played(NamedTuple):
    totals: tuple[float, float, float]  # cost, PMs, failures
    asked: list[Asked]
    actions: list[int]  # as they were taken, and so legal
    states: list[Any]  # before each action, if they were wanted


def whole_episodes(
    problem: Problem, observer: Observer, key: np.uint64, reward: str = "sampled", states: bool = False
) -> Iterator[Played]:
    # Imported here, so that valuing a solver's answer starts without the environments' kernels.
    from maintgym.envs.arguments import open_episodes

    episodes = open_episodes(
        (problem,), machines=observer.machine_rows, reward=reward, belief=observer.belief
    )
    for run in count():
        episodes.reset()
        episodes.redraw(0, np.uint64(subkey(key, run)))
        observer.reset()
        played, cost, upkeep = Played((0.0, 0.0, 0.0), [], [], []), 0.0, (0.0, 0.0)
        while not episodes.done.item():
            observation, mask = episodes.observations[0].copy(), episodes.masks[0].copy()
            if states:
                played.states.append(episodes.snapshot())
            episodes.actions[0] = action = observer.ask(observation, mask)
            episodes.advance(restart=False)
            played.asked.append((observation, mask, action))
            played.actions.append(episodes.actions.item())
            observer.was_illegal |= episodes.illegal.item()
            cost, upkeep = cost - episodes.rewards.item(), episodes.upkeep(upkeep)
        observer.was_lumped |= episodes.is_lumped()
        yield played._replace(totals=(cost, *upkeep))


def results_in_order(
    problem: Problem, observer: Observer, key: np.uint64, runs: int, smooth: bool = False
) -> np.ndarray:
    """[run, (cost, PMs, failures)]. `smooth` allows less noisy samples with the same mean.

    Where episodes build plans, it gives each plan's value, and else one random run of each.
    """
    from maintgym.engine.paper_episodes import plan_of_actions

    played = islice(whole_episodes(problem, observer, key, "expected" if smooth else "sampled"), runs)
    if smooth or not builds_plans(problem):
        return np.array([episode.totals for episode in played])
    results, runs_by_plan = np.zeros((runs, 3)), defaultdict(list)
    for run, episode in enumerate(played):
        runs_by_plan[tuple(episode.actions)].append(run)
    for actions, its_runs in runs_by_plan.items():
        sample = plan_sampler(problem, plan_of_actions(problem, np.array(actions)))
        for run in its_runs:
            sample(key, run, results[run : run + 1])
    return results


def watch_in_order(problem: Problem, observer: Observer, key: np.uint64, runs: int, watch: Watcher) -> None:
    """Play the episodes, and then show them to `watch` side by side, a step at a time."""
    played = [
        each._replace(asked=[]) for each in islice(whole_episodes(problem, observer, key, states=True), runs)
    ]
    lengths = np.array([len(episode.actions) for episode in played])
    for step in range(lengths.max()):
        going = np.flatnonzero(lengths > step)
        states = [played[run].states[step] for run in going]
        joined = type(states[0])(*map(np.concatenate, zip(*states, strict=True)))
        watch(going, joined, np.array([played[run].actions[step] for run in going]))
