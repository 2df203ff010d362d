"""Every state (unfinished jobs, wear) of one machine, with its actions, for any law.

This is slower than the tables of `condition` and `ages`, and serves what they cannot: a fixed order on a
failing machine, the due date, and the bounds of the search for a frozen plan.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.hazard import NEVER, WEIBULL
from maintgym.model.job_sets import JobSets, Lattice
from maintgym.model.laws import branch
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Prices, running_cost
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.states import States
from maintgym.solvers.policies.by_age import count_states
from maintgym.solvers.policies.set_policy import SetPolicy
from maintgym.solvers.shared.budget import as_float, check_size, checkpoint
from maintgym.solvers.shared.method import Settings

CHANCE, WEAR, FINISHED, FAILURES, DURATION = range(5)

# No policy reaches a state that is left out with a higher chance than this.
_NEGLIGIBLE = 1e-20


class Graph(NamedTuple):
    """States come in order of jobs left, then key, then wear, so each stands after those that it leads to.

    The one exception is a retry that fails, which leads to the first state of its own set. Actions come in
    pairs, without PM and with it. A move is what an action does, which many actions share.
    """

    root: int
    span: np.ndarray  # [key, (first state, stop)]
    key: np.ndarray  # of each state
    wear: np.ndarray
    first_action: np.ndarray
    move: np.ndarray  # of each action; -1 if it is illegal
    child: np.ndarray  # [action, branch]; -1 if it cannot happen
    job: np.ndarray  # of each move
    step: np.ndarray  # [move, (wear, pm, share)]
    ends: np.ndarray  # [move, branch, (CHANCE ... DURATION)]


def build_graph(problem: Problem, sets: JobSets, settings: Settings) -> Graph:
    law, times = law_of(problem.machines[0]), tariff_of(problem).times
    _check_fit(problem, sets, settings)
    keys, wears, reach = np.array([sets.size - 1]), np.array([law["wear"]]), np.ones(1)
    layers: list[dict[str, np.ndarray]] = []
    states = moves = 0
    for finished in range(len(times) + 1):
        checkpoint(settings, "listing states", finished / (len(times) + 1))
        if law["retry_can_fail"]:
            keys, wears, reach = _with_wears(keys, wears, reach, np.zeros(1))
        if finished == 1 and not law["pm_renews"]:  # so that advice can begin from any condition
            keys, wears, reach = _with_wears(keys, wears, reach, np.arange(law["branches"]))
        wears = wears * _remembers(law)
        example, state_of = _distinct(keys, _rounded(wears))
        keys, wears, reach = keys[example], wears[example], np.minimum(np.bincount(state_of, reach), 1)
        # While building, states are numbered from the last one backward, as a layer's size is not yet known.
        numbers = states + np.arange(len(keys))[::-1]
        if layers:
            arrivals = layers[-1]["arrivals"]
            layers[-1]["child"][arrivals] = numbers[state_of[: arrivals.sum()]]
        else:
            root = numbers[state_of[0]]
        rows, jobs = (np.repeat(column, 2) for column in sets.available(keys))
        pms = np.arange(len(rows)) % 2
        begun = np.where(pms * law["pm_renews"], 0.0, wears[rows])
        example, move = _distinct(
            (keys[rows] * bool(law["fatigue"]) * len(times) + jobs) * 2 + pms, _rounded(begun)
        )
        shares = sets.totals(keys[rows[example]], times) / times.sum()
        step = np.column_stack([begun[example], pms[example], shares])
        ends = _branches(law, times[jobs[example]], step, finished == 0)
        legal = (pms == 0) | bool(finished or law["pm_first"])
        chances = ends[move, :, CHANCE] * (reach[rows] * legal)[:, None]
        arrivals = (chances > _NEGLIGIBLE) & (ends[move, :, FINISHED] > 0)
        retry = numbers[np.searchsorted(keys, keys)][rows, None]
        layers.append(
            {
                "key": keys,
                "wear": wears,
                "actions": np.bincount(rows, minlength=len(keys)),
                "move": np.where(legal, move + moves, -1).astype(np.int32),
                "child": np.where(ends[move, :, FINISHED] > 0, -1, retry).astype(np.int32),
                "arrivals": arrivals,
                "job": jobs[example],
                "step": step,
                "ends": ends,
            }
        )
        states, moves = states + len(keys), moves + len(step)
        action, index = np.nonzero(arrivals)
        keys = keys[rows[action]] - sets.weights[jobs[action]]
        wears, reach = ends[move[action], index, WEAR], chances[arrivals]
    key, wear, actions, move, child = (
        np.concatenate([layer[name] for layer in layers[::-1]])
        for name in ("key", "wear", "actions", "move", "child")
    )
    job, step, ends = (np.concatenate([layer[name] for layer in layers]) for name in ("job", "step", "ends"))
    firsts = np.flatnonzero(np.diff(key, prepend=-1))
    span = np.zeros((sets.size, 2), np.int64)
    span[key[firsts]] = np.column_stack([firsts, np.append(firsts[1:], states)])
    child = np.where(child < 0, -1, states - 1 - child).astype(np.int32)
    return Graph(
        int(states - 1 - root),
        span,
        key,
        wear,
        np.append(0, np.cumsum(actions)),
        move,
        child,
        job,
        step,
        ends,
    )


class GraphPolicy(SetPolicy):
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
        for _ in range(
            2
        ):  # the first pass solves for a state that leads to itself; the second prices its actions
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


def _check_fit(problem: Problem, sets: JobSets, settings: Settings) -> None:
    law, size = law_of(problem.machines[0]), as_float(sets.size)
    if not _remembers(law):
        actions = size * (len(sets.jobs) if isinstance(sets, Lattice) else 2)
    elif not isinstance(sets, Lattice):
        actions = 2 * size * (size / 2 if law["pm_renews"] else law["branches"])
    elif law["pm_renews"]:
        actions = (count_states(problem, sets, settings)[1] + size) * len(sets.jobs) * 2 / 3
    else:
        actions = size * law["branches"] * len(sets.jobs)
    shared_moves = law["pm_renews"] and isinstance(sets, Lattice)
    memory = actions * (30 + law["branches"] * (30 if shared_moves else 100))
    check_size(memory, actions * law["branches"] * 1.5e-7, settings)


def _with_wears(
    keys: np.ndarray, wears: np.ndarray, reach: np.ndarray, more: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The states, followed by each of their sets at each of these wears."""
    added, added_wears = (grid.ravel() for grid in np.meshgrid(np.unique(keys), more))
    return np.append(keys, added), np.append(wears, added_wears), np.append(reach, np.ones(len(added)))


