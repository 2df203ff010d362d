"""Every state of a one-machine shop that can follow a given one, apart from the clock.

A node is (unfinished jobs, wear, mode, tooling). Its edges are a job of each kind, and last a PM. A job that
is not released yet stands for waiting until it is: on one machine, nothing can be learnt by waiting.
"""

from typing import NamedTuple

import numpy as np

from maintgym.base.compiled import compiled, inner, unmanaged
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import DONE, Floor
from maintgym.model.laws import branch
from maintgym.model.machine import Law
from maintgym.solvers.policies.graph import (
    CHANCE,
    DURATION,
    FAILURES,
    FINISHED,
    WEAR,
    distinct,
    remembers,
    rounded,
)
from maintgym.solvers.policies.shop.kinds import (
    Kinds,
    common_step,
    kinds_of,
    least_slowdowns,
    listed,
    needs_of,
    sends_back,
)
from maintgym.solvers.shared.budget import check_size, checkpoint
from maintgym.solvers.shared.method import Settings

# Only a condition needs a mode: the next one depends on a PM, and the first job's is known.
USUAL, MAINTAINED, UNUSED = range(3)
MODES = 3
NO_NODE = -1

_NEGLIGIBLE = 1e-18
_SAME_WEAR = 1e-6  # relative: observations are float32
_QUICKEST_NOISE = 6.5  # standard deviations


class Nodes(NamedTuple):
    key: np.ndarray
    wear: np.ndarray
    label: np.ndarray  # tooling × MODES + mode

    def take(self, rows: np.ndarray) -> "Nodes":
        return Nodes(*(column[rows] for column in self))


class ClockGraph(NamedTuple):
    """Nodes come in layers, by the jobs finished. Those whose attempts fare alike share a footing."""

    nodes: Nodes
    layers: np.ndarray  # where each begins, and the last one ends
    span: np.ndarray  # [key, (first node, stop)]; within it they are sorted by label, then wear
    matters: np.ndarray  # [key, tooling]: itself, or that of no family if no job of the set can tell
    footing: np.ndarray  # by node
    footings: np.ndarray  # [footing, (wear, mode, share of all the work that is unfinished)]
    ends: np.ndarray  # [footing, kind, branch, (CHANCE ... DURATION)]
    # By key. A set is not met before `begin`. From `end` on, its jobs are released and sure to be late.
    begin: np.ndarray
    end: np.ndarray
    slope: np.ndarray  # of its cost, from `end` on


def build_clock_graph(shop: Shop, floors: Floor, settings: Settings) -> tuple[Kinds, ClockGraph]:
    """From the first of these states."""
    kinds = kinds_of(shop, needs_of(shop, floors)[0])
    _check_fit(shop, kinds, settings)
    kinds = listed(kinds)
    matters, jobs = _mattering_toolings(kinds), int(kinds.counts.sum())
    reached, layers = _nodes_of(shop, kinds, matters, floors.take([0])), []
    for finished in range(jobs + 1):
        checkpoint(settings, "listing states", finished / (jobs + 1))
        layers.append(_closed(shop, kinds, matters, _once(reached)))
        reached = _next_layer(shop, kinds, matters, layers[-1])
    nodes = Nodes(*(np.concatenate(column) for column in zip(*layers, strict=True)))
    firsts, span = np.flatnonzero(np.diff(nodes.key, prepend=-1)), np.zeros((kinds.size, 2), np.int64)
    span[nodes.key[firsts]] = np.column_stack([firsts, np.append(firsts[1:], len(nodes.key))])
    edges = np.cumsum([0, *(len(layer.key) for layer in layers)])
    windows = _windows(shop, kinds, float(floors.moment["now"][0]))
    return kinds, ClockGraph(nodes, edges, span, matters, *_outcomes(shop, kinds, nodes), *windows)


def nodes_at(shop: Shop, kinds: Kinds, graph: ClockGraph, floors: Floor) -> np.ndarray:
    """The node of each state, or NO_NODE."""
    found = np.empty(len(floors.moment), np.int64)
    _find_all(graph, _nodes_of(shop, kinds, graph.matters, floors), found)
    is_foreign = (needs_of(shop, floors) & ~kinds.needs).any(axis=(1, 2))
    return np.where(is_foreign, NO_NODE, found)


