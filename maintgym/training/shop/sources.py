"""The problems that an agent for shops trains on."""

from functools import partial

import numpy as np

from maintgym.base.errors import InputError
from maintgym.engine.environment_ids import short_name
from maintgym.engine.generators import Problems, problem_for_key
from maintgym.engine.shop.any_shop import any_shop
from maintgym.model.problem import Problem
from maintgym.training.config import Task
from maintgym.training.settings import ShopSettings, Size


class Mixture:
    """Lists and generators of problems, each with its share. The first is scored."""

    def __init__(self, task: Task, settings: ShopSettings) -> None:
        if settings.sizes and (settings.jobs or short_name(str(task.environment)) != "AnyShop"):
            raise InputError("train: `sizes` is for the environment AnyShop, in place of `jobs`")
        self.sources: list[Problems] = [partial(_of_size, size) for size in settings.sizes]
        self.sources = self.sources or [task.source(jobs) for jobs in settings.jobs or [None]]
        shares = np.array([size.share for size in settings.sizes] or [1.0] * len(self.sources))
        self._chances = shares / shares.sum()

    def draw(self, generator: np.random.Generator) -> Problem:
        source = self.sources[generator.choice(len(self.sources), p=self._chances)]
        if callable(source):
            return problem_for_key(source, generator.integers(2**64, dtype=np.uint64))
        return source[generator.integers(len(source))]


def _of_size(size: Size, generator: np.random.Generator) -> Problem:
    return any_shop(generator, size.jobs, size.machines, plain=size.plain)
