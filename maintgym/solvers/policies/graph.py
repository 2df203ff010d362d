"""Every state (unfinished jobs, wear) of one machine, with its actions, for any law.

This is slower than the tables of `by_condition` and `by_age`, and serves what they cannot: a fixed order on a
failing machine, the due date, and the bounds of the search for a frozen plan.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.hazard import NEVER, WEIBULL
from maintgym.model.job_sets import JobSets, Lattice
from maintgym.model.laws import branch
from maintgym.model.machine import Law, law_of
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.policies.by_age import count_states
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


class _Layer(NamedTuple):
    """The states with equally many jobs finished. The first seven are their part of a `Graph`."""

    key: np.ndarray
    wear: np.ndarray
    move: np.ndarray
    child: np.ndarray
    job: np.ndarray
    step: np.ndarray
    ends: np.ndarray
    actions: np.ndarray  # how many each state has
    arrivals: np.ndarray  # bool [action, branch]: whether it leads on to the next layer


class _Reached(NamedTuple):
    keys: np.ndarray
    wears: np.ndarray
    reach: np.ndarray  # no policy gets there with a higher chance


def build_graph(problem: Problem, sets: JobSets, settings: Settings) -> Graph:
    law, times = law_of(problem.machines[0]), tariff_of(problem).times
    _check_fit(problem, sets, settings)
    reached = _Reached(np.array([sets.size - 1]), np.array([law["wear"]]), np.ones(1))
    layers: list[_Layer] = []
    states = moves = 0
    for finished in range(len(times) + 1):
        checkpoint(settings, "listing states", finished / (len(times) + 1))
        reached, state_of = _as_states(law, reached, finished)
        # While building, states are numbered from the last one backward, as a layer's size is not yet known.
        numbers = states + np.arange(len(reached.keys))[::-1]
        if layers:
            arrivals = layers[-1].arrivals
            layers[-1].child[arrivals] = numbers[state_of[: arrivals.sum()]]
        else:
            root = numbers[state_of[0]]
        layer, reached = _expand(law, times, sets, reached, numbers, moves, first=finished == 0)
        layers.append(layer)
        states, moves = states + len(layer.key), moves + len(layer.step)
    return _joined(layers, sets, root)


def _as_states(law: Law, reached: _Reached, finished: int) -> tuple[_Reached, np.ndarray]:
    """A layer's distinct states, and for each entry of `reached` its place among them."""
    if law["retry_can_fail"]:
        reached = _with_wears(reached, np.zeros(1))
    if finished == 1 and not law["ages"]:  # so that advice can begin from any condition
        reached = _with_wears(reached, np.arange(law["branches"]))
    wears = reached.wears if remembers(law) else np.zeros_like(reached.wears)
    example, state_of = distinct(reached.keys, rounded(wears))
    reach = np.minimum(np.bincount(state_of, reached.reach), 1)
    return _Reached(reached.keys[example], wears[example], reach), state_of


def _expand(
    law: Law,
    times: np.ndarray,
    sets: JobSets,
    states: _Reached,
    numbers: np.ndarray,
    first_move: int,
    first: bool,
) -> tuple[_Layer, _Reached]:
    """The layer of these states, and what its actions reach of the next."""
    keys, wears, reach = states
    rows, jobs = (np.repeat(column, 2) for column in sets.available(keys))
    pms = np.arange(len(rows)) % 2
    begun = np.where(pms, 0.0, wears[rows]) if law["pm_renews"] else wears[rows]
    tasks = keys[rows] * len(times) + jobs if law["fatigue"] else jobs  # only fatigue depends on the set
    example, move = distinct(2 * tasks + pms, rounded(begun))
    shares = sets.totals(keys[rows[example]], times) / times.sum()
    step = np.column_stack([begun[example], pms[example], shares])
    ends = _branches(law, times[jobs[example]], step, first)
    legal = (pms == 0) | bool(law["pm_first"] or not first)
    chances = ends[move, :, CHANCE] * np.where(legal, reach[rows], 0.0)[:, None]
    finishes = ends[move, :, FINISHED] > 0
    arrivals = (chances > _NEGLIGIBLE) & finishes
    retry = numbers[np.searchsorted(keys, keys)][rows, None]
    layer = _Layer(
        key=keys,
        wear=wears,
        move=np.where(legal, move + first_move, -1).astype(np.int32),
        child=np.where(finishes, -1, retry).astype(np.int32),
        job=jobs[example],
        step=step,
        ends=ends,
        actions=np.bincount(rows, minlength=len(keys)),
        arrivals=arrivals,
    )
    action, index = np.nonzero(arrivals)
    later_keys = keys[rows[action]] - sets.weights[jobs[action]]
    return layer, _Reached(later_keys, ends[move[action], index, WEAR], chances[arrivals])


def _joined(layers: list[_Layer], sets: JobSets, root: int) -> Graph:
    """The layers as one graph, with its states numbered forward."""
    key, wear, actions, move, child = (
        np.concatenate([getattr(layer, name) for layer in layers[::-1]])
        for name in ("key", "wear", "actions", "move", "child")
    )
    job, step, ends = (
        np.concatenate([getattr(layer, name) for layer in layers]) for name in ("job", "step", "ends")
    )
    firsts, last = np.flatnonzero(np.diff(key, prepend=-1)), len(key) - 1
    span = np.zeros((sets.size, 2), np.int64)
    span[key[firsts]] = np.column_stack([firsts, np.append(firsts[1:], len(key))])
    child = np.where(child < 0, -1, last - child).astype(np.int32)
    first_action = np.append(0, np.cumsum(actions))
    return Graph(int(last - root), span, key, wear, first_action, move, child, job, step, ends)


def _check_fit(problem: Problem, sets: JobSets, settings: Settings) -> None:
    law, size = law_of(problem.machines[0]), as_float(sets.size)
    if not remembers(law):
        actions = size * (len(sets.jobs) if isinstance(sets, Lattice) else 2)
    elif not isinstance(sets, Lattice):
        actions = 2 * size * (size / 2 if law["ages"] else law["branches"])
    elif law["ages"]:
        actions = (count_states(problem, sets, settings)[1] + size) * len(sets.jobs) * 2 / 3
    else:
        actions = size * law["branches"] * len(sets.jobs)
    shared_moves = law["pm_renews"] and isinstance(sets, Lattice)
    memory = actions * (30 + law["branches"] * (30 if shared_moves else 100))
    check_size(memory, actions * law["branches"] * 1.5e-7, settings)


def _with_wears(reached: _Reached, more: np.ndarray) -> _Reached:
    """The states, followed by each of their sets at each of these wears."""
    keys, wears, reach = reached
    added, added_wears = (grid.ravel() for grid in np.meshgrid(np.unique(keys), more))
    return _Reached(
        np.append(keys, added), np.append(wears, added_wears), np.append(reach, np.ones(len(added)))
    )


def remembers(law: Law) -> bool:
    """Whether wear matters at all: not if the machine never fails, or fails at a constant rate."""
    life = law["life"]
    return not law["ages"] or not (life["family"] == NEVER or (life["family"], life["shape"]) == (WEIBULL, 1))


def rounded(wears: np.ndarray) -> np.ndarray:
    """Whole numbers in the order of the wears, equal where those differ only by rounding."""
    # Floats from 0 up are ordered as their bits are. Round the last 14 of those away.
    return (wears.view(np.int64) + 2**13) >> 14


def distinct(major: np.ndarray, minor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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
