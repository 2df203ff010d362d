"""Spells of running from one age to another: what every kind of failure log comes down to."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from maintgym.files.table import Floats, Indices, Mask


class Spells(NamedTuple):
    """So many `copies` of a machine were each watched from the age `entry`, and worked until `sound`.

    Those that `failed` did so between `sound` and `age`. The two differ only if an inspection found it.
    """

    entry: Floats
    sound: Floats
    age: Floats
    failed: Mask
    copies: Floats

    @property
    def failures(self) -> int:
        return round(self.copies[self.failed].sum())

    @property
    def inspected(self) -> Mask:
        return self.sound < self.age

    def take(self, rows: Indices | Mask) -> "Spells":
        return Spells._make(values[rows] for values in self)

    def merged(self) -> "Spells":
        """Equal spells as one, sorted, so that a fit is quicker and the same in any row order."""
        if not len(self.age):
            return self
        ordered = self.take(np.lexsort((self.failed, self.sound, self.entry, self.age)))
        differs = np.logical_or.reduce([values[1:] != values[:-1] for values in ordered[:-1]])
        firsts = np.flatnonzero(np.r_[True, differs])
        return ordered.take(firsts)._replace(copies=np.add.reduceat(ordered.copies, firsts))


def joined(parts: Iterable[Spells]) -> Spells:
    return Spells(*map(np.concatenate, zip(*parts, strict=True)))
