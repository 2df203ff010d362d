"""Problems for the benchmarks."""

import numpy as np

from maintgym import Problem
from maintgym.engine.generators import draw_problem


def sample_problem(environment: str, jobs: int, seed: int = 0, **machine: object) -> Problem:
    """A problem of an environment, with times made distinct and not whole, so that nothing collapses."""
    data = draw_problem(environment, seed, jobs).to_dict()
    for job, part in zip(data["jobs"], np.random.default_rng(seed).random(jobs), strict=True):
        job["time"] += part
    data["machines"][0].update(machine)
    return Problem.from_dict(data)
