"""What the single and the vector environments do alike: their luck, their copies and their spec."""

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding

from maintgym.base.errors import whole_number
from maintgym.base.randomness import root_key
from maintgym.engine.episodes import Episodes
from maintgym.engine.generators import Generator
from maintgym.model.problem import Problem

NO_ACTION = -1  # in the info of a reset, which has the keys of a step's


class EpisodesEnv:
    """It comes before Gymnasium's class among the bases of an environment."""

    _episodes: Episodes
    _begun = False
    _spec: EnvSpec | None = None
    _np_random: np.random.Generator | None
    _np_random_seed: int | None
    action_space: Any

    @property
    def generator(self) -> Generator | None:
        """The function that draws a problem from a numpy Generator; None if the problems are listed."""
        problems = self._episodes.problems
        return problems if callable(problems) else None

    def fork(self, seed: int | None = None) -> Self:
        """A copy in the same state, with new luck. A hidden condition is drawn again from the belief.

        Args:
            seed: It fixes the copy's future, whatever the original's is. None takes a fresh one.

        Returns:
            An environment without wrappers. Stepping it leaves this one as it is.

        Example:
            >>> env = maintgym.make("cost-8")
            >>> observation, info = env.reset(seed=0)
            >>> rewards = [env.unwrapped.fork(seed).step(0)[1] for seed in range(100)]
        """
        self._need_reset("it can fork")
        twin = copy.copy(self)
        twin._episodes, twin.action_space = self._episodes.copy(), copy.copy(self.action_space)
        seed = None if seed is None else whole_number("seed", seed, 0)
        twin._np_random, twin._np_random_seed = seeding.np_random(seed)
        twin.action_space.seed(twin._np_random_seed)
        twin._episodes.reseed(twin._first_keys())
        return twin

    @property
    def np_random(self) -> np.random.Generator:
        """Gymnasium's generator. Setting it gives the episodes new luck from here on."""
        if self._np_random is None:
            self._np_random, self._np_random_seed = seeding.np_random()
        return self._np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = generator, -1
        if self._begun:
            self._episodes.reseed(self._first_keys())

    @property
    def spec(self) -> EnvSpec | None:
        """How to make it again, with problems as plain data, so that `spec.to_json()` works."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, kwargs={key: _plain(each) for key, each in spec.kwargs.items()})

    def _first_keys(self) -> list[np.uint64]:
        """A key for each episode: of the seed that Gymnasium reports, or else from its generator."""
        generator, seed = self.np_random, self._np_random_seed
        if seed is None or seed < 0:
            seed = int(generator.integers(2**63))
        return [root_key(seed + episode) for episode in range(len(self._episodes.states))]

    def _need_reset(self, purpose: str) -> None:
        if not self._begun:
            raise ResetNeeded(f"the environment needs reset() before {purpose}")


def _plain(argument: Any) -> Any:
    if isinstance(argument, list | tuple):
        return [_plain(each) for each in argument]
    return argument.to_dict() if isinstance(argument, Problem) else argument
