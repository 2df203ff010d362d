"""A step's duration as a list of atoms, for the objective that needs more than its mean.

An atom list is an array with a row (duration, chance) for each atom. A duration with a density is shared
between the two nearest nodes of a grid, so that its mean is kept. Past `horizon` only the mean matters, so
the tail becomes one atom.
"""

import math

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.hazard import normal_tail

REACH = 6.5  # standard deviations of a lognormal time


@compiled
def single_atom(duration: float) -> np.ndarray:
    atoms = np.ones((1, 2))
    atoms[0, 0] = duration
    return atoms


@compiled
def lognormal_atoms(
    wait: float, mean: float, noise: float, anchor: float, cell: float, horizon: float
) -> np.ndarray:
    """Of a fixed `wait`, and then a lognormal time whose logarithm has the standard deviation `noise`."""
    median, reach = mean * math.exp(-0.5 * noise * noise), math.exp(REACH * noise)
    atoms = grid_nodes(wait + median / reach, wait + median * reach, anchor, cell, horizon)
    for row in range(len(atoms)):
        limit = atoms[row, 0] - wait
        if limit > 0.0:
            z = math.log(limit / median) / noise
            atoms[row, 1] = limit * normal_tail(-z) - mean * normal_tail(noise - z)
    return chances_from_shortfalls(atoms, wait + mean)


@compiled
def grid_nodes(low: float, high: float, anchor: float, cell: float, horizon: float) -> np.ndarray:
    """Rows at anchor + k × cell from `low` to past min(high, horizon), and one for the tail."""
    first = math.floor((low - anchor) / cell + 1e-9)
    last = math.ceil((max(min(high, horizon), low) - anchor) / cell)
    atoms = np.zeros((max(last - first, 1) + 2, 2))
    for row in range(len(atoms)):
        atoms[row, 0] = anchor + (first + row) * cell
    return atoms


@compiled
def chances_from_shortfalls(atoms: np.ndarray, mean: float) -> np.ndarray:
    """Turn E[(node - duration)⁺], given in column 1, into the chance of each node."""
    cell = atoms[1, 0] - atoms[0, 0]
    below = 0.0
    for row in range(len(atoms) - 1):
        slope = min(max((atoms[row + 1, 1] - atoms[row, 1]) / cell, below), 1.0)
        atoms[row, 1] = slope - below
        below = slope
    return close_tail(atoms, mean)


@compiled
def close_tail(atoms: np.ndarray, mean: float) -> np.ndarray:
    """Give the last row the chance that the others leave, at the duration that keeps the mean."""
    last = len(atoms) - 1
    chance, moment = 1.0, mean
    for row in range(last):
        chance -= atoms[row, 1]
        moment -= atoms[row, 1] * atoms[row, 0]
    if chance < 1e-11:
        return atoms[:last]
    atoms[last, 0], atoms[last, 1] = max(moment / chance, atoms[last, 0]), chance
    return atoms
