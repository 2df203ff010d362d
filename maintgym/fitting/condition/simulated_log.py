"""Simulated logs of a `condition` machine, for the demo and for checking the fit."""

from pathlib import Path

import numpy as np
import pandas as pd

from maintgym.base.compiled import compiled
from maintgym.base.randomness import normal, root_key, subkey, uniform
from maintgym.files.table import Floats, Indices
from maintgym.model.laws.condition import ConditionMachine, sample_step
from maintgym.model.machine import Law, law_of
from maintgym.model.problem import built_in

VALVE_LOG = Path(__file__).with_name("valve-log-simulated.csv")
"""`simulate_log(valve_machine())`, written as CSV."""


def valve_machine(**changes: object) -> ConditionMachine:
    """The published machine of the problem valve-1, with noise 0.05."""
    return ConditionMachine.model_validate(
        built_in("valve-1").machines[0].model_dump() | {"noise": 0.05} | changes
    )


def simulate_log(
    machine: ConditionMachine, *, batches: int = 100, jobs: int = 50, pm_share: float = 0.2, seed: int = 0
) -> pd.DataFrame:
    """A tidy log: `batch`, `nominal` (whole, normal(150, 20)), `actual` (to two decimals) and `pm`."""
    nominal, actual = np.empty((2, batches, jobs))
    pm = np.zeros((batches, jobs), dtype=np.intp)
    _run_batches(law_of(machine), pm_share, root_key(seed), nominal, actual, pm)
    columns = {
        "batch": np.repeat(np.arange(1, batches + 1), jobs),
        "nominal": nominal.ravel().astype(int),
        "actual": actual.ravel().round(2),
        "pm": pm.ravel(),
    }
    return pd.DataFrame(columns)


@compiled
def _run_batches(
    law: Law, pm_share: float, key: np.uint64, nominal: Floats, actual: Floats, pm: Indices
) -> None:
    batches, jobs = nominal.shape
    for batch in range(batches):
        times, choices, luck = subkey(key, 3 * batch), subkey(key, 3 * batch + 1), subkey(key, 3 * batch + 2)
        total = 0.0
        for job in range(jobs):
            nominal[batch, job] = max(1.0, np.floor(150.5 + 20.0 * normal(times, 2 * job)))
            total += nominal[batch, job]
        wear, left = law.wear, total
        for job in range(jobs):
            maintain = int(job > 0 and uniform(choices, job) < pm_share)
            time = nominal[batch, job]
            wear, _, _, taken = sample_step(
                law, wear, time, maintain, left / total, job == 0, subkey(luck, job)
            )
            pm[batch, job], actual[batch, job] = maintain, taken - maintain * law.pm_time
            left -= time
