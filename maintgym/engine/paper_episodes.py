"""Episodes of the papers' problems: what their two kinds share.

One kind runs a machine (`one_machine`), and the other builds a plan for several (`plan_builder`).
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from maintgym.base.compiled import lean
from maintgym.base.randomness import subkey
from maintgym.engine.episodes import SAMPLED, Episodes
from maintgym.engine.generators import RECIPE, draw, drawn_problem, problem_key, recipe_of
from maintgym.engine.observation import (
    MOMENT,
    OPEN,
    TIME,
    VIEW,
    job_table,
    layout_of,
    measure,
    upper_bounds,
    view_of,
    write_jobs,
)
from maintgym.model.machine import Law, laws_of
from maintgym.model.objectives import Prices
from maintgym.model.plan import Plan, plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import nearest_legal

# What all the episodes have in common.
SETUP = np.dtype(
    [("layout", VIEW), ("reward", "i8"), ("start", "f8"), ("waiting_cost", "f8")]
    + [(f"{name}_price", "f8") for name in Prices._fields]
    + [("recipe", RECIPE)]
)
Setup = Any  # one record of SETUP

EPISODE = np.dtype(
    [
        ("moment", MOMENT),
        ("key", "u8"),  # of the seed
        ("number", "i8"),  # of this episode, since the seed
        ("luck", "u8"),  # the key of this episode's attempts
        ("attempts", "i4"),
        ("jobs_left", "i4"),
        ("first_wear", "f8"),
        # The outcome of the last attempt.
        ("wear_after", "f8"),
        ("finished", "i8"),
        ("failures", "f8"),
        ("duration", "f8"),
        ("slowness", "f8"),  # only where the condition is hidden
    ]
)
Episode = Any  # one record of EPISODE


class PaperEpisodes(Episodes):
    """`count` episodes of one problem or, given `env_id`, of the problems drawn into that template."""

    def __init__(
        self,
        problem: Problem,
        count: int,
        env_id: str | None = None,
        reward: int = SAMPLED,
        start: float = 0.0,
    ) -> None:
        self.env_id, self.draws, self.layout = env_id, bool(env_id), layout_of(problem)
        tariff, jobs = tariff_of(problem), len(problem.jobs)
        super().__init__(problem, count, EPISODE, self.layout.size(jobs), 2 * jobs * len(problem.machines))
        self.setup = np.zeros(1, SETUP)
        self.setup["layout"], self.setup["reward"], self.setup["start"] = view_of(problem), reward, start
        self.setup["waiting_cost"] = tariff.waiting_cost(start)
        for name, price in tariff.prices._asdict().items():
            self.setup[f"{name}_price"] = price
        if env_id:
            self.setup["recipe"] = recipe_of(env_id)
        self.laws = laws_of(problem.machines)
        self.tables = np.tile(job_table(problem), (count, 1, 1))
        self.wear = self._room_for_wear(count)
        # The arguments of both kinds' kernels.
        self.arrays: tuple[np.ndarray, ...] = (self.setup, self.laws, self.states, self.tables, self.wear)
        self.arrays += (self.observations, self.masks, self.actions, self.rewards, self.illegal, self.done)

    def problem(self, episode: int) -> Problem:
        if not self.env_id:
            return self.template
        state = self.states[episode]
        numbers = self.tables[episode], state["first_wear"], state["moment"]["due"]
        return drawn_problem(self.env_id, self.template, *numbers)

    def plan(self, episode: int, actions: list[int]) -> Plan:
        last = {action // 2: position for position, action in enumerate(actions)}
        left = self.masks[episode, ::2]
        kept = [actions[position] for position in sorted(last[slot] for slot in last if not left[slot])]
        return plan_of_actions(self.problem(episode), np.array(kept, np.int64), float(self.setup["start"][0]))

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        high = upper_bounds(self.template)
        return np.zeros_like(high), high

    def why_illegal(self, episode: int, action: int) -> str:
        if self.masks[episode, action - action % 2]:
            return "no PM may come before the first job"
        jobs = self.template.jobs
        return f"job {jobs[action // 2 % len(jobs)].name!r} is done"

    @abstractmethod
    def _room_for_wear(self, count: int) -> np.ndarray:
        """The array in which this kind keeps what it knows of its machines' wear."""


def plan_of_actions(problem: Problem, actions: np.ndarray, start: float = 0.0) -> Plan:
    machines, jobs = np.divmod(actions // 2, len(problem.jobs))
    chosen = [machines == machine for machine in range(len(problem.machines))]
    return plan_from(problem, [(jobs[own].tolist(), (actions[own] % 2).tolist()) for own in chosen], start)


@lean
def begin(
    setup: Setup, law: Law, episode: Episode, table: np.ndarray, observation: np.ndarray, mask: np.ndarray
) -> None:
    """Draw the next problem, and write what does not depend on the state of its machines."""
    moment = episode.moment
    episode.number += 1
    episode.luck = subkey(episode.key, 2 * episode.number + 1)
    episode.attempts, episode.jobs_left = 0, table.shape[1]
    moment.wear, moment.due = law.wear, setup.due_price
    if setup.recipe.draws:
        moment.wear, moment.due = draw(setup.recipe, problem_key(episode.key, episode.number), table)
    episode.first_wear, moment.clock, moment.interrupted = moment.wear, setup.start, -1
    for job in range(table.shape[1]):
        table[OPEN, job] = table[TIME, job]
    measure(setup.layout, moment, table[TIME])
    write_jobs(setup.layout, law, moment, table, observation)
    pm_allowed = law.pm_first
    for action in range(len(mask)):
        mask[action] = pm_allowed if action % 2 else 1


@lean
def split_action(action: int) -> tuple[int, int]:
    """`divmod(action, 2)`, whose care for negative numbers would cost a vector step about 2%."""
    return action >> 1, action & 1


@lean
def legal(mask: np.ndarray, action: int) -> int:
    return action if 0 <= action < len(mask) and mask[action] else nearest_legal(mask, action)
