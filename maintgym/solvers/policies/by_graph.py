"""The optimal policy by backward recursion over a `graph`, and the way from a state to its place there."""

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.job_sets import JobSets
from maintgym.model.objectives import Prices, running_cost
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States
from maintgym.solvers.policies.graph import CHANCE, DURATION, FAILURES, FINISHED, Graph, build_graph
from maintgym.solvers.policies.table_policy import TablePolicy
from maintgym.solvers.shared.method import Settings


class GraphPolicy(TablePolicy):
    """The optimal policy over a graph, for an objective that does not read the clock."""

    def __init__(self, problem: Problem, sets: JobSets, settings: Settings) -> None:
        super().__init__(problem, sets)
        tariff = tariff_of(problem)
        self.graph = build_graph(problem, sets, settings)
        holding = sets.totals(np.arange(sets.size), tariff.holding)
        self.values, self._action_values = backward(self.graph, tariff.prices, tariff.times, holding)
        self.value = float(self.values[self.graph.root])

    def prices(self, states: States, keys: np.ndarray, rows: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        return self._action_values[offered_actions(self.graph, keys, states.wear, rows)]


def offered_actions(graph: Graph, keys: np.ndarray, wears: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """[pair, pm]: the actions behind the pairs of `JobSets.available`."""
    slot = np.arange(len(rows)) - np.searchsorted(rows, rows)
    return (graph.first_action[nearest_states(graph, keys, wears)][rows] + 2 * slot)[:, None] + np.arange(2)


@compiled
def nearest_state(graph: Graph, key: int, wear: float) -> int:
    low, high = graph.span[key, 0], graph.span[key, 1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if graph.wear[middle] <= wear else (low, middle)
    return low if abs(wear - graph.wear[low]) <= abs(graph.wear[high] - wear) else high


@compiled
def nearest_states(graph: Graph, keys: np.ndarray, wears: np.ndarray) -> np.ndarray:
    states = np.empty(len(keys), np.int64)
    for row in range(len(keys)):
        states[row] = nearest_state(graph, keys[row], wears[row])
    return states


@compiled
def backward(
    graph: Graph, prices: Prices, times: np.ndarray, holding: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The optimal value of each state and of each action, with `holding` given by key."""
    values, action_values = np.zeros(len(graph.key)), np.full(len(graph.move), np.inf)
    for state in range(graph.span[0, 1], len(values)):
        held = holding[graph.key[state]]
        # The first pass solves for a state that leads to itself; the second prices its actions.
        for _ in range(2):
            best, loops = np.inf, False
            for action in range(graph.first_action[state], graph.first_action[state + 1]):
                move = graph.move[action]
                if move < 0:
                    continue
                total = stays = 0.0
                for index in range(graph.ends.shape[1]):
                    chance, child = graph.ends[move, index, CHANCE], graph.child[action, index]
                    work = graph.ends[move, index, FINISHED] * times[graph.job[move]]
                    failures, duration = graph.ends[move, index, FAILURES], graph.ends[move, index, DURATION]
                    total += chance * running_cost(
                        prices, held, graph.step[move, 1], failures, duration, work
                    )
                    if child == state:
                        stays += chance
                    elif child >= 0:
                        total += chance * values[child]
                action_values[action] = total + stays * values[state]
                best, loops = min(best, total / (1.0 - stays)), loops or stays > 0.0
            values[state] = best
            if not loops:
                break
    return values, action_values
