"""Many episodes of a shop side by side: the step behind its single and vector environments."""

from collections.abc import Callable
from typing import Any

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.base.randomness import subkey
from maintgym.engine.episodes import SAMPLED, SHAPED, Episodes
from maintgym.engine.generators import problem_key
from maintgym.engine.shop.columns import observation_bounds, observation_size, scales, sheet_of
from maintgym.engine.shop.events import act, advance, legalised, may_maintain, may_run, may_wait
from maintgym.engine.shop.facts import Shop, shop_of
from maintgym.engine.shop.families import SHOP_FAMILIES, SHOP_RECIPE, draw_shop, drawn_shop
from maintgym.engine.shop.floor import DONE, READY, TAKEN, Floor, clear, empty_floors
from maintgym.engine.shop.observation import write_facts, write_state
from maintgym.engine.shop.rewards import (
    cost_of_length,
    cost_without_surprise_failures,
    mean_cost_of_length,
    potential,
)
from maintgym.model.plan import Plan, plan_from
from maintgym.model.problem import Problem

Generator = Callable[[np.random.Generator], Problem]

EPISODE = np.dtype(
    [
        ("key", "u8"),  # of the seed
        ("number", "i8"),  # of this episode, since the seed
        ("facts", "i4"),  # its row of the facts
        ("laws", "i4"),  # and of the laws, which are large, and so shared where they can be
        ("machines", "i8"),
        ("per_unit", "f8"),
        ("per_cost", "f8"),
        ("charged", "f8"),  # in rewards so far
        ("surprise", "f8"),  # what the conditions drawn are reckoned to have cost, above their means
    ]
)
Episode = Any  # one record of EPISODE
_LOG_ROWS_A_JOB, _SPARE_LOG_ROWS = 12, 2000


class ShopEpisodes(Episodes):
    """Episodes of the template itself, of a compiled `family`, or of what a `generator` gives.

    `machine_rows` is the room for machines in an observation. With `logs`, the episodes can be drawn.
    """

    def __init__(
        self,
        template: Problem,
        count: int,
        reward: int,
        machine_rows: int,
        *,
        family: str | None = None,
        generator: Generator | None = None,
        logs: bool = False,
    ) -> None:
        jobs = len(template.jobs)
        super().__init__(template, count, EPISODE, observation_size(jobs, machine_rows), jobs + 2)
        self.draws = bool(family or generator)
        self._family, self._generator, self._reward = family, generator, reward
        self._recipe = np.array([SHOP_FAMILIES[family]] if family else [], SHOP_RECIPE)
        self._problems = [template] * count
        self._facts = _room_for_facts(
            shop_of(template), count if self.draws else 1, count if generator else 1, machine_rows
        )
        for row in range(len(self._facts.jobs)):
            _store(shop_of(template), self._facts, row, with_laws=row == 0)
        self.states["facts"] = np.arange(count) if self.draws else 0
        self.states["laws"] = np.arange(count) if generator else 0
        self.states["machines"] = len(template.machines)
        log = _LOG_ROWS_A_JOB * jobs + _SPARE_LOG_ROWS if logs else 0
        self.floors = empty_floors(count, machine_rows, jobs, log)
        # Flat, since numba is slow to take tuples from Python.
        self._arrays: tuple[np.ndarray, ...] = (
            self._recipe,
            self.states,
            *self._facts,
            *self.floors,
            self.observations,
            self.masks,
        )
        self._arrays += (self.actions, self.rewards, self.illegal, self.done)

    def advance(self, restart: bool, move: bool = True) -> None:
        if restart and self._generator:
            for row in np.flatnonzero(self.done).tolist():
                self._load(row, self._generator(np.random.default_rng(self._key_of(row, ahead=1))))
        _advance(restart, move, self._reward, *self._arrays)

    def problem(self, episode: int) -> Problem:
        if self._family:
            return drawn_shop(self._family, len(self.template.jobs), self._key_of(episode))
        return self._problems[episode]

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return observation_bounds(len(self.template.jobs), self.floors.machines.shape[1])

    def plan(self, episode: int, actions: list[int]) -> Plan:
        problem, jobs = self.problem(episode), self.floors.jobs[episode]
        order = [job for job in np.argsort(jobs["ends"], kind="stable") if jobs["status"][job] == DONE]
        lanes = [
            [job for job in order if jobs["machine"][job] == each] for each in range(len(problem.machines))
        ]
        return plan_from(problem, [(lane, np.isfinite(jobs["pm_begins"][lane])) for lane in lanes])

    def why_illegal(self, episode: int, action: int) -> str:
        problem, floor = self.problem(episode), self.floors.take(episode)
        machine = problem.machines[floor.moment["asked"]].name
        if action == len(problem.jobs) + 1:
            return f"{machine!r} may not wait, as no event is to come"
        if action == len(problem.jobs):
            if not floor.moment["technicians"]:
                return "no technician is free"
            had_one = floor.machines["maintained"][floor.moment["asked"]]
            return f"{machine!r} has just had a PM" if had_one else "no PM may come before the first job"
        reasons = {DONE: "is done", TAKEN: "is running", READY: f"may not run on {machine!r}"}
        reason = reasons.get(floor.jobs["status"][action], "is not released yet")
        return f"job {problem.jobs[action].name!r} {reason}"

    def _key_of(self, episode: int, ahead: int = 0) -> np.uint64:
        state = self.states[episode]
        return np.uint64(problem_key(state["key"], state["number"] + ahead))

    def _load(self, episode: int, problem: Problem) -> None:
        self._problems[episode], self.states["machines"][episode] = problem, len(problem.machines)
        _store(shop_of(problem), self._facts, episode, with_laws=True)
        self.observations[episode] = 0.0


