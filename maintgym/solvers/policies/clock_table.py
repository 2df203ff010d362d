"""The table behind `by_clock`: a curve over the clock for every state of a graph, on one grid."""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled
from maintgym.model.laws import duration_atoms
from maintgym.model.laws.atoms import single_atom
from maintgym.model.machine import Law, law_of
from maintgym.model.objectives import Tariff
from maintgym.model.problem import Problem, tariff_of
from maintgym.solvers.policies.by_graph import nearest_state
from maintgym.solvers.policies.curves import (
    Landing,
    combined,
    corner_before,
    landed,
    shifted,
    simplified,
    smeared,
)
from maintgym.solvers.policies.graph import CHANCE, DURATION, FINISHED, Graph
from maintgym.solvers.shared.budget import check_size, checkpoint, in_blocks
from maintgym.solvers.shared.method import Settings


class Values(NamedTuple):
    atoms: np.ndarray  # of all moves and branches, one after another
    first_atom: np.ndarray  # by move × branches + branch
    corners: np.ndarray  # of all states' curves, one after another
    first_corner: np.ndarray  # by state
    moved: np.ndarray  # by state: the most that dropping corners has changed its curve
    slope: np.ndarray  # by key: the rate of tardiness


def fill_values(
    problem: Problem,
    graph: Graph,
    slope: np.ndarray,
    at_due: np.ndarray,
    cell: float,
    tolerance: float,
    mean_durations: bool,
    settings: Settings,
) -> Values:
    tariff, law = tariff_of(problem), law_of(problem.machines[0])
    parts, size = [], 0
    for low, high in in_blocks(0, len(graph.job), 2000, settings, "spreading durations"):
        parts.append(_list_atoms(law, tariff, graph, cell, mean_durations, low, high))
        size += parts[-1][0].nbytes
        check_size(3 * size, 0, settings)
    atoms, counts = (np.concatenate(column) for column in zip(*parts, strict=True))
    states = len(graph.key)
    first_corner, corners = np.zeros(states + 1, np.int64), np.empty((16 * states + 1024, 2))
    values = Values(atoms, np.append(0, np.cumsum(counts)), corners, first_corner, np.zeros(states), slope)
    earliest, state = _earliest(graph, values), 0
    grid = cell if law["continuous"] and not mean_durations else 0.0
    while state < states:
        checkpoint(settings, "solving over the clock", state / states)
        state, full = _sweep(
            graph, values, tariff, earliest, at_due, grid, tolerance, law["pm_renews"], state
        )
        if full:
            check_size(3 * values.corners.nbytes + size, 0, settings)
            values = values._replace(corners=np.concatenate([values.corners, np.empty_like(values.corners)]))
    return values


@compiled
def _list_atoms(
    law: Law, tariff: Tariff, graph: Graph, cell: float, mean_durations: bool, low: int, high: int
) -> tuple[np.ndarray, np.ndarray]:
    counts, atoms, size = np.zeros((high - low) * law.branches, np.int64), np.empty((1024, 2)), 0
    for move in range(low, high):
        wear, pm, share = graph.step[move, 0], int(graph.step[move, 1]), graph.step[move, 2]
        for index in range(law.branches):
            if graph.ends[move, index, CHANCE] == 0.0:
                continue
            own = single_atom(graph.ends[move, index, DURATION])
            if not mean_durations:
                time = tariff.times[graph.job[move]]
                own = duration_atoms(law, wear, time, pm, share, index, cell, tariff.prices.due)
            while size + len(own) > len(atoms):
                atoms = np.concatenate((atoms, atoms))
            for row in range(len(own)):
                atoms[size + row, 0], atoms[size + row, 1] = own[row, 0], own[row, 1]
            counts[(move - low) * law.branches + index] = len(own)
            size += len(own)
    return atoms[:size].copy(), counts


@compiled
def _earliest(graph: Graph, values: Values) -> np.ndarray:
    """By key: no state of the set is met sooner."""
    earliest, branches = np.full(len(graph.span), np.inf), graph.ends.shape[1]
    earliest[-1] = 0.0
    for state in range(len(graph.key) - 1, -1, -1):
        for action in range(graph.first_action[state], graph.first_action[state + 1]):
            for index in range(branches):
                child, move = graph.child[action, index], graph.move[action]
                if child >= 0 and graph.key[child] != graph.key[state]:
                    soonest = (
                        earliest[graph.key[state]]
                        + values.atoms[values.first_atom[move * branches + index], 0]
                    )
                    earliest[graph.key[child]] = min(earliest[graph.key[child]], soonest)
    return earliest


