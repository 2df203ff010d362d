"""The curves of a clock graph: each node's least expected cost, counted from time 0, over its set's window.

Each curve carries two bounds on how far it may be from the truth anywhere: DROPPED, by the corners and tails
that were dropped, and DOUBT, by those and the grid together. An edge that lies above the node's curve by more
than both their doubts is never the best, so finer sweeps leave it out.
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, inner
from maintgym.model.machine import Law
from maintgym.solvers.policies.curves import (
    Landing,
    combined,
    corner_before,
    cost_at,
    landed,
    shifted,
    simplified,
)
from maintgym.solvers.policies.graph import CHANCE, DURATION, FAILURES, FINISHED
from maintgym.solvers.policies.shop.clock_graph import MODES, NO_NODE, ClockGraph, after_job, after_pm
from maintgym.solvers.policies.shop.kinds import Kinds
from maintgym.solvers.policies.shop.landings import smeared_near_corners, with_points
from maintgym.solvers.policies.shop.spreads import Spreads

DROPPED, DOUBT = range(2)
_WORK_A_CALL = 2e6  # corners


class Curves(NamedTuple):
    corners: np.ndarray  # of all curves, and of some that are out of date
    used: np.ndarray  # [1]: rows of `corners`
    span: np.ndarray  # [node, (first corner, stop)]
    errors: np.ndarray  # [node, (DROPPED, DOUBT)]
    alive: np.ndarray  # bool [node, edge]


class Sweep(NamedTuple):
    law: Law
    pm_price: float
    failure_price: float
    kinds: Kinds
    graph: ClockGraph
    spreads: Spreads
    curves: Curves


@compiled
def update(sweep: Sweep, nodes: np.ndarray, first: int, tolerance: float) -> tuple[int, bool, int]:
    """Work curves out from their children's, for a moment: (next place, whether out of room, work)."""
    curves, work = sweep.curves, 0
    errors = np.empty((curves.alive.shape[1], 2))
    for at in range(first, len(nodes)):
        node = nodes[at]
        edges = [edge for edge in range(len(errors)) if curves.alive[node, edge]]
        offers = [_edge_curve(sweep, node, edge, errors[edge]) for edge in edges]
        lowest = offers[0]
        for place in range(1, len(offers)):
            lowest = combined(lowest, offers[place], 1.0, True)
        curve, shed = simplified(lowest, tolerance)
        start = curves.used[0]
        if start + len(curve) > len(curves.corners):
            return at, True, work
        for corner in range(len(curve)):
            curves.corners[start + corner, 0] = curve[corner, 0]
            curves.corners[start + corner, 1] = curve[corner, 1]
        curves.span[node, 0] = start
        curves.span[node, 1] = curves.used[0] = start + len(curve)
        dropped = doubt = 0.0
        for place, edge in enumerate(edges):
            gap = _least_gap(offers[place], lowest)
            errors[edge, DOUBT] -= gap
            dropped, doubt = max(dropped, errors[edge, DROPPED] - gap), max(doubt, errors[edge, DOUBT])
        for edge in edges:
            curves.alive[node, edge] = -errors[edge, DOUBT] <= doubt + 1e-10 * abs(lowest[-1, 1])
        curves.errors[node, DROPPED], curves.errors[node, DOUBT] = dropped + shed, doubt + shed
        work += (20 + len(lowest)) * len(edges)
        if work > _WORK_A_CALL:
            return at + 1, False, work
    return len(nodes), False, work


@compiled
def _least_gap(curve: np.ndarray, lowest: np.ndarray) -> float:
    """`lowest` has a corner wherever `curve` has."""
    gap, corner, flat = math.inf, 0, Landing(0.0, 0.0, 0.0, 0.0)
    for at in range(len(lowest)):
        cost, corner = landed(curve, flat, lowest[at, 0], corner)
        gap = min(gap, cost - lowest[at, 1])
    return max(gap, 0.0)


@compiled(inline="always")
def _edge_curve(sweep: Sweep, node: int, edge: int, errors: np.ndarray) -> np.ndarray:
    """Also fills in its `errors`."""
    graph, curves, key = sweep.graph, sweep.curves, sweep.graph.nodes.key[node]
    begin, end = graph.begin[key], graph.end[key]
    if edge == len(sweep.kinds.strides):
        child = after_pm(graph, sweep.law, node)
        errors[DROPPED], errors[DOUBT] = curves.errors[child, DROPPED], curves.errors[child, DOUBT]
        if begin == end:
            return _flat(begin, end, sweep.pm_price + value_at(sweep, child, end + sweep.law.pm_time))
        landing = Landing(graph.slope[key], 0.0, 0.0, 0.0)
        later = curves.corners[curves.span[child, 0] : curves.span[child, 1]]
        total = shifted(later, landing, sweep.law.pm_time, begin, end)
        for corner in range(len(total)):
            total[corner, 1] += sweep.pm_price
        return total
    start = max(begin, sweep.kinds.releases[edge])
    _inherit(sweep, node, edge, errors)
    if start == end:
        return _flat(begin, end, job_cost(sweep, node, edge, end))
    total = _job_curve(sweep, node, edge, start, errors)
    if start == begin:
        return total
    waiting = np.empty((len(total) + 1, 2))
    for corner in range(len(total)):
        waiting[corner + 1, 0], waiting[corner + 1, 1] = total[corner, 0], total[corner, 1]
    waiting[0, 0], waiting[0, 1] = begin, total[0, 1]
    return waiting


