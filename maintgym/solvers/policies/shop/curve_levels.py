"""A clock graph's curves, refined level by level. Each level visits only what may still be optimal."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, unmanaged
from maintgym.base.limits import MAX_SOLVER_BYTES
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import Floor
from maintgym.model.hazard import survival
from maintgym.solvers.policies.shop.clock_graph import (
    NO_NODE,
    after_job,
    after_pm,
    build_clock_graph,
    gain_from_pm,
)
from maintgym.solvers.policies.shop.clock_sweep import Curves, Sweep, job_cost, update, value_at
from maintgym.solvers.policies.shop.kinds import sends_back
from maintgym.solvers.policies.shop.spreads import Grid, check_grid, no_spreads, with_spreads
from maintgym.solvers.shared.budget import check_size, checkpoint
from maintgym.solvers.shared.method import Settings


class Level(NamedTuple):
    cell: float
    tolerance: float  # by which dropping corners may move one curve


class ClockTable:
    def __init__(self, shop: Shop, floors: Floor, settings: Settings) -> None:
        """For what can follow the first of these states. It has no values until a level is added."""
        self.kinds, self.graph = kinds, graph = build_clock_graph(shop, floors, settings)
        self.shop, self.law, self.times = shop, shop.laws[0], shop.times[0, kinds.examples]
        self.levels: list[Level] = []
        self.depth = np.zeros(len(graph.footing), np.int8)  # by node: how many levels it has been through
        self.horizon = float(max(kinds.dues.max(), kinds.releases.max()) - graph.begin[-1])
        self.work = 0  # corners that the latest level went through
        self._may_maintain = gain_from_pm(self.law, graph.nodes)
        # The highest chance that an attempt on a new machine leads back to its own set.
        self._returns = 1 - survival(self.law["life"], 0.0, self.times.max()) if sends_back(shop)[0] else 0.0
        pm_price, failure_price = float(shop.terms["pm_price"]), float(shop.terms["failure_price"])
        spreads = no_spreads(graph, Grid(1.0, 0.0, 0.0))
        self.sweep = Sweep(self.law, pm_price, failure_price, kinds, graph, spreads, self._guess())

    def add_level(self, level: Level, root: int, settings: Settings) -> None:
        """If the limits stop it, the table is as good as it was."""
        check_grid(self.law, self.times, self._grid(level))
        spreads, self.work = self.sweep.spreads, 0
        try:
            self.sweep = self.sweep._replace(spreads=no_spreads(self.graph, self._grid(level)))
            self._refine(level, len(self.levels) + 1, np.array([root]), settings)
        except BaseException:
            self.sweep = self.sweep._replace(spreads=spreads)
            raise
        self.levels.append(level)

    def costs(self, nodes: np.ndarray, clocks: np.ndarray, every_edge: bool) -> np.ndarray:
        """[state, edge], counted from time 0. Without `every_edge`, those that are never the best get inf."""
        self._catch_up(nodes)
        edges = self.sweep.curves.alive[nodes]
        if every_edge:
            edges[:, :-1] = self.kinds.digits[self.graph.nodes.key[nodes]] > 0
            edges[:, -1] = self._may_maintain[nodes]
            self._catch_up(_children(self.sweep, nodes, edges))
        self._list_spreads(nodes, edges, Settings())
        costs = np.full(edges.shape, np.inf)
        _fill_costs(self.sweep, nodes, clocks, edges, costs)
        return costs

    def values(self, nodes: np.ndarray, clocks: np.ndarray) -> np.ndarray:
        """Counted from time 0, as far as these nodes have been refined."""
        values = np.empty(len(nodes))
        _fill_values(self.sweep, nodes, clocks, values)
        return values

    def _catch_up(self, nodes: np.ndarray) -> None:
        """Take these nodes through every level."""
        if (self.depth[nodes] >= len(self.levels)).all():
            return
        finest = self.sweep.spreads
        try:
            for depth, level in enumerate(self.levels[:-1], 1):
                self.sweep = self.sweep._replace(spreads=no_spreads(self.graph, self._grid(level)))
                self._refine(level, depth, nodes, Settings())
        finally:
            self.sweep = self.sweep._replace(spreads=finest)
        self._refine(self.levels[-1], len(self.levels), nodes, Settings())

    def _grid(self, level: Level) -> Grid:
        return Grid(level.cell, self.horizon, 0.1 * level.tolerance / max(self.graph.slope[-1], 1e-300))

    def _guess(self) -> Curves:
        """Curves at 0, with errors to match. Only where a failure leads back are they ever read."""
        graph, kinds, size = self.graph, self.kinds, len(self.graph.footing)
        attempts = kinds.counts / (1 - self._returns)
        longest = graph.end[-1] + attempts @ (kinds.setups.max(axis=0) + self.times + self.law["repair_time"])
        most = graph.slope[-1] * longest + self.shop.terms["failure_price"] * attempts.sum()
        errors = np.where(graph.nodes.key[:, None] > 0, np.full(2, most), 0.0)
        alive = np.column_stack([(kinds.digits > 0)[graph.nodes.key], self._may_maintain])
        span = np.tile(np.array([0, 1]), (size, 1))
        return Curves(np.zeros((4 * size + 1024, 2)), np.ones(1, np.int64), span, errors, alive)

    def _refine(self, level: Level, depth: int, roots: np.ndarray, settings: Settings) -> None:
        nodes = np.flatnonzero(_reached(self.sweep, roots, self.depth, depth))
        self._list_spreads(nodes, self.sweep.curves.alive[nodes], settings)
        # The last layer has no job left, and its guess is right.
        for low, high in reversed(list(pairwise(np.searchsorted(nodes, self.graph.layers[:-1])))):
            layer, done = nodes[low:high], 1 - high / max(len(nodes), 1)
            is_worn = self._may_maintain[layer]
            if self._returns:
                self._iterate(layer[~is_worn], level.tolerance, settings, done)
            else:
                self._update(layer[~is_worn], level.tolerance, settings, done)
            self._update(layer[is_worn], level.tolerance, settings, done)
        self.depth[nodes] = depth

    def _iterate(self, nodes: np.ndarray, tolerance: float, settings: Settings, done: float) -> None:
        """A failure leads back to a new machine and the same set. Each round shrinks the errors."""
        errors, keys = self.sweep.curves.errors, self.graph.nodes.key
        while len(nodes):
            before = errors[nodes]
            self._update(nodes, tolerance, settings, done)
            enough = (1 - self._returns) * (0.1 * errors[nodes] + 0.1 * tolerance)
            is_shrinking = (before - errors[nodes] > enough).any(axis=1)
            nodes = nodes[np.isin(keys[nodes], keys[nodes[is_shrinking]])]

    def _update(self, nodes: np.ndarray, tolerance: float, settings: Settings, done: float) -> None:
        place = 0
        while place < len(nodes):
            checkpoint(settings, "solving over the clock", done)
            place, is_full, work = update(self.sweep, nodes, place, tolerance)
            self.work += work
            if is_full:
                self._make_room(settings)

    def _make_room(self, settings: Settings) -> None:
        """Drop the curves that are out of date. If there are none, the next one is longer than the room."""
        curves = self.sweep.curves
        kept, size = int((curves.span[:, 1] - curves.span[:, 0]).sum()), len(curves.corners)
        held = curves.corners.nbytes + 100 * len(curves.span)
        least = int(1.2 * (size if kept == curves.used[0] else kept))
        check_size(held + 16 * least, 0, settings)
        room = min(max(2 * least, size), (MAX_SOLVER_BYTES - held) // 16)
        tidy = curves._replace(
            corners=np.empty((room, 2)), used=np.zeros(1, np.int64), span=curves.span.copy()
        )
        _copy_curves(curves, tidy)
        self.sweep = self.sweep._replace(curves=tidy)

    def _list_spreads(self, nodes: np.ndarray, edges: np.ndarray, settings: Settings) -> None:
        graph, keys = self.graph, self.graph.nodes.key[nodes]
        has_window = graph.begin[keys] < graph.end[keys]
        rows, kinds = np.nonzero(edges[has_window, :-1])
        wanted = graph.footing[nodes[has_window]][rows] * len(self.times) + kinds
        spreads, work = with_spreads(self.sweep.spreads, graph, self.law, self.times, wanted, settings)
        self.sweep, self.work = self.sweep._replace(spreads=spreads), self.work + work


@compiled
def _children(sweep: Sweep, nodes: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The nodes themselves, and where these edges of theirs lead."""
    found = [node for node in nodes]  # noqa: C416 (numba)
    for row in range(len(nodes)):
        _add_children(sweep, nodes[row], edges[row], found)
    return np.array(found)