@inner
def after_job(graph: ClockGraph, kinds: Kinds, node: int, kind: int, index: int) -> int:
    """The node that this branch of an attempt leads to, or NO_NODE if it does not happen."""
    end, key = graph.ends[graph.footing[node], kind, index], graph.nodes.key[node]
    if end[CHANCE] == 0.0:
        return NO_NODE
    if end[FINISHED]:
        key -= kinds.strides[kind]
    return _nearest(graph, key, graph.matters[key, kinds.toolings[kind]] * MODES, end[WEAR])


@inner
def after_pm(graph: ClockGraph, law: Law, node: int) -> int:
    key, label = graph.nodes.key[node], graph.nodes.label[node]
    if law.pm_renews:
        return _nearest(graph, key, label, 0.0)
    return _nearest(graph, key, label + MAINTAINED, graph.nodes.wear[node])


def gain_from_pm(law: Law, nodes: Nodes) -> np.ndarray:
    """Where a PM is legal and changes the node. Elsewhere it only delays, which never helps."""
    return (nodes.key > 0) & (nodes.wear > 0 if law["pm_renews"] else nodes.label % MODES == USUAL)


def _nodes_of(shop: Shop, kinds: Kinds, matters: np.ndarray, floors: Floor) -> Nodes:
    law, machine = shop.laws[0], floors.machines[:, 0]
    keys = (floors.jobs["status"] != DONE) @ np.where(kinds.of_job < 0, 0, kinds.strides[kinds.of_job])
    labels = matters[keys, kinds.tooling_of[machine["family"]]] * MODES
    if not law["pm_renews"]:
        labels += np.where(machine["used"], np.where(machine["maintained"], MAINTAINED, USUAL), UNUSED)
    return Nodes(keys, machine["wear"].copy() if remembers(law) else np.zeros(len(keys)), labels)


def _mattering_toolings(kinds: Kinds) -> np.ndarray:
    plain = kinds.tooling_of[-1]
    tells = (kinds.digits > 0) @ (kinds.setups != kinds.setups[plain]).T
    return np.where(tells, np.arange(len(kinds.setups)), plain)


def _once(nodes: Nodes) -> Nodes:
    return nodes.take(distinct((nodes.key << 16) + nodes.label, rounded(nodes.wear))[0])


def _closed(shop: Shop, kinds: Kinds, matters: np.ndarray, nodes: Nodes) -> Nodes:
    """With the nodes that a PM or a failure leads to, where no job finishes."""
    law, parts = shop.laws[0], [nodes]
    worn = nodes.take(np.flatnonzero(gain_from_pm(law, nodes)))
    if law["pm_renews"]:
        parts.append(worn._replace(wear=np.zeros(len(worn.key))))
    else:
        parts.append(worn._replace(label=worn.label + MAINTAINED))
    if sends_back(shop)[0]:
        keys = np.unique(nodes.key)
        rows, tried = np.nonzero(kinds.digits[keys])
        parts.append(
            Nodes(keys[rows], np.zeros(len(rows)), matters[keys[rows], kinds.toolings[tried]] * MODES)
        )
    return _once(Nodes(*(np.concatenate(column) for column in zip(*parts, strict=True))))


