"""An agent's next decision on one machine, given what has happened so far."""

import numpy as np

from maintgym.advice.replay import Now
from maintgym.base.randomness import root_key
from maintgym.engine.state_policies import StatePolicy, pick
from maintgym.evaluation.policy_sampled import COST, run_episodes
from maintgym.evaluation.results import standard_error
from maintgym.model.machine import is_hidden
from maintgym.model.problem import Problem
from maintgym.model.states import States

_DECISIONS, _LEAST_RUNS = 20_000, 16


def ask_policy(problem: Problem, now: Now, policy: StatePolicy, seed: int) -> tuple[int, float, float]:
    """Its action, and the simulated cost from here with its standard error."""
    runs = max(_DECISIONS // int(now.left.sum()), _LEAST_RUNS)
    wear, beliefs = np.full(runs, float(now.age)), np.tile(now.belief, (runs, 1))
    likeliest = float(now.belief.argmax()) if len(now.belief) else now.age
    if len(now.belief):
        wear = pick(beliefs, np.random.default_rng(seed).random(runs)).astype(float)
    shown = beliefs if is_hidden(problem.machines[0]) else beliefs[:, :0]
    left, clock = np.tile(now.left, (runs, 1)), np.full(runs, np.nan_to_num(now.clock))
    states = States(left, wear, clock, np.full(runs, now.interrupted), shown)
    action = policy.decide(states.take(slice(1))._replace(wear=np.array([likeliest])).visible())[0]
    costs = run_episodes(problem, policy, root_key(seed), runs, smooth=True, origin=states)[:, COST]
    return int(action), float(costs.mean()), standard_error(costs)
