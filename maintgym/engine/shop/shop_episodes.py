"""Many episodes of a shop side by side: the step behind its single and vector environments."""

from typing import Any

import numpy as np

from maintgym.base.compiled import inner, unmanaged
from maintgym.base.randomness import subkey
from maintgym.engine.episodes import COMMON_FIELDS, SAMPLED, SHAPED, Episodes
from maintgym.engine.generators import Problems, problem_key
from maintgym.engine.shop.columns import observation_bounds, observation_size, scales, sheet_of
from maintgym.engine.shop.durations import redraw
from maintgym.engine.shop.events import act, advance, legalised, may_maintain, may_run, may_wait
from maintgym.engine.shop.facts import Shop, shop_of
from maintgym.engine.shop.families import SHOP_FAMILIES, SHOP_RECIPE, draw_shop, problem_of_facts
from maintgym.engine.shop.floor import DONE, READY, TAKEN, Floor, clear, empty_floors, floor_at
from maintgym.engine.shop.foreign import check_visible
from maintgym.engine.shop.observation import write_facts, write_state
from maintgym.engine.shop.rewards import (
    cost_of_length,
    cost_without_surprise_failures,
    mean_cost_of_length,
    potential,
)
from maintgym.model.plan import Plan, plan_from
from maintgym.model.problem import Problem

EPISODE = np.dtype(
    [
        *COMMON_FIELDS,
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
    """`machine_rows` is the room for machines in an observation. With `logs`, the episodes can be drawn."""

    def __init__(
        self, problems: Problems, template: Problem, count: int, reward: int, machine_rows: int, logs: bool
    ) -> None:
        jobs = len(template.jobs)
        super().__init__(problems, template, count, EPISODE, observation_size(jobs, machine_rows), jobs + 2)
        self._reward = reward
        self._recipes = np.array([SHOP_FAMILIES[self.family]] if self.family else [], SHOP_RECIPE)
        log = _LOG_ROWS_A_JOB * jobs + _SPARE_LOG_ROWS if logs else 0
        self.floors = empty_floors(count, machine_rows, jobs, log)
        self._stock(_facts_of, templates=count if self.family else 1)

    def check(self, problem: Problem) -> None:
        super().check(problem)
        check_visible(problem)

    def redraw(self, episode: int, key: np.uint64) -> None:
        _redraw(self._shop(episode), self._floors(episode), key)

    def upkeep(self, before: tuple[float, float]) -> tuple[float, float]:
        return self.floors.moment["pms"].item(0), self.floors.moment["failures"].item(0)

    def is_lumped(self) -> bool:
        return bool(self.floors.moment["lumped"].any())

    def snapshot(self) -> Floor:
        return Floor(*(part.copy() for part in self._floors(0)))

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

    def _run_kernel(self, restart: bool, move: bool) -> None:
        _advance(restart, move, self._reward, *self._arrays)

    def _take_from_shelf(self, rows: np.ndarray, places: np.ndarray) -> None:
        *facts, machines = self.shelf.facts
        self.states["machines"][rows] = machines[places]
        self.observations[rows] = 0.0  # the last problem may have had more machines
        # Flat, since numba is slow to take tuples from Python.
        self._arrays: tuple[np.ndarray, ...] = (self._recipes, self.states, *facts, self.shelf.laws)
        self._arrays += (*self.floors, self.observations, self.masks)
        self._arrays += (self.actions, self.rewards, self.illegal, self.done)

    def _drawn_problem(self, episode: int) -> Problem:
        return problem_of_facts(self.template, self._shop(episode))

    def _misfit(self, problem: Problem) -> str:
        room = self.floors.machines.shape[1]
        if len(problem.machines) > room:
            return f"the observations have room for {room} of its machines, unless `machines=` gives more"
        return ""

    def _bounds(self, problems: tuple[Problem, ...]) -> tuple[np.ndarray, np.ndarray]:
        return observation_bounds(len(self.template.jobs), self.floors.machines.shape[1])

    def _shop(self, episode: int) -> Shop:
        state = self.states[episode]
        terms, jobs, times, setups, starts, count = (part[state["facts"]] for part in self.shelf.facts)
        return Shop(
            terms, jobs, times[:count], setups, self.shelf.laws[state["laws"], :count], starts[:count]
        )

    def _floors(self, episode: int) -> Floor:
        """A view of one episode as a batch, without the unused rows for machines."""
        floors = self.floors.take(slice(episode, episode + 1))
        return floors._replace(machines=floors.machines[:, : self.states["machines"][episode]])


def _facts_of(problem: Problem) -> tuple[np.ndarray, ...]:
    shop = shop_of(problem)
    return shop.terms, shop.jobs, shop.times, shop.setups, shop.starts, np.array(len(shop.laws))


@unmanaged
def _redraw(shop: Shop, floors: Floor, key: np.uint64) -> None:
    redraw(shop, floor_at(floors, 0), key)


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
    starts: np.ndarray,
    laws: np.ndarray,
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
            setups[row],
            laws[episode.laws, :machines],
            starts[row, :machines],
        )
        floor = Floor(moments[at], machine_states[at, :machines], job_states[at], logs[at])
        sheet = sheet_of(observations[at], jobs.shape[1], machine_states.shape[1])
        if begins:
            _begin(recipes, row < len(episodes), episode, shop, floor)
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
def _begin(recipes: np.ndarray, is_template: bool, episode: Episode, shop: Shop, floor: Floor) -> None:
    episode.number += 1
    if len(recipes) and is_template:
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