def _room_for_facts(shop: Shop, rows: int, law_rows: int, machines: int) -> Shop:
    """A `Shop` whose arrays, except `setups`, have a further first axis."""
    return Shop(
        np.zeros(rows, shop.terms.dtype),
        np.zeros((rows, len(shop.jobs)), shop.jobs.dtype),
        np.zeros((rows, machines, len(shop.jobs))),
        shop.setups,
        np.zeros((law_rows, machines), shop.laws.dtype),
        np.zeros((rows, machines), shop.starts.dtype),
    )


def _store(shop: Shop, facts: Shop, row: int, with_laws: bool) -> None:
    machines = len(shop.laws)
    facts.terms[row], facts.jobs[row] = shop.terms, shop.jobs
    facts.times[row, :machines], facts.starts[row, :machines] = shop.times, shop.starts
    if with_laws:
        facts.laws[row, :machines] = shop.laws


@unmanaged
def _advance(
    restart: bool,
    move: bool,
    reward: int,
    recipes: np.ndarray,
    episodes: np.ndarray,
    terms: np.ndarray,
    jobs: np.ndarray,
    times: np.ndarray,
    setups: np.ndarray,
    laws: np.ndarray,
    starts: np.ndarray,
    moments: np.ndarray,
    machine_states: np.ndarray,
    job_states: np.ndarray,
    logs: np.ndarray,
    observations: np.ndarray,
    masks: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
    illegal: np.ndarray,
    done: np.ndarray,
) -> None:
    for at in range(len(episodes)):
        if move:
            rewards[at], illegal[at] = 0.0, False
        begins = done[at]
        if not (restart if begins else move):
            continue
        episode = episodes[at]
        row, machines = episode.facts, episode.machines
        shop = Shop(
            terms[row],
            jobs[row],
            times[row, :machines],
            setups,
            laws[episode.laws, :machines],
            starts[row, :machines],
        )
        floor = Floor(moments[at], machine_states[at, :machines], job_states[at], logs[at])
        sheet = sheet_of(observations[at], jobs.shape[1], machine_states.shape[1])
        if begins:
            _begin(recipes, episode, shop, floor)
            write_facts(shop, sheet, episode.per_unit, episode.per_cost)
        else:
            action = legalised(shop, floor, actions[at])
            illegal[at], actions[at] = action != actions[at], action
            _take(reward, episode, shop, floor, action)
        done[at] = not advance(shop, floor)
        if not begins:
            rewards[at] = _reward(reward, episode, shop, floor)
        elif reward == SHAPED:
            _reward(reward, episode, shop, floor)  # what any policy has to pay is left out
        write_state(shop, floor, sheet, episode.per_unit)
        _write_mask(shop, floor, masks[at])


@inner
def _begin(recipes: np.ndarray, episode: Episode, shop: Shop, floor: Floor) -> None:
    episode.number += 1
    if len(recipes):
        draw_shop(recipes[0], problem_key(episode.key, episode.number), shop)
    clear(shop, floor)
    floor.moment.key = subkey(episode.key, 2 * episode.number + 1)
    unit, cost = scales(shop)
    episode.per_unit, episode.per_cost, episode.charged, episode.surprise = 1.0 / unit, 1.0 / cost, 0.0, 0.0


@inner
def _take(reward: int, episode: Episode, shop: Shop, floor: Floor, action: int) -> None:
    machine = floor.moment.asked
    draws_condition = reward != SAMPLED and action < len(shop.jobs) and not shop.laws[machine].ages
    if draws_condition:
        episode.surprise -= mean_cost_of_length(shop, floor, action)
    act(shop, floor, action)
    if draws_condition:
        state = floor.machines[machine]
        episode.surprise += cost_of_length(shop, floor, action, state.since, state.length)


@inner
def _reward(reward: int, episode: Episode, shop: Shop, floor: Floor) -> float:
    before, episode.charged = episode.charged, floor.moment.cost
    if reward != SAMPLED:
        episode.charged = cost_without_surprise_failures(shop, floor) - episode.surprise
    if reward != SHAPED:
        return before - episode.charged
    episode.charged += potential(shop, floor)
    return (before - episode.charged) * episode.per_cost


@inner
def _write_mask(shop: Shop, floor: Floor, mask: np.ndarray) -> None:
    jobs, machine, goes_on = len(shop.jobs), floor.moment.asked, floor.moment.jobs_left > 0
    for job in range(jobs):
        mask[job] = may_run(shop, floor, machine, job)
    mask[jobs] = goes_on and may_maintain(shop, floor, machine)
    mask[jobs + 1] = goes_on and may_wait(floor, machine)
