"""The optimal live policy of a shop whose outcomes are finite. It solves each state when first asked."""

from typing import Any

import numpy as np

from maintgym.base.errors import TooLargeError
from maintgym.engine.shop.batches import first_floor, legal_actions
from maintgym.engine.shop.facts import is_certain, shop_of
from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.model.problem import Problem
from maintgym.solvers.policies.shop.depth_first import (
    DepthFirstSearch,
    new_stack,
    rewind,
    solve_rows,
    stack_shape,
)
from maintgym.solvers.policies.shop.kinds import (
    Kinds,
    is_wear_free,
    kinds_of,
    listed,
    needs_of,
    too_many_jobs,
)
from maintgym.solvers.policies.shop.memo import empty_memo, memo_of, solved_entries, with_room
from maintgym.solvers.policies.shop.outcomes import outcomes_of
from maintgym.solvers.policies.shop.rounding import step_of_events, unrounded
from maintgym.solvers.policies.shop.wear_free_bound import relax
from maintgym.solvers.shared.budget import check_size, checkpoint
from maintgym.solvers.shared.method import Answer, Settings

_WORK_A_SLICE = 3e7  # about nanoseconds
_ENTRIES_A_SLICE = 4096  # at least
_LONGEST_STEP = 3.0  # seconds
_HOPELESS = 3000.0  # seconds; the memory is full after a tenth of that


class SearchPolicy(ShopPolicy):
    effort = 0.5

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._covered = np.zeros((2, len(problem.jobs)), bool)  # the needs that the tables serve
        self._step = step_of_events(self.shop)
        self._search: DepthFirstSearch | None = None
        self._kept = solved_entries(empty_memo())

    def decide(self, floors: Floor) -> np.ndarray:
        return self._on_demand(unrounded(floors, self._step))[1]

    def action_values(self, floors: Floor) -> np.ndarray:
        """[state, action]: the least expected cost still to come; inf where the action is illegal."""
        masks = legal_actions(self.shop, floors)
        rows, actions = np.nonzero(masks)
        after, pairs, chances = outcomes_of(self.shop, unrounded(floors, self._step).take(rows), actions)
        costs = chances * (after.moment["cost"] + self._on_demand(after)[0])
        values = np.full(masks.shape, np.inf)
        values[rows, actions] = np.bincount(pairs, costs, len(rows))
        return values

    def solve(self, floors: Floor, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
        """Each state's cost to come, and its best action."""
        values, actions = np.zeros(len(floors.moment)), np.zeros(len(floors.moment), np.int64)
        if not floors.moment["jobs_left"].any():
            return values, actions
        search = self._covering(floors, settings)
        cursor, work = search.stack.cursor, 0.0
        rewind(search.stack)
        while True:
            room = int(cursor["entries"]) + max(_ENTRIES_A_SLICE, len(search.memo) // 64)
            memo = with_room(
                search.memo, room, search.relaxation.costs.nbytes + search.relaxation.rates.nbytes
            )
            self._search = search = search._replace(memo=memo)
            cursor["work"] = _WORK_A_SLICE
            if solve_rows(search, floors, values, actions, room):
                return values, actions
            work += (_WORK_A_SLICE - cursor["work"]) * 1e-9
            checkpoint(settings, "searching the shop's states", work / (work + 10))

    @property
    def states(self) -> int:
        """How many it has searched."""
        return int(self._search.stack.cursor["entries"]) if self._search else 0

    def _on_demand(self, floors: Floor) -> tuple[np.ndarray, np.ndarray]:
        try:
            return self.solve(floors, Settings())
        except TooLargeError:  # the memo may be full of other states
            self._search = None
            return self.solve(floors, Settings())

    def _covering(self, floors: Floor, settings: Settings) -> DepthFirstSearch:
        wanted = self._covered | needs_of(self.shop, floors).any(axis=0)
        if (wanted != self._covered).any():
            self._search, self._kept = None, self._kept[:0]
        if self._search is None:
            kinds = kinds_of(self.shop, wanted)
            _check_hope(self.problem, kinds, settings)
            kinds = listed(kinds)
            relaxation, stack = relax(self.shop, kinds, settings), new_stack(self.shop, kinds)
            stack.cursor["entries"] = len(self._kept)
            self._search, self._covered = (
                DepthFirstSearch(self.shop, kinds, relaxation, memo_of(self._kept), stack),
                wanted,
            )
        return self._search

    def __getstate__(self) -> dict[str, Any]:
        """Only the solved states are stored. The bounds are worked out again."""
        kept = solved_entries(self._search.memo) if self._search else self._kept
        return vars(self) | {"_search": None, "_kept": kept}


def solve_by_search(problem: Problem, settings: Settings) -> Answer:
    policy = SearchPolicy(problem)
    floors = first_floor(policy.shop) if settings.origin is None else settings.origin.take([0])
    value = floors.moment["cost"][0] + policy.solve(floors, settings)[0][0]
    return Answer(policy, float(value), proved=True, details={"states": policy.states})


def _check_hope(problem: Problem, kinds: Kinds, settings: Settings) -> None:
    """Refuse at once what is far beyond the limits. The estimates are fitted to shops like `SmallShop`."""
    shop, counts = shop_of(problem), kinds.counts.astype(float)
    laws, machines = shop.laws, min(len(shop.laws), int(counts.sum()))
    # Bounding the first state's actions tries every split of the jobs, and cannot be interrupted.
    first_step = 1e-9 * max(len(laws) - 2, 0) * len(counts) * np.prod((counts + 1) * (counts + 2) / 2)
    seconds = 3 * first_step + 1e-8 * kinds.size * len(counts)
    if not is_wear_free(shop):
        seconds += (3e-8 if is_certain(problem) else 3e-7) * kinds.size**2 * 3.0 ** (machines - 2)
    if first_step > _LONGEST_STEP or seconds > _HOPELESS:
        raise too_many_jobs(int(counts.sum()))
    depth, actions, conditions = stack_shape(shop, kinds)
    check_size(depth * (actions * (64 + 32 * conditions) + 128 * len(laws)), seconds, settings)
