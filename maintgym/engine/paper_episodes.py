"""Episodes of the papers' problems: what their two kinds share.

One kind runs a machine (`one_machine`), and the other builds a plan for several (`plan_builder`).
"""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from maintgym.base.compiled import lean
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.episodes import COMMON_FIELDS, SAMPLED, Episodes
from maintgym.engine.generators import (
    RECIPE,
    Problems,
    draw,
    drawn_problem,
    example_of,
    problem_key,
    recipe_of,
)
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
from maintgym.model.machine import Law, is_hidden
from maintgym.model.objectives import Prices
from maintgym.model.plan import Plan, plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States, nearest_legal

# What is known of a problem, apart from its jobs and its machines.
SETUP = np.dtype(
    [("layout", VIEW), ("reward", "i8"), ("start", "f8"), ("waiting_cost", "f8")]
    + [(f"{name}_price", "f8") for name in Prices._fields]
)
Setup = Any  # one record of SETUP

EPISODE = np.dtype(
    [
        *COMMON_FIELDS,
        ("moment", MOMENT),
        ("luck", "u8"),  # the key of this episode's attempts
        ("attempts", "i4"),
        ("jobs_left", "i4"),
        ("first_wear", "f8"),
        # The outcome of the last attempt.
        ("wear_after", "f8"),
        ("finished", "i4"),
        ("pm", "i4"),  # only where the condition is hidden
        ("failures", "f8"),
        ("duration", "f8"),
        ("slowness", "f8"),  # likewise
    ]
)
Episode = Any  # one record of EPISODE


class PaperEpisodes(Episodes):
    def __init__(
        self,
        problems: Problems,
        count: int,
        reward: int = SAMPLED,
        start: float = 0.0,
        belief: bool = True,
        template: Problem | None = None,
    ) -> None:
        template = template or example_of(problems)
        self.layout, self.start, jobs = layout_of(template, belief), start, len(template.jobs)
        actions = 2 * jobs * len(template.machines)
        super().__init__(problems, template, count, EPISODE, self.layout.size(jobs), actions)
        self._belief, self._is_hidden = belief, is_hidden(template.machines[0])
        self._recipes = np.array([recipe_of(self.family)] if self.family else [], RECIPE)
        self.tables = np.tile(job_table(template), (count, 1, 1))
        self.wear: np.ndarray = np.zeros(0)
        self._stock(partial(_facts_of, reward=reward, start=start, belief=belief))

    def plan(self, episode: int, actions: list[int]) -> Plan:
        last = {action // 2: position for position, action in enumerate(actions)}
        left = self.masks[episode, ::2]
        kept = [actions[position] for position in sorted(last[slot] for slot in last if not left[slot])]
        return plan_of_actions(self.problem(episode), np.array(kept, np.int64), self.start)

    def why_illegal(self, episode: int, action: int) -> str:
        if self.masks[episode, action - action % 2]:
            return "no PM may come before the first job"
        jobs = self.problem(episode).jobs
        return f"job {jobs[action // 2 % len(jobs)].name!r} is done"

    def redraw(self, episode: int, key: np.uint64) -> None:
        self.states["luck"][episode] = key
        if self._is_hidden:
            chances = np.cumsum(self.wear[episode, 0])
            condition = np.searchsorted(chances, uniform(np.uint64(subkey(key, -2)), 0) * chances[-1])
            self.states["moment"]["wear"][episode] = condition

    def upkeep(self, before: tuple[float, float]) -> tuple[float, float]:
        return before[0] + self.actions.item(0) % 2, before[1] + self.states["failures"].item(0)

    def snapshot(self) -> States:
        moments = self.states["moment"].copy()
        belief = self.wear[:, 0].copy() if self._is_hidden else np.zeros((len(moments), 0))
        left = self.tables[:, OPEN] > 0
        return States(left, moments["wear"], moments["clock"], moments["interrupted"], belief)

    def _take_from_shelf(self, rows: np.ndarray, places: np.ndarray) -> None:
        setups, tables = self.shelf.facts
        self.tables[rows] = tables[places]
        self._make_room_for_wear()
        # The arguments of both kinds' kernels.
        self.arrays: tuple[np.ndarray, ...] = (self._recipes, setups, self.shelf.laws, self.states)
        self.arrays += (self.tables, self.wear, self.observations, self.masks, self.actions)
        self.arrays += (self.rewards, self.illegal, self.done)

    def _drawn_problem(self, episode: int) -> Problem:
        state = self.states[episode]
        numbers = self.tables[episode], state["first_wear"], state["moment"]["due"]
        return drawn_problem(str(self.family), self.template, *numbers)

    def _misfit(self, problem: Problem) -> str:
        layouts = layout_of(self.template), layout_of(problem)
        ours, theirs = ({*layout.context, *layout.row} for layout in layouts)
        return (
            f"their observations differ in {', '.join(sorted(ours ^ theirs)[:4])}" if ours != theirs else ""
        )

    def _bounds(self, problems: tuple[Problem, ...]) -> tuple[np.ndarray, np.ndarray]:
        high = np.max([upper_bounds(problem, self._belief) for problem in problems], axis=0)
        return np.zeros_like(high), high

    @abstractmethod
    def _make_room_for_wear(self) -> None:
        """See that `wear`, where this kind keeps what it knows of its machines, suits the shelf's laws."""


def _facts_of(problem: Problem, reward: int, start: float, belief: bool) -> tuple[Setup, np.ndarray]:
    tariff, setup = tariff_of(problem), np.zeros(1, SETUP)[0]
    setup["layout"], setup["reward"], setup["start"] = view_of(problem, belief), reward, start
    setup["waiting_cost"] = tariff.waiting_cost(start)
    for name, price in tariff.prices._asdict().items():
        setup[f"{name}_price"] = price
    return setup, job_table(problem)


def plan_of_actions(problem: Problem, actions: np.ndarray, start: float = 0.0) -> Plan:
    machines, jobs = np.divmod(actions // 2, len(problem.jobs))
    chosen = [machines == machine for machine in range(len(problem.machines))]
    return plan_from(problem, [(jobs[own].tolist(), (actions[own] % 2).tolist()) for own in chosen], start)


@lean
def begin(
    recipes: np.ndarray,
    setup: Setup,
    law: Law,
    episode: Episode,
    table: np.ndarray,
    observation: np.ndarray,
    mask: np.ndarray,
) -> None:
    """Draw the next problem, and write what does not depend on the state of its machines."""
    moment = episode.moment
    episode.number += 1
    episode.luck = subkey(episode.key, 2 * episode.number + 1)
    episode.attempts, episode.jobs_left = 0, table.shape[1]
    moment.wear, moment.due = law.wear, setup.due_price
    if len(recipes) and episode.facts == 0:  # the template's row
        moment.wear, moment.due = draw(recipes[0], problem_key(episode.key, episode.number), table)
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