@compiled
def _sweep(
    graph: Graph,
    values: Values,
    tariff: Tariff,
    earliest: np.ndarray,
    at_due: np.ndarray,
    cell: float,
    tolerance: float,
    pm_renews: bool,
    first: int,
) -> tuple[int, bool]:
    """Fill curves from state `first` for a moment. Returns the next state, and whether the room ran out."""
    due, work, pm_key = tariff.prices.due, 0, -1
    with_pm = np.empty((0, 2))
    for state in range(first, len(graph.key)):
        key, start = graph.key[state], values.first_corner[state]
        begin, moved, stays = min(earliest[key], due), 0.0, 0.0
        curve = np.empty((2 if begin < due else 1, 2))
        curve[0, 0], curve[0, 1] = begin, at_due[state] - values.slope[key] * (due - begin)
        curve[-1, 0], curve[-1, 1] = due, at_due[state]
        if key and begin < due:
            for action in range(graph.first_action[state], graph.first_action[state + 1]):
                for index in range(graph.ends.shape[1]):
                    child = graph.child[action, index]
                    if child == state:
                        stays = max(stays, graph.ends[graph.move[action], index, CHANCE])
                    elif child >= 0:
                        moved = max(moved, values.moved[child])
            doubt = 0.0
            for _ in range(2000):  # a state that leads to itself is iterated to its fixed point
                # After a PM that renews, every state of a set fares alike.
                if not pm_renews or pm_key != key or stays:
                    with_pm = _cheapest(graph, values, tariff, state, 1, curve, cell, begin)
                    pm_key = -1 if stays else key
                latest = _cheapest(graph, values, tariff, state, 0, curve, cell, begin)
                latest = combined(latest, with_pm, 1.0, True) if len(with_pm) else latest
                work += len(latest) * (graph.first_action[state + 1] - graph.first_action[state])
                if not stays:
                    curve = latest
                    break
                latest, shed = simplified(latest, 1e-3 * tolerance * (1.0 - stays))
                change = np.abs(combined(latest, curve, -1.0, False)[:, 1]).max()
                curve, doubt = latest, (stays * change + shed) / (1.0 - stays)
                if doubt <= 0.1 * tolerance:
                    break
            curve, shed = simplified(curve, tolerance)
            moved += shed + doubt
        if start + len(curve) > len(values.corners):
            return state, True
        for corner in range(len(curve)):
            values.corners[start + corner, 0], values.corners[start + corner, 1] = (
                curve[corner, 0],
                curve[corner, 1],
            )
        values.first_corner[state + 1], values.moved[state] = start + len(curve), moved
        if work > 2_000_000:
            return state + 1, False
    return len(graph.key), False


@compiled
def _cheapest(
    graph: Graph,
    values: Values,
    tariff: Tariff,
    state: int,
    pm: int,
    own: np.ndarray,
    cell: float,
    begin: float,
) -> np.ndarray:
    """The lowest curve among a state's actions with or without PM; `own` stands for the state's own curve."""
    best = np.empty((0, 2))
    for action in range(graph.first_action[state] + pm, graph.first_action[state + 1], 2):
        if graph.move[action] < 0:
            continue
        total = np.zeros((2, 2))
        total[0, 0], total[1, 0] = begin, tariff.prices.due
        for index in range(graph.ends.shape[1]):
            chance, curve, landing, atoms = _outcome(graph, values, tariff, action, index)
            if chance == 0.0:
                continue
            curve = own if graph.child[action, index] == state else curve
            if cell and len(atoms) > 1:
                part = smeared(curve, landing, atoms, cell, 0.0, begin, landing.due)[0]
                total = combined(total, part, chance, False)
                continue
            for atom in range(len(atoms) - 1, -1, -1):  # long delays first: their curves have few corners
                part = shifted(curve, landing, atoms[atom, 0], begin, landing.due)
                total = combined(total, part, chance * atoms[atom, 1], False)
        best = combined(best, total, 1.0, True) if len(best) else total
    return best


@compiled
def _outcome(
    graph: Graph, values: Values, tariff: Tariff, action: int, index: int
) -> tuple[float, np.ndarray, Landing, np.ndarray]:
    """A branch's chance, the next state's curve, how the step lands on it, and the duration's atoms."""
    move, child = graph.move[action], max(graph.child[action, index], 0)
    job, finished = graph.job[move], graph.ends[move, index, FINISHED]
    early, late = (tariff.early[job], tariff.late[job]) if finished else (0.0, 0.0)
    place = move * graph.ends.shape[1] + index
    return (
        graph.ends[move, index, CHANCE] if graph.child[action, index] >= 0 else 0.0,
        values.corners[values.first_corner[child] : values.first_corner[child + 1]],
        Landing(values.slope[graph.key[child]], tariff.prices.due, early, late),
        values.atoms[values.first_atom[place] : values.first_atom[place + 1]],
    )


@compiled
def action_prices(
    graph: Graph, values: Values, tariff: Tariff, actions: np.ndarray, clocks: np.ndarray
) -> np.ndarray:
    prices = np.zeros(actions.shape)
    for row in range(len(actions)):
        for pm in range(2):
            if graph.move[actions[row, pm]] < 0:
                prices[row, pm] = np.inf
                continue
            for index in range(graph.ends.shape[1]):
                chance, curve, landing, atoms = _outcome(graph, values, tariff, actions[row, pm], index)
                if chance > 0.0:
                    corner = corner_before(curve, clocks[row] + atoms[0, 0])
                    for atom in range(len(atoms)):
                        cost, corner = landed(curve, landing, clocks[row] + atoms[atom, 0], corner)
                        prices[row, pm] += chance * atoms[atom, 1] * cost
    return prices


@compiled
def expected_values(
    graph: Graph,
    values: Values,
    key: int,
    wears: np.ndarray,
    clocks: np.ndarray,
    masses: np.ndarray,
    starts: np.ndarray,
) -> np.ndarray:
    """The mean optimal value over a distribution of (wear, clock), with every clock delayed by each start."""
    totals, landing = np.zeros(len(starts)), Landing(values.slope[key], 0.0, 0.0, 0.0)
    for row in range(len(wears)):
        state = nearest_state(graph, key, wears[row])
        curve = values.corners[values.first_corner[state] : values.first_corner[state + 1]]
        corner = corner_before(curve, clocks[row] + starts[0])
        for index in range(len(starts)):
            cost, corner = landed(curve, landing, clocks[row] + starts[index], corner)
            totals[index] += masses[row] * cost
    return totals
