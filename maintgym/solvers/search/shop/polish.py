"""Improving the best plan by simulation, which sees what the estimate cannot, such as PMs that clash."""

from collections.abc import Callable

from maintgym.solvers.search.shop.judge import Judge
from maintgym.solvers.search.shop.lane_annealing import Walker

_MOST_MISSES = 100  # for each job: neighbours in a row that were no better


def polish(walker: Walker, judge: Judge, work: float, goes_on: Callable[[], bool]) -> None:
    """Race the neighbours that the estimate finds not much worse. Most are one move away, and some three."""
    most_work, scales = judge.work + work, walker.scales(judge.best)
    unit, tried, misses = max(scales.cost, walker.outlook.unit_cost()), set(), 0
    while misses < _MOST_MISSES * len(judge.best.jobs) and judge.work < most_work and goes_on():
        temperature, moves = unit * walker.between(0.01, 5.0), int(1 + 3 * walker.random.random() ** 3)
        steps = walker.neighbour(judge.best, temperature, 0.01 * scales.time, moves)
        code, misses = hash(b"".join(part.tobytes() for part in steps)), misses + 1
        judge.work += judge.run_work
        # Most neighbours are no better, so a race is quick to drop one and slow to believe one.
        if code not in tried and judge.offer(steps, doubt=0.5, proof=1.0):
            misses = 0
        tried.add(code)