@compiled
def _reached(sweep: Sweep, roots: np.ndarray, depths: np.ndarray, depth: int) -> np.ndarray:
    """By node: whether living edges lead there from the roots, through nodes that are not so deep yet."""
    is_reached, waiting = np.zeros(len(depths), np.bool_), [node for node in roots]  # noqa: C416 (numba)
    while waiting:
        node = waiting.pop()
        if not is_reached[node] and depths[node] < depth:
            is_reached[node] = True
            _add_children(sweep, node, sweep.curves.alive[node], waiting)
    return is_reached


@compiled(inline="always")
def _add_children(sweep: Sweep, node: int, edges: np.ndarray, found: list[int]) -> None:
    if edges[-1]:
        found.append(after_pm(sweep.graph, sweep.law, node))
    for kind in range(len(edges) - 1):
        for index in range(sweep.law.branches if edges[kind] else 0):
            child = after_job(sweep.graph, sweep.kinds, node, kind, index)
            if child != NO_NODE:
                found.append(child)


@unmanaged
def _fill_costs(
    sweep: Sweep, nodes: np.ndarray, clocks: np.ndarray, edges: np.ndarray, costs: np.ndarray
) -> None:
    for row in range(len(nodes)):
        for kind in range(edges.shape[1] - 1):
            if edges[row, kind]:
                costs[row, kind] = job_cost(sweep, nodes[row], kind, clocks[row])
        if edges[row, -1]:
            child = after_pm(sweep.graph, sweep.law, nodes[row])
            costs[row, -1] = sweep.pm_price + value_at(sweep, child, clocks[row] + sweep.law.pm_time)


@unmanaged
def _fill_values(sweep: Sweep, nodes: np.ndarray, clocks: np.ndarray, values: np.ndarray) -> None:
    for row in range(len(nodes)):
        values[row] = value_at(sweep, nodes[row], clocks[row])


@unmanaged
def _copy_curves(source: Curves, target: Curves) -> None:
    used = 0
    for node in range(len(source.span)):
        target.span[node, 0] = used
        for corner in range(source.span[node, 0], source.span[node, 1]):
            target.corners[used, 0], target.corners[used, 1] = (
                source.corners[corner, 0],
                source.corners[corner, 1],
            )
            used += 1
        target.span[node, 1] = used
    target.used[0] = used
