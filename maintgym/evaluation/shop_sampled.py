"""Random runs of a plan or a policy in a shop."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from maintgym.base.compiled import unmanaged
from maintgym.base.threads import on_all_cores
from maintgym.engine.shop.batches import first_floor, launched, move_rows
from maintgym.engine.shop.durations import MOST_FAILURES
from maintgym.engine.shop.events import legalised
from maintgym.engine.shop.facts import Shop, shop_of
from maintgym.engine.shop.floor import Floor, floor_at
from maintgym.engine.shop.policy import ShopPolicy, finish_in_step
from maintgym.evaluation.policy_sampled import Watcher
from maintgym.model.problem import Problem

Summary = TypeVar("Summary")

TOTALS = np.dtype([(name, "f8") for name in ("cost", "pms", "failures", "lumped")])

_ROWS_IN_A_BLOCK = 20_000  # of jobs and machines, so that a block stays in the processor's cache
_PILOT_RUNS = 4


def sample_shop(
    problem: Problem,
    policy: ShopPolicy,
    key: np.uint64,
    runs: int,
    summarise: Callable[[Floor], Summary],
    origin: Floor | None = None,
) -> list[Summary]:
    """What `summarise` makes of each block of finished runs, from time 0 or from the state `origin`.

    The result depends on the key, and not on the threads.
    """
    is_its_own = policy.problem is problem or policy.problem == problem
    shop = policy.shop if is_its_own else shop_of(problem)  # a look-up takes longer than a few runs
    start = first_floor(shop) if origin is None else origin
    size = max(_ROWS_IN_A_BLOCK // sum(shop.times.shape), 1)

    def run(block: int) -> Summary:
        floors = launched(shop, start, key, block * size, min(size, runs - block * size))
        if is_its_own:
            policy.finish(floors)
        else:
            finish_in_step(shop, policy, floors)
        return summarise(floors)

    blocks = max(math.ceil(runs / size), 1)
    if policy.compiled and is_its_own:
        return on_all_cores(run, blocks)
    return [run(block) for block in range(blocks)]


def sample_totals(
    problem: Problem, policy: ShopPolicy, key: np.uint64, runs: int, origin: Floor | None = None
) -> np.ndarray:
    """TOTALS [run]."""
    return np.concatenate(sample_shop(problem, policy, key, runs, _totals, origin))


def watch_shop(problem: Problem, policy: ShopPolicy, key: np.uint64, runs: int, watch: Watcher) -> None:
    """Run episodes side by side, and show each step to `watch`."""
    shop = shop_of(problem)
    floors = launched(shop, first_floor(shop), key, 0, runs)
    while len(going := np.flatnonzero(floors.moment["jobs_left"])):
        asked = floors.take(going)
        actions = np.array(policy.decide(asked), np.int64)
        _make_legal(shop, asked, actions)
        watch(going, asked, actions)
        move_rows(shop, floors, going, actions)


@unmanaged
def _make_legal(shop: Shop, floors: Floor, actions: np.ndarray) -> None:
    for row in range(len(actions)):
        actions[row] = legalised(shop, floor_at(floors, row), actions[row])


def runs_within(problem: Problem, policy: ShopPolicy, seconds: float, origin: Floor | None = None) -> int:
    """How many runs take about this long. It counts work and not time, so that a seed fixes the result."""
    failures = 0.0
    if policy.compiled and seconds > 2 * _PILOT_RUNS * seconds_a_run(policy):
        pilot = sample_totals(problem, policy, np.uint64(0), _PILOT_RUNS, origin)
        failures = min(float(pilot["failures"].mean()), MOST_FAILURES * len(problem.jobs))
    return int(min(seconds, 1e6) / seconds_a_run(policy, failures))


def seconds_a_run(policy: ShopPolicy, failures: float = 0.0) -> float:
    machines, jobs = policy.shop.times.shape
    decisions = 2 * jobs * policy.effort * (1 + jobs / 50 + machines / 20)
    events = 2 * (jobs + failures) * (0.04 + 0.003 * machines)
    return 1e-6 * (decisions + events)


def _totals(floors: Floor) -> np.ndarray:
    totals = np.empty(len(floors.moment), TOTALS)
    for name in TOTALS.names or ():
        totals[name] = floors.moment[name]
    return totals
