"""A condition-law makespan problem as a QuantEcon model: the peer of `exact`, and a check on it."""

import warnings

import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse

from maintgym import Problem


def condition_mdp(problem: Problem) -> tuple[DiscreteDP, int]:
    """The model over (unfinished jobs, condition), with rewards of minus the time, and its first state."""
    machine, times = problem.machines[0], np.array([job.time for job in problem.jobs])
    size, full = len(machine.slowdown), 2 ** len(times) - 1
    members = (np.arange(full + 1)[:, None] >> np.arange(len(times))) & 1
    shape = (full + 1, size, len(times), 2)
    legal = np.broadcast_to(members[:, None, :, None], shape).copy()
    legal[full, :, :, 1] = 0
    legal[0, :, 0, 0] = 1  # the end, where nothing more happens
    left, condition, job, pm = np.nonzero(legal)
    chances = np.array([machine.transitions, machine.transitions_after_pm])[pm, condition]
    chances[left == full] = np.eye(size)[condition[left == full]]
    work = np.maximum(members @ times, times.min())[left]
    durations = times[job] * (times.sum() / work) ** machine.fatigue * (chances @ machine.slowdown)
    rewards = -(durations + pm * machine.pm_time) * (left > 0)
    following = (left & ~(1 << job))[:, None] * size + np.arange(size)
    moves = sparse.csr_matrix(
        (chances.ravel(), following.ravel(), np.arange(len(left) + 1) * size), (len(left), (full + 1) * size)
    )
    with warnings.catch_warnings(action="ignore"):  # that a discount of 1 rules out the infinite horizon
        return DiscreteDP(
            rewards, moves, 1.0, left * size + condition, 2 * job + pm
        ), full * size + machine.condition
