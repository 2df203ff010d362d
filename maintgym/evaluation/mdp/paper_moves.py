"""The moves of the papers' problems: on one machine, and in building a plan for several."""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.engine.observation import observe
from maintgym.engine.plan_builder import PlanEpisodes
from maintgym.evaluation.mdp.moves import Moves, Outcomes
from maintgym.model.laws import branch, duration_atoms
from maintgym.model.laws.atoms import single_atom
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Tariff, running_cost
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States, first_states, legal_actions


class MachineMoves(Moves):
    """The clock stops at the due date, as in observations. From there tardiness is charged as time passes."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.first = problem, first_states(problem)

    def outcomes(self, states: States) -> Outcomes:
        problem, tariff = self._problem, tariff_of(self._problem)
        rows, actions = np.nonzero(legal_actions(problem, states.left))
        sums = states.left @ np.column_stack([tariff.times / tariff.times.sum(), tariff.holding, tariff.late])
        law, is_first = law_of(problem.machines[0]), states.left[rows].sum(axis=1) == len(problem.jobs)
        each = (
            sums[rows],
            is_first,
            states.wear[rows],
            states.clock[rows],
            np.ascontiguousarray(actions),
        )
        pairs, chances, costs, finished, wear, clock = _ends(law, tariff, tariff.reads_clock, *each).T
        rows, actions, finished = rows[pairs.astype(int)], actions[pairs.astype(int)], finished > 0
        left = states.left[rows]
        left[np.flatnonzero(finished), actions[finished] // 2] = False
        after = States(left, wear, clock, np.where(finished, -1, actions // 2), states.belief[rows])
        return Outcomes(rows, actions, chances, costs, after, ~left.any(axis=1))

    def observe(self, states: States) -> np.ndarray:
        return observe(self._problem, states)


@compiled
def _ends(
    law: Law,
    tariff: Tariff,
    reads_clock: bool,
    sums: np.ndarray,  # [pair, (share, holding, late)] of the unfinished jobs
    is_first: np.ndarray,
    wears: np.ndarray,
    clocks: np.ndarray,
    actions: np.ndarray,
) -> np.ndarray:
    """Rows (pair, chance, cost, finished, wear, clock)."""
    ends, due = [], tariff.prices.due
    for pair in range(len(actions)):
        (job, pm), wear, share = divmod(actions[pair], 2), wears[pair], sums[pair, 0]
        time = tariff.times[job]
        for index in range(law.branches):
            chance, after, finished, failures, mean = branch(
                law, wear, time, pm, share, is_first[pair], index
            )
            if chance == 0.0:
                continue
            running = running_cost(
                tariff.prices, sums[pair, 1], pm, failures, mean, time if finished else 0.0
            )
            atoms = (
                duration_atoms(law, wear, time, pm, share, index, 0.0, due)
                if reads_clock
                else single_atom(0.0)
            )
            for atom in range(len(atoms)):
                end = clocks[pair] + atoms[atom, 0]
                cost = running + sums[pair, 2] * max(end - due, 0.0)
                if finished:
                    cost += tariff.early[job] * max(due - end, 0.0)
                ends.append(
                    (
                        float(pair),
                        chance * atoms[atom, 1],
                        cost,
                        1.0 if finished else 0.0,
                        after,
                        min(end, due),
                    )
                )
    return np.array(ends)


class _Building(NamedTuple):
    """The arrays of `PlanEpisodes` that make up a state."""

    states: np.ndarray
    tables: np.ndarray
    wear: np.ndarray
    observations: np.ndarray
    masks: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "_Building":
        return _Building(*(part[rows] for part in self))


class PlanMoves(Moves):
    def __init__(self, problem: Problem) -> None:
        self._problem, episodes = problem, PlanEpisodes((problem,), 1)
        episodes.reset()
        self.first = _building(episodes)

    def outcomes(self, states: _Building) -> Outcomes:
        rows, actions = np.nonzero(states.masks)
        episodes = PlanEpisodes((self._problem,), len(rows))
        for part, given in zip(_building(episodes), states, strict=True):
            part[:] = given[rows]
        episodes.actions[:] = actions
        episodes.advance(restart=False)
        return Outcomes(
            rows, actions, np.ones(len(rows)), -episodes.rewards, _building(episodes), episodes.done
        )

    def observe(self, states: _Building) -> np.ndarray:
        return states.observations


def _building(episodes: PlanEpisodes) -> _Building:
    return _Building(*(getattr(episodes, name) for name in _Building._fields))
