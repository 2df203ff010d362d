"""What each compiled simulation loop gains over the general one, which asks a policy at every step."""

import numpy as np
from harness import Row, best_seconds

import maintgym
from maintgym.base.randomness import root_key
from maintgym.evaluation.plan_sampled import plan_sampler
from maintgym.evaluation.policy_sampled import run_episodes

RUNS = 5000


def measure() -> list[Row]:
    plan = maintgym.solve("restart-10", "ffd", frozen=True)
    ffd = maintgym.solve("cost-100", "ffd", params={"interval": "tau3"}).policy
    spt = maintgym.solve("valve-1", "spt-search").policy
    return [
        _gain("a plan, 10 jobs", plan.policy, plan_sampler(plan.policy.problem, plan.plan)),
        _gain("`ffd`, 100 jobs", ffd, ffd.sample_runs),
        _gain("`spt-search`, 10 jobs", spt, spt.sample_runs),
    ]


def _gain(name: str, policy, sampler) -> Row:
    key, out = root_key(0), np.empty((RUNS, 3))
    own = best_seconds(lambda: sampler(key, 0, out))
    general = best_seconds(lambda: run_episodes(policy.problem, policy, key, RUNS), repeats=2)
    detail = f"{general * 1e3:.1f} ms → {own * 1e3:.2f} ms"
    return Row(f"simulating {name}: its own loop beside the general one", general / own, "×", detail, 3)