@compiled
def _job_curve(sweep: Sweep, node: int, kind: int, start: float, errors: np.ndarray) -> np.ndarray:
    """Over the times from `start` at which its set-up may begin. Adds its own part to `errors`."""
    graph, curves, spreads = sweep.graph, sweep.curves, sweep.spreads
    footing, key = graph.footing[node], graph.nodes.key[node]
    end, setup = graph.end[key], sweep.kinds.setups[graph.nodes.label[node] // MODES, kind]
    total = _flat(start, end, _repairs_cost(sweep, footing, kind))
    for index in range(sweep.law.branches):
        child, place = after_job(graph, sweep.kinds, node, kind, index), spreads.places[footing, kind, index]
        if child == NO_NODE:
            continue
        chance, landing = graph.ends[footing, kind, index, CHANCE], _landing(sweep, node, kind, index, child)
        later = curves.corners[curves.span[child, 0] : curves.span[child, 1]]
        errors[DROPPED] += chance * place.cut * graph.slope[key]
        errors[DOUBT] += chance * place.cut * graph.slope[key]
        if place.first_smooth > place.first:
            points = spreads.atoms[place.first : place.first_smooth]
            total = with_points(total, later, landing, points, chance, setup)
        if place.first_smooth < place.stop:
            density = spreads.atoms[place.first_smooth : place.stop]
            part, bend = smeared_near_corners(later, landing, density, spreads.grid.cell, setup, start, end)
            total = combined(total, part, chance, False)
            # Each repair that varies was put on the grid too.
            repairs = graph.ends[footing, kind, index, FAILURES] if sweep.law.repair_noise else 0.0
            errors[DOUBT] += chance * bend * (1.0 + 0.5 * repairs)
    return total


@compiled
def _flat(begin: float, end: float, value: float) -> np.ndarray:
    curve = np.empty((1 if begin == end else 2, 2))
    curve[0, 0], curve[0, 1] = begin, value
    curve[-1, 0], curve[-1, 1] = end, value
    return curve


@inner
def job_cost(sweep: Sweep, node: int, kind: int, clock: float) -> float:
    """One point of a job's curve, from its children's curves."""
    graph, curves, atoms = sweep.graph, sweep.curves, sweep.spreads.atoms
    footing, clock = graph.footing[node], max(clock, sweep.kinds.releases[kind])
    start = clock + sweep.kinds.setups[graph.nodes.label[node] // MODES, kind]
    total = _repairs_cost(sweep, footing, kind)
    for index in range(sweep.law.branches):
        child, end = after_job(graph, sweep.kinds, node, kind, index), graph.ends[footing, kind, index]
        if child == NO_NODE:
            continue
        later = curves.corners[curves.span[child, 0] : curves.span[child, 1]]
        landing = _landing(sweep, node, kind, index, child)
        if clock >= graph.end[graph.nodes.key[node]]:
            total += end[CHANCE] * cost_at(later, landing, start + end[DURATION])
            continue
        place = sweep.spreads.places[footing, kind, index]
        corner = corner_before(later, start + atoms[place.first, 0])
        for atom in range(place.first, place.stop):
            cost, corner = landed(later, landing, start + atoms[atom, 0], corner)
            total += end[CHANCE] * atoms[atom, 1] * cost
    return total


@inner
def value_at(sweep: Sweep, node: int, clock: float) -> float:
    curves, slope = sweep.curves, sweep.graph.slope[sweep.graph.nodes.key[node]]
    curve = curves.corners[curves.span[node, 0] : curves.span[node, 1]]
    return cost_at(curve, Landing(slope, 0.0, 0.0, 0.0), clock)


@inner
def _inherit(sweep: Sweep, node: int, kind: int, errors: np.ndarray) -> None:
    errors[DROPPED] = errors[DOUBT] = 0.0
    for index in range(sweep.law.branches):
        child = after_job(sweep.graph, sweep.kinds, node, kind, index)
        if child != NO_NODE:
            chance = sweep.graph.ends[sweep.graph.footing[node], kind, index, CHANCE]
            errors[DROPPED] += chance * sweep.curves.errors[child, DROPPED]
            errors[DOUBT] += chance * sweep.curves.errors[child, DOUBT]


@inner
def _repairs_cost(sweep: Sweep, footing: int, kind: int) -> float:
    ends, failures = sweep.graph.ends[footing, kind], 0.0
    for index in range(len(ends)):
        failures += ends[index, CHANCE] * ends[index, FAILURES]
    return sweep.failure_price * failures


@inner
def _landing(sweep: Sweep, node: int, kind: int, index: int, child: int) -> Landing:
    graph = sweep.graph
    weight = sweep.kinds.weights[kind] if graph.ends[graph.footing[node], kind, index, FINISHED] else 0.0
    return Landing(graph.slope[graph.nodes.key[child]], sweep.kinds.dues[kind], 0.0, weight)
