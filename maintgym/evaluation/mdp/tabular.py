"""`tabular`: every state that any policy can reach, breadth first. States that look alike are one."""

import warnings
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from maintgym.base.errors import InputError, InputWarning, TooLargeError
from maintgym.evaluation.grids import needs_grid
from maintgym.evaluation.mdp.moves import Moves
from maintgym.model.in_words import assumptions
from maintgym.model.machine import is_hidden
from maintgym.model.objectives import has_free_start
from maintgym.model.problem import Problem, builds_plans, check_problem, describe, is_shop
from maintgym.model.scope import EVERYTHING

SCOPE = EVERYTHING
MAX_STATES, MAX_TRANSITIONS = 250_000, 20_000_000

_AT_ONCE = 500
_END = -1  # until the last state's number is known


@dataclass(frozen=True, eq=False, repr=False)
class Tabular:
    """A pair is a state and an action that is legal in it. Pairs are sorted by state, and then by action."""

    rewards: np.ndarray  # [pair]
    transitions: sparse.csr_matrix  # [pair, next state]
    state_indices: np.ndarray  # [pair]
    action_indices: np.ndarray  # [pair]
    start: int
    observations: np.ndarray  # [state, feature]

    def __repr__(self) -> str:
        return f"<MDP: {len(self.observations):,} states, {len(self.rewards):,} state-action pairs>"


def tabular(problem: Problem) -> Tabular:
    """A small problem's environment as a finite MDP, undiscounted, in QuantEcon's state-action form.

    The last state is the end: its observation is all zero, and its one action 0 stays there at no cost.
    A problem of more than 250,000 states is refused, and so is one whose outcomes are not finite.

    Args:
        problem: A `Problem`, or the name of a built-in one.

    Returns:
        For each pair of a state and a legal action: `rewards` (minus the expected costs), a row of the sparse
        `transitions`, `state_indices` and `action_indices`. `start` is the first state's index, and
        `observations` has a row for each state.

    Example:
        >>> mdp = maintgym.tabular("completion-4")
        >>> mdp.transitions.shape == (len(mdp.rewards), len(mdp.observations))
        True
    """
    problem = check_problem(problem)
    SCOPE.check(problem, "tabular")
    if any(map(is_hidden, problem.machines)):
        raise InputError(
            "a hidden condition has endless beliefs, so there is no finite MDP; set hidden = false"
        )
    if 2 ** len(problem.jobs) > MAX_STATES:
        raise _too_large(problem)
    mdp = _explore(problem, _moves_of(problem))
    start = ["The MDP begins at time 0, although the problem has a free start."]
    for message in assumptions(problem) + (start if has_free_start(problem.objective) else []):
        warnings.warn(message, InputWarning, stacklevel=2)
    return mdp


def _moves_of(problem: Problem) -> Moves:
    if is_shop(problem):
        from maintgym.engine.shop.facts import has_finite_outcomes
        from maintgym.evaluation.mdp.shop_moves import ShopMoves

        if not has_finite_outcomes(problem):
            raise InputError(
                "this shop's durations take endless values, so there is no finite MDP; it needs conditions "
                "without noise, and lives that are fixed or none, with repair_cv = 0"
            )
        return ShopMoves(problem)
    from maintgym.evaluation.mdp.paper_moves import MachineMoves, PlanMoves

    if needs_grid(problem):
        raise InputError(
            "the time to the due date takes endless values here, so there is no finite MDP; it needs "
            "minimal repair, a life that is fixed or none, or conditions without noise"
        )
    return PlanMoves(problem) if builds_plans(problem) else MachineMoves(problem)


def _explore(problem: Problem, moves: Moves) -> Tabular:
    numbers = {moves.observe(moves.first).tobytes(): 0}
    waiting, blocks, done, entries = deque([moves.first]), [], 0, 0
    while waiting:
        states = waiting.popleft()
        found = moves.outcomes(states)
        going, known = np.flatnonzero(~found.is_over), len(numbers)
        after, targets = found.after.take(going), np.full(len(found.rows), _END)
        targets[going] = [numbers.setdefault(row.tobytes(), len(numbers)) for row in moves.observe(after)]
        distinct, firsts = np.unique(targets[going], return_index=True)
        new = firsts[distinct >= known]
        waiting += [after.take(new[at : at + _AT_ONCE]) for at in range(0, len(new), _AT_ONCE)]
        blocks.append((done + found.rows, found.actions, found.chances, found.costs, targets))
        done, entries = done + len(states[0]), entries + len(targets)
        if len(numbers) >= MAX_STATES or entries > MAX_TRANSITIONS:
            raise _too_large(problem)
    seen = np.frombuffer(b"".join(numbers), np.float32).reshape(len(numbers), -1)
    blocks.append(([len(numbers)], [0], [1.0], [0.0], [_END]))  # type: ignore[arg-type]
    return _assembled(blocks, np.vstack([seen, np.zeros_like(seen[:1])]), moves.first_cost)


def _assembled(blocks: list[Any], observations: np.ndarray, first_cost: float) -> Tabular:
    states, actions, chances, costs, targets = map(np.concatenate, zip(*blocks, strict=True))
    begins_a_pair = np.append(True, (np.diff(states) != 0) | (np.diff(actions) != 0))
    pairs = np.cumsum(begins_a_pair) - 1
    chances /= np.bincount(pairs, chances)[pairs]  # tails of under 1e-11 were dropped
    states, actions, size = states[begins_a_pair], actions[begins_a_pair], len(observations)
    rewards = 0.0 - np.bincount(pairs, chances * costs) - np.where(states == 0, first_cost, 0.0)
    transitions = sparse.csr_matrix((chances, (pairs, targets % size)), (len(states), size))
    return Tabular(rewards, transitions, states, actions, 0, observations)


def _too_large(problem: Problem) -> TooLargeError:
    return TooLargeError(
        f"tabular takes up to {MAX_STATES:,} states and {MAX_TRANSITIONS:,} transitions, and a problem of "
        f"{describe(problem)} has more; try fewer jobs, or `solve(problem).q_values`"
    )
