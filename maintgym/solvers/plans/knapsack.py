"""The jobs that earn most for each whole load."""

import numpy as np

from maintgym.base.compiled import compiled


class Knapsack:
    """`earned` has the most for each load up to `room`, or -inf where no jobs add up to it."""

    def __init__(self, lengths: np.ndarray, counts: np.ndarray, prices: np.ndarray, room: int) -> None:
        # Bundles of 1, 2, 4, ... equal jobs make up any number that fits.
        counts = np.where(lengths > 0, np.minimum(counts, room // np.maximum(lengths, 1)), counts)
        powers = 2 ** np.arange(int(counts.max()).bit_length())
        copies = np.clip(counts[:, None] - (powers - 1), 0, powers)
        self._kinds, self._copies = np.nonzero(copies)[0], copies[copies > 0]
        self._sizes, self.earned = lengths[self._kinds] * self._copies, np.full(room + 1, -np.inf)
        self._taken = _knapsack(self._sizes, prices[self._kinds] * self._copies, self.earned)

    def jobs(self, load: int) -> tuple[int, ...]:
        """Their kinds."""
        chosen = _packed(self._sizes, self._taken, load)
        return tuple(np.repeat(self._kinds[chosen], self._copies[chosen]).tolist())


@compiled
def _knapsack(sizes: np.ndarray, prices: np.ndarray, earned: np.ndarray) -> np.ndarray:
    """Fills `earned` with the most for each load, and returns whether [item, load] is in the best so far."""
    taken, before = np.zeros((len(sizes), len(earned)), np.bool_), np.empty(len(earned))
    earned[0] = 0.0
    for item in range(len(sizes)):
        for load in range(len(earned)):
            before[load] = earned[load] + prices[item]
        row, after = taken[item, sizes[item] :], earned[sizes[item] :]
        for load in range(len(after)):
            row[load] = before[load] > after[load]
            after[load] = max(after[load], before[load])
    return taken


@compiled
def _packed(sizes: np.ndarray, taken: np.ndarray, load: int) -> np.ndarray:
    chosen = np.zeros(len(sizes), np.bool_)
    for item in range(len(sizes) - 1, -1, -1):
        if taken[item, load]:
            chosen[item], load = True, load - sizes[item]
    return chosen
