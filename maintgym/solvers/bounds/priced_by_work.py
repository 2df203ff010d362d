"""A lower bound under the `condition` law, for an objective that does not read the clock.

Pay a price λ for each job that is finished. Every policy finishes each job once, so it costs Σ λ plus its
cost net of those payments. That is at least the least net cost of a machine that may run any job any number
of times, as long as it does the same work in all. With R the work left and k the condition,

    V(R, k) = min over j and pm of  cost(R, j, k, pm) - λ_j + E V(R - p_j, next condition).

The weight that waits is taken as the least that jobs with that much work can have. Where times are multiples
of one unit, R is exact. Otherwise R is known only to lie in a cell and a time in a group: each cost is its
least over both, and the machine goes on from the best cell that it could be in. That would gain it much at
every step. So the cost of the work at the least slowdown, which is the same integral over R for every order,
is counted apart, and only the small rest is rounded. A hidden machine is told its condition or, if it has
two, which of two neighbouring points on a grid stands for its belief: either tells it more than it knows.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, inner
from maintgym.model.machine import is_hidden, law_of
from maintgym.model.objectives import Tariff
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.bounds.ascent import ascend, passes_for
from maintgym.solvers.bounds.effort import common_unit, planned_seconds
from maintgym.solvers.policies.by_condition import Markov
from maintgym.solvers.shared.method import Settings

_SECONDS_A_STEP = 2e-9  # for a cell, a group and a row of the transitions
_AIMED_PASSES = 400
_MOST_PAIRS = 3e6
_GROUPS = (8, 128)
_CELLS_A_JOB = 150
_BELIEF_CELLS = 8
_FIRST_STEP = 5e-4  # of a job's cost


class WorkSteps(NamedTuple):
    """The first cell is the end, with no work left, and the last is the start."""

    first: np.ndarray  # [cell, group]: the cells that a job may lead to, from this one
    last: np.ndarray  # up to this one
    base: np.ndarray  # [cell, group]: its cost at the least slowdown, less what is counted apart
    slope: np.ndarray  # [cell, group]: and for each unit of slowdown above that
    pm: np.ndarray  # [cell]: the cost of a PM
    above: np.ndarray  # [pm × conditions + k]: the expected slowdown, less the least
    transitions: np.ndarray


class WorkLeft:
    """The recursion for a problem, on cells of the work left from `low` to `high`, and groups of jobs."""

    def __init__(
        self, problem: Problem, markov: Markov, start: int, cells: np.ndarray, group: np.ndarray
    ) -> None:
        tariff, law = tariff_of(problem), law_of(problem.machines[0])
        self.group, self.counts, self.start = group, np.bincount(group), start
        means = markov.transitions @ markov.slowdown
        least = min(means.min(), markov.slowdown[start])
        self.opening = markov.slowdown[start] - least
        costs = _Costs(tariff, float(law["fatigue"]))
        shortest, longest = _least_by(group, tariff.times), -_least_by(group, -tariff.times)
        own = _least_by(group, tariff.times * tariff.holding / 2)
        low, high = cells[0][:, None], cells[1][:, None]
        slack = 1e-11 * costs.work
        first = np.searchsorted(cells[1], low - longest - slack).astype(np.int32)
        last = np.searchsorted(cells[0], high - shortest + slack, "right") - 1
        last = np.minimum(last, np.arange(len(low))[:, None] - 1).astype(np.int32)
        high = np.maximum(high, tariff.times.min())
        stretch, waiting = costs.stretch(high), shortest * costs.rate(low - longest / 2)
        base = stretch * own + (stretch - costs.smooth(high)) * waiting
        base -= costs.rate(high) * costs.rise(np.maximum(low, shortest), longest)
        pm = tariff.prices.pm + law["pm_time"] * costs.rate(cells[0])
        slope = stretch * (own + waiting)
        self.steps = WorkSteps(first, last, least * base, slope, pm, means - least, markov.transitions)
        apart = costs.integral() + (tariff.times * tariff.holding / 2 - own[group]).sum()
        self.apart = least * apart * (1 - 1e-10) - tariff.prices.work * costs.work
        self.scale = least * apart / len(group)
        self.values = np.zeros((len(low), len(markov.slowdown)))
        self.later = np.zeros((len(low), len(means)))  # [cell, row]: V after the transition
        self._choices = np.zeros((len(low), len(markov.slowdown), 3), np.int32)

    def __call__(self, prices: np.ndarray) -> tuple[float, np.ndarray]:
        finished, mass = np.zeros(len(prices)), np.zeros(self._choices.shape[:2])
        room = np.empty(self.later.shape[1]), np.zeros(self.later.shape[1], np.int64)
        value = _backward(
            self.steps, prices, self.start, self.opening, self.values, self.later, self._choices, *room
        )
        _forward(self.steps.transitions, self.start, self._choices, mass, finished)
        # Prices can grow vast along a ridge where they cancel, and the digits lost must be paid for.
        value -= 1e-11 * np.abs(prices) @ (self.counts + finished)
        return float(self.apart + prices @ self.counts + value), self.counts - finished


def work_left_prices(problem: Problem, settings: Settings) -> tuple[float, WorkLeft, np.ndarray] | None:
    """The bound, the recursion, and the price of each group. None if the time allows no grid."""
    seconds, (markov, start) = planned_seconds(settings), _chain(problem)
    a_pair = _SECONDS_A_STEP * len(markov.transitions)
    grid = _grid(tariff_of(problem).times, min(seconds / _AIMED_PASSES / a_pair, _MOST_PAIRS))
    if grid is None or settings.seconds_left() <= 0:
        return None
    relaxed = WorkLeft(problem, markov, start, *grid)
    kinds = len(relaxed.counts)
    passes = passes_for(kinds, a_pair * relaxed.steps.base.size + 2e-5, seconds, settings)
    steps = _FIRST_STEP * relaxed.scale / np.sqrt(relaxed.counts)
    bound, prices = ascend(relaxed, np.zeros(kinds), steps, passes, settings)
    return bound, relaxed, prices


def _chain(problem: Problem) -> tuple[Markov, int]:
    law = law_of(problem.machines[0])
    if is_hidden(problem.machines[0]) and law["branches"] == 2:
        from maintgym.solvers.policies.by_belief import belief_chain

        return belief_chain(law, _BELIEF_CELLS), int(law["wear"]) * _BELIEF_CELLS
    return Markov.of(law), int(law["wear"])


def _grid(times: np.ndarray, pairs: float) -> tuple[np.ndarray, np.ndarray] | None:
    """The cells' low and high ends, and each job's group. Every job leaves the cell in which it began."""
    work, shortest = float(times.sum()), float(times.min())
    distinct, group = np.unique(times, return_inverse=True)
    if pairs > 0 and (unit := common_unit(times, work * len(distinct) / pairs / 2)):
        return np.tile(unit * np.arange(round(work / unit) + 1), (2, 1)), group
    fewest = 1.6 * work / shortest
    if fewest * min(_GROUPS[0], len(distinct)) > 4 * pairs:
        return None
    # A group as wide as a cell loses as much.
    groups = np.clip(np.sqrt(pairs * np.ptp(times) / work), *_GROUPS) if len(distinct) > 1 else 1
    groups = int(max(min(2 * groups, pairs / fewest), _GROUPS[0]))
    if len(distinct) > groups:
        bins = ((times - shortest) / np.ptp(times) * (groups - 1e-6)).astype(np.int64)
        group = np.unique(bins, return_inverse=True)[1]
    count = int(max(min(pairs / (group.max() + 1), _CELLS_A_JOB * len(times)), fewest))
    edges = (
        shortest + (work - shortest) * np.linspace(0, 1, count + 1) ** 1.5
    )  # fatigue is steepest at the end
    return np.array([[0.0, *edges[:-1], work], [0.0, *edges[1:], work]]), group


def _least_by(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, values)
    return least


class _Costs:
    """Functions of the work left."""

    def __init__(self, tariff: Tariff, fatigue: float) -> None:
        order = np.argsort(tariff.holding / tariff.times)
        self._works = np.append(0.0, np.cumsum(tariff.times[order]))
        self._rates = tariff.prices.time + np.append(0.0, np.cumsum(tariff.holding[order]))
        self.work, self._knee, self._fatigue = float(tariff.times.sum()), tariff.times.max(), fatigue

    def rate(self, left: np.ndarray) -> np.ndarray:
        """The least that a unit of time can cost. It is convex, and rises."""
        return np.interp(left, self._works, self._rates)

    def stretch(self, left: np.ndarray) -> np.ndarray:
        return (left / self.work) ** -self._fatigue

    def smooth(self, left: np.ndarray) -> np.ndarray:
        """The stretch, or its tangent below the longest job. That is convex too, and has an integral."""
        below = np.minimum(left / self._knee - 1, 0.0)
        return self.stretch(np.maximum(left, self._knee)) * (1 - self._fatigue * below)

    def rise(self, left: np.ndarray, time: np.ndarray) -> np.ndarray:
        """How far the integral of `smooth` over a job exceeds its value at the start. Falls with `left`."""
        return np.maximum(self._area(left) - self._area(left - time) - time * self.smooth(left), 0.0)

    def integral(self) -> float:
        """Of `smooth` × `rate` over all the work, from below."""
        edges = np.linspace(0.0, self.work, 2**17 if np.ptp(self._rates) else 2)
        return float(np.diff(self._area(edges)) @ self.rate(edges[:-1]))

    def _area(self, left: np.ndarray) -> np.ndarray:
        logs, power = np.log(np.maximum(left / self._knee, 1.0)), 1 - self._fatigue
        below = np.minimum(left / self._knee - 1, 0.0)
        above = np.expm1(power * logs) / power if power else logs
        return self._knee * self.stretch(self._knee) * (above + below - self._fatigue * below**2 / 2)


@inner
def _best_target(steps: WorkSteps, later: np.ndarray, cell: int, group: int, row: int) -> int:
    best = steps.first[cell, group]
    for target in range(best + 1, steps.last[cell, group] + 1):
        best = target if later[target, row] < later[best, row] else best
    return best


@compiled(fastmath=True, _nrt=False)
def _backward(
    steps: WorkSteps,
    prices: np.ndarray,
    start: int,
    opening: float,
    values: np.ndarray,
    later: np.ndarray,
    choices: np.ndarray,  # [cell, condition, (row, group, next cell)]
    best: np.ndarray,
    groups: np.ndarray,
) -> float:
    cells, size = choices.shape[:2]
    for cell in range(1, cells - 1):
        firsts, lasts, bases, slopes = (
            steps.first[cell],
            steps.last[cell],
            steps.base[cell],
            steps.slope[cell],
        )
        for row in range(2 * size):
            least, chosen, above = 1e200, 0, steps.above[row]
            for group in range(len(prices)):
                rest = 1e200
                for target in range(np.uint64(firsts[group]), np.uint64(lasts[group] + 1)):
                    rest = min(rest, later[target, row])
                value = bases[group] + above * slopes[group] - prices[group] + rest
                if value < least:
                    least, chosen = value, group
            best[row], groups[row] = least, chosen
        for condition in range(size):
            with_pm = best[size + condition] + steps.pm[cell]
            row = size + condition if with_pm < best[condition] else condition
            values[cell, condition] = min(best[condition], with_pm)
            choices[cell, condition, 0], choices[cell, condition, 1] = row, groups[row]
            choices[cell, condition, 2] = _best_target(steps, later, cell, groups[row], row)
        for row in range(2 * size):
            total = 0.0
            for condition in range(size):
                total += steps.transitions[row, condition] * values[cell, condition]
            later[cell, row] = total
    return _open(steps, prices, opening, values[:, start], choices[-1, start])


@inner
def _open(
    steps: WorkSteps, prices: np.ndarray, opening: float, values: np.ndarray, choice: np.ndarray
) -> float:
    """The first job runs in the starting condition, without a PM. `values` is V in that condition."""
    least = 1e200
    for group in range(len(prices)):
        cost = steps.base[-1, group] + opening * steps.slope[-1, group] - prices[group]
        for target in range(steps.first[-1, group], steps.last[-1, group] + 1):
            if cost + values[target] < least:
                least, choice[1], choice[2] = cost + values[target], group, target
    return least


@compiled(_nrt=False)
def _forward(
    transitions: np.ndarray, start: int, choices: np.ndarray, mass: np.ndarray, finished: np.ndarray
) -> None:
    """Follow the choices, and add up how often each group's job is done."""
    finished[choices[-1, start, 1]] = mass[choices[-1, start, 2], start] = 1.0
    for cell in range(len(mass) - 2, 0, -1):
        for condition in range(mass.shape[1]):
            here, choice = mass[cell, condition], choices[cell, condition]
            if here > 1e-12:
                finished[choice[1]] += here
                for after in range(mass.shape[1]):
                    mass[choice[2], after] += here * transitions[choice[0], after]