def _next_layer(shop: Shop, kinds: Kinds, matters: np.ndarray, nodes: Nodes) -> Nodes:
    # The tooling before a job has no effect after it.
    nodes = _once(nodes._replace(label=nodes.label % MODES))
    footing, _, ends = _outcomes(shop, kinds, nodes)
    parts = []
    for kind, stride in enumerate(kinds.strides):
        able = np.flatnonzero(kinds.digits[nodes.key, kind])
        finishes = (ends[:, kind, :, CHANCE] > 0) & (ends[:, kind, :, FINISHED] > 0)
        rows, index = np.nonzero(finishes[footing[able]])
        keys, wears = nodes.key[able[rows]] - stride, ends[footing[able[rows]], kind, index, WEAR]
        parts.append(_once(Nodes(keys, wears, matters[keys, kinds.toolings[kind]] * MODES)))
    return Nodes(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _outcomes(shop: Shop, kinds: Kinds, nodes: Nodes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`footing`, `footings` and `ends` of a graph of these nodes."""
    law, modes = shop.laws[0], nodes.label % MODES
    examples, footing = distinct(nodes.key * MODES + modes if law["fatigue"] else modes, rounded(nodes.wear))
    work = kinds.digits[nodes.key[examples]] @ shop.jobs["time"][kinds.examples]
    shares = np.where(work > 0, work / shop.terms["work"], 1.0)
    footings = np.column_stack([nodes.wear[examples], modes[examples], shares])
    ends = _branches(law, shop.times[0, kinds.examples], footings)
    ends[..., CHANCE][ends[..., CHANCE] < _NEGLIGIBLE] = 0.0
    if not remembers(law):
        ends[..., WEAR] = 0.0
    return footing, footings, ends


@compiled
def _branches(law: Law, times: np.ndarray, footings: np.ndarray) -> np.ndarray:
    ends = np.empty((len(footings), len(times), law.branches, 5))
    for row in range(len(footings)):
        wear, mode, share = footings[row, 0], footings[row, 1], footings[row, 2]
        for kind in range(len(times)):
            for index in range(law.branches):
                end = ends[row, kind, index]
                end[CHANCE], end[WEAR], end[FINISHED], end[FAILURES], end[DURATION] = branch(
                    law, wear, times[kind], 0, share, mode == UNUSED, index
                )
                if mode == MAINTAINED:  # the PM is over, so only its chances count
                    end[CHANCE] = branch(law, wear, times[kind], 1, share, False, index)[0]
    return ends


def _windows(shop: Shop, kinds: Kinds, clock: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    noise, size = shop.laws[0]["noise"], kinds.size
    quickest = shop.times[0, kinds.examples] * least_slowdowns(shop)[0]
    quickest *= np.exp(-noise * (_QUICKEST_NOISE + noise / 2))
    worked, released, end = np.full(size, clock), np.zeros(size), np.zeros(size)
    slope = np.full(size, shop.terms["time_price"])
    for kind, left in enumerate(kinds.digits.T):
        done, release = left[-1] - left, kinds.releases[kind]
        worked += done * quickest[kind]
        slope += left * kinds.weights[kind]
        released = np.maximum(released, np.where(done, release + quickest[kind], 0.0))
        end = np.maximum(end, np.where(left, max(release, kinds.dues[kind] - quickest[kind]), 0.0))
    begin = np.maximum(worked, released)
    return begin, np.maximum(begin, end), slope


def _check_fit(shop: Shop, kinds: Kinds, settings: Settings) -> None:
    law, counts, size = shop.laws[0], kinds.counts.astype(float), kinds.size
    nodes = size * (1.0 if law["ages"] else 2.0 * law["branches"])
    if law["ages"] and remembers(law):
        # An age is the work of some finished jobs, and whole times have few sums.
        times = shop.times[0, kinds.examples]
        step = common_step(times)
        sums = counts @ times / step / 3 if step else np.inf
        nodes = size + min(np.prod((counts + 1) * (counts + 2) / 2), size * sums)
    nodes *= min(max(0.7 * len(np.unique(kinds.toolings)), 1), 1 + counts.sum() / 4)
    footings = nodes if law["fatigue"] else 0
    memory = nodes * 250 + footings * len(counts) * law["branches"] * 150 + 8 * size * len(kinds.setups)
    check_size(memory, nodes * len(counts) * 3e-7, settings)


@inner
def _nearest(graph: ClockGraph, key: int, label: int, wear: float) -> int:
    """Of the set's nodes with this label, that with the nearest wear; or NO_NODE."""
    labels, wears, first, stop = graph.nodes.label, graph.nodes.wear, graph.span[key, 0], graph.span[key, 1]
    low, high = first, stop
    while low < high:
        middle = (low + high) // 2
        if labels[middle] < label or (labels[middle] == label and wears[middle] < wear):
            low = middle + 1
        else:
            high = middle
    above = low if low < stop and labels[low] == label else NO_NODE
    if low == first or labels[low - 1] != label:
        return above
    return above if above != NO_NODE and wears[above] - wear < wear - wears[low - 1] else low - 1


@unmanaged
def _find_all(graph: ClockGraph, wanted: Nodes, found: np.ndarray) -> None:
    for row in range(len(found)):
        node, wear = _nearest(graph, wanted.key[row], wanted.label[row], wanted.wear[row]), wanted.wear[row]
        is_it = node != NO_NODE and abs(graph.nodes.wear[node] - wear) <= _SAME_WEAR * wear
        found[row] = node if is_it else NO_NODE
