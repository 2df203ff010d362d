"""What the agent works out once for a shop."""

from typing import NamedTuple

import numpy as np

from maintgym.agents.shop.cycles import WEAR, tabulate_wear
from maintgym.engine.shop.facts import Shop


class Survey(NamedTuple):
    wear: np.ndarray  # WEAR [machine]. Each decision prices it afresh, so threads need their own copies.
    by_due: np.ndarray  # the jobs, the earliest due first
    least_times: np.ndarray  # [job]: on its quickest machine


def survey_of(shop: Shop) -> Survey:
    wear = np.zeros(len(shop.laws), WEAR)
    for law, its_wear in zip(shop.laws, wear, strict=True):
        tabulate_wear(law, its_wear)
    least_times = shop.times.min(axis=0, where=shop.times > 0, initial=np.inf)
    by_due = np.argsort(shop.jobs["due"], kind="stable")
    return Survey(wear, by_due, least_times)