def _remembers(law: Law) -> bool:
    """Whether wear matters at all: not if the machine never fails, or fails at a constant rate."""
    life = law["life"]
    return not law["pm_renews"] or not (
        life["family"] == NEVER or (life["family"], life["shape"]) == (WEIBULL, 1)
    )


def _rounded(wears: np.ndarray) -> np.ndarray:
    """Whole numbers in the order of the wears, equal where those differ only by rounding."""
    return (wears.view(np.int64) + 2**13) >> 14


def _distinct(major: np.ndarray, minor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An example of each distinct pair, in sorted order, and for every pair the place of its example."""
    order = np.lexsort((minor, major))
    new = (np.diff(major[order], prepend=-1) != 0) | (np.diff(minor[order], prepend=-1) != 0)
    place = np.empty(len(order), np.int64)
    place[order] = np.cumsum(new) - 1
    return order[new], place


@compiled
def _branches(law: Law, times: np.ndarray, step: np.ndarray, first: bool) -> np.ndarray:
    ends = np.empty((len(times), law.branches, 5))
    for move in range(len(times)):
        for index in range(law.branches):
            end = ends[move, index]
            end[CHANCE], end[WEAR], end[FINISHED], end[FAILURES], end[DURATION] = branch(
                law, step[move, 0], times[move], int(step[move, 1]), step[move, 2], first, index
            )
    return ends
