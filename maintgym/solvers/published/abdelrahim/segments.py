"""`h1` and `h2`: the two makespan heuristics of Abdelrahim (2017), sections 5.2.4 and 5.2.5.

The starting age is a dummy job, and its segment runs first. The longest item left opens a segment, which is
filled either to G, the largest load up to the interval τ, or to H, the smallest from τ up. `h1` takes the one
whose repair time is nearer to that of τ; `h2` the one whose rest does better when it may be pre-empted.
"""

from collections.abc import Callable

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.hazard import hazard_between
from maintgym.model.machine import Machine, law_of
from maintgym.model.plan import plan_from
from maintgym.model.problem import Problem, tariff_of
from maintgym.model.scope import Scope
from maintgym.solvers.bounds.pm_interval import availability_interval
from maintgym.solvers.bounds.preemptive import MAKESPAN, even_overhead, preemptive_bound, relaxation_of
from maintgym.solvers.shared.budget import checkpoint
from maintgym.solvers.shared.method import Answer, Method, Settings

# Sums of items that fall in one cell below the target count as one. The cells are as fine as this much
# work allows, so the two knapsacks are exact for a dozen or two real times, and for most whole ones.
_WORK = 4e8
_CELLS = (2**8, 2**20)
_TIE = 1e-12


class _Segments:
    """The items, longest first, and the segments made of them so far."""

    def __init__(self, machine: Machine, times: np.ndarray) -> None:
        self.law, self.interval = law_of(machine), availability_interval(machine)
        self.life, self.age = self.law["life"], float(self.law["wear"])
        sizes = np.append(self.age, times)  # item 0 is the dummy, and item j + 1 is job j
        order = np.argsort(-sizes, kind="stable")
        self.sizes, self.left = sizes, order[sizes[order] > 0]
        self.made: list[np.ndarray] = []
        expected = min(len(sizes), 1 + sizes.sum() / max(self.interval, sizes.min(), 1e-300))
        self._cells = int(
            np.clip(min(_WORK / (len(sizes) * expected), 2.0 ** min(len(sizes) + 8, 30)), *_CELLS)
        )

    def repairs(self, load: float) -> float:
        return self.law["repair_time"] * hazard_between(self.life, 0.0, load)

    def load(self, items: np.ndarray) -> float:
        return float(self.sizes[items].sum())

    def close_next(self, cost: Callable[[np.ndarray], float], settings: Settings) -> None:
        """Close the longest item's segment at G, or at H if that has the lower `cost`."""
        checkpoint(settings, "making segments", 1 - len(self.left) / len(self.sizes))
        room, chosen = self.interval - self.sizes[self.left[0]], np.zeros((2, len(self.left)), np.bool_)
        chosen[:, 0] = True
        has_above = room > 0 and _nearest_sums(self.sizes[self.left], room, self._cells, chosen)
        below, above = self.left[chosen[0]], self.left[chosen[1]]
        takes_above = has_above and cost(above) < cost(below) * (1 - _TIE)
        self.made.append(above if takes_above else below)
        self.left = self.left[~chosen[int(takes_above)]]

    def sequence(self) -> tuple[list[int], list[int]]:
        jobs, pms = [], []
        for number, items in enumerate(sorted(self.made, key=lambda items: 0 not in items)):
            for place, item in enumerate(items[items > 0][::-1].tolist()):
                jobs.append(item - 1)
                pms.append(int(number > 0 and place == 0))
        return jobs, pms


def h1_sequence(machine: Machine, times: np.ndarray, settings: Settings) -> tuple[list[int], list[int]]:
    segments = _Segments(machine, times)
    ideal = segments.repairs(segments.interval)
    while not segments.made or segments.load(segments.left) > segments.interval * (1 + _TIE):
        segments.close_next(lambda items: abs(segments.repairs(segments.load(items)) - ideal), settings)
    if len(segments.left):  # step 9
        loads, rest = [segments.load(items) for items in segments.made], segments.load(segments.left)
        shortest = int(np.argmin(loads))
        added = segments.repairs(loads[shortest] + rest) - segments.repairs(loads[shortest])
        if machine.pm_time + segments.repairs(rest) > added:
            segments.made[shortest] = np.append(segments.made[shortest], segments.left)
        else:
            segments.made.append(segments.left)
    return segments.sequence()


def h2_sequence(machine: Machine, times: np.ndarray, settings: Settings) -> tuple[list[int], list[int]]:
    segments = _Segments(machine, times)
    relaxation = relaxation_of(machine, MAKESPAN, float(times.sum()))

    def relaxed(items: np.ndarray) -> float:
        """EMS, without the terms that G and H share."""
        own = segments.repairs(segments.load(items))
        if len(items) == len(segments.left):
            return own
        age = segments.age if 0 in segments.left and 0 not in items else 0.0
        rest = max(segments.load(segments.left) - segments.load(items) - age, 0.0)
        return (
            own + machine.pm_time + segments.repairs(age) + even_overhead(segments.law, relaxation, age, rest)
        )

    while len(segments.left):
        segments.close_next(relaxed, settings)
    return segments.sequence()


@compiled
def _nearest_sums(sizes: np.ndarray, target: float, cells: int, chosen: np.ndarray) -> bool:
    """Mark, among all items but the first, those of G in chosen[0] and of H in chosen[1]. Is there an H?"""
    slack = _TIE * target
    filled, sums = np.zeros(cells + 1, np.bool_), np.empty(cells + 2)
    links = np.empty((cells + 4, 2), np.int64)  # (the last item of a sum, the sum without it)
    sums[0], count, below, above = 0.0, 1, 0.0, np.inf
    ends = cells + 2  # G and H have the last two links
    links[ends, 0] = links[ends + 1, 0] = links[0, 0] = 0
    for item in range(1, len(sizes)):
        for at in range(count):
            total = sums[at] + sizes[item]
            if total > target + slack:
                if total < above - slack:
                    above, links[ends + 1, 0], links[ends + 1, 1] = total, item, at
                continue
            if total > below + slack:
                below, links[ends, 0], links[ends, 1] = total, item, at
            # The odd offset keeps round sums off the cells' edges, where the unit would decide their cell.
            cell = int(total / target * cells + 0.381966)
            if not filled[cell]:
                filled[cell], sums[count], links[count, 0], links[count, 1] = True, total, item, at
                count += 1
    for side in range(2):
        at = ends + side
        while links[at, 0]:
            chosen[side, links[at, 0]], at = True, links[at, 1]
    return above < np.inf and below < target - slack


def _method(sequence: Callable[[Machine, np.ndarray, Settings], tuple[list[int], list[int]]]) -> Method:
    def run(problem: Problem, settings: Settings) -> Answer:
        machine = problem.machines[0]
        plan = plan_from(problem, [sequence(machine, tariff_of(problem).times, settings)])
        details = {"interval": availability_interval(machine)}
        return Answer(plan, lower_bound=preemptive_bound(problem), details=details)

    return Method(run, Scope("one", ("minimal_repair",), ("makespan",)))


H1, H2 = _method(h1_sequence), _method(h2_sequence)
