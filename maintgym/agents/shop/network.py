"""The network, compiled for one state at a time. `training.shop.twin` is the same in torch.

    around   = relu(shop features)                      the shop and the asked machine
    job      = relu(job features + around)              for each job
    machine  = relu(machine features)                   for each other machine
    context  = relu(around, mean job, mean machine)
    scores   = relu(job + context) and job features     for each job: run it, PM before it, wait for it

where each term passes through a matrix of its own. The scores of all options share one softmax.
"""

from typing import NamedTuple

import numpy as np

from maintgym.agents.shop.features import JOB_FEATURES, MACHINE_FEATURES, SHOP_FEATURES, View
from maintgym.agents.shop.shortlist import SHORTLIST
from maintgym.base.compiled import compiled

RUN, PM, WAIT, KINDS = 0, 1, 2, 3
WIDTH, MACHINE_WIDTH, CONTEXT_WIDTH = 64, 16, 96
_POOLED = 2 * WIDTH + MACHINE_WIDTH
_ZERO, _LINEAR = np.float32(0.0), np.float32(-1e30)  # the least output of a layer

_vectorised = compiled(_nrt=False, no_cpython_wrapper=True, fastmath={"reassoc", "contract", "nsz"})


class Weights(NamedTuple):
    """Matrices are [output, input]. A bias is a matrix of one row, so that all have one type."""

    around: np.ndarray
    around_bias: np.ndarray
    around_to_job: np.ndarray
    job: np.ndarray
    job_bias: np.ndarray
    machine: np.ndarray
    machine_bias: np.ndarray
    context: np.ndarray
    context_bias: np.ndarray
    context_to_job: np.ndarray
    deep: np.ndarray
    deep_bias: np.ndarray
    score: np.ndarray
    direct: np.ndarray
    score_bias: np.ndarray
    value: np.ndarray
    value_bias: np.ndarray


SHAPES = {
    "around": (WIDTH, len(SHOP_FEATURES)),
    "around_bias": (1, WIDTH),
    "around_to_job": (WIDTH, WIDTH),
    "job": (WIDTH, len(JOB_FEATURES)),
    "job_bias": (1, WIDTH),
    "machine": (MACHINE_WIDTH, len(MACHINE_FEATURES)),
    "machine_bias": (1, MACHINE_WIDTH),
    "context": (CONTEXT_WIDTH, _POOLED),
    "context_bias": (1, CONTEXT_WIDTH),
    "context_to_job": (WIDTH, CONTEXT_WIDTH),
    "deep": (WIDTH, WIDTH),
    "deep_bias": (1, WIDTH),
    "score": (KINDS, WIDTH),
    "direct": (KINDS, len(JOB_FEATURES)),
    "score_bias": (1, KINDS),
    "value": (1, CONTEXT_WIDTH),
    "value_bias": (1, 1),
}


class Layers(NamedTuple):
    """Room for the activations. `scores` [row, kind] and `value` are the results."""

    pooled: np.ndarray  # around, mean job, mean machine
    shift: np.ndarray
    jobs: np.ndarray
    deep: np.ndarray
    machine: np.ndarray
    context: np.ndarray
    scores: np.ndarray
    value: np.ndarray


def empty_layers() -> Layers:
    shapes = (_POOLED, WIDTH, (SHORTLIST, WIDTH), WIDTH, MACHINE_WIDTH, CONTEXT_WIDTH, (SHORTLIST, KINDS), 1)
    return Layers(*(np.zeros(shape, np.float32) for shape in shapes))


@_vectorised
def score(weights: Weights, view: View, layers: Layers) -> None:
    jobs, machines, pooled = view.counts.jobs, view.counts.machines, layers.pooled
    around, mean_job, mean_machine = pooled[:WIDTH], pooled[WIDTH : 2 * WIDTH], pooled[2 * WIDTH :]
    for at in range(_POOLED):
        pooled[at] = _ZERO
    _layer(weights.around, view.shop_table[0], weights.around_bias[0], _ZERO, around)
    _layer(weights.around_to_job, around, weights.job_bias[0], _LINEAR, layers.shift)
    for row in range(jobs):
        _layer(weights.job, view.job_table[row], layers.shift, _ZERO, layers.jobs[row])
        _add(layers.jobs[row], np.float32(1.0 / jobs), mean_job)
    for row in range(machines):
        _layer(weights.machine, view.machine_table[row], weights.machine_bias[0], _ZERO, layers.machine)
        _add(layers.machine, np.float32(1.0 / machines), mean_machine)
    _layer(weights.context, pooled, weights.context_bias[0], _ZERO, layers.context)
    _layer(weights.context_to_job, layers.context, weights.deep_bias[0], _LINEAR, layers.shift)
    _layer(weights.value, layers.context, weights.value_bias[0], _LINEAR, layers.value)
    for row in range(jobs):
        _layer(weights.deep, layers.jobs[row], layers.shift, _ZERO, layers.deep)
        _layer(weights.score, layers.deep, weights.score_bias[0], _LINEAR, layers.scores[row])
        _layer(weights.direct, view.job_table[row], layers.scores[row], _LINEAR, layers.scores[row])


@_vectorised
def _layer(
    matrix: np.ndarray, inputs: np.ndarray, bias: np.ndarray, least: np.float32, out: np.ndarray
) -> None:
    """max(matrix @ inputs + bias, least). Four sums at a time keep the processor's multipliers busy."""
    whole = len(out) - len(out) % 4
    for at in range(0, whole, 4):
        row_a, row_b, row_c, row_d = matrix[at], matrix[at + 1], matrix[at + 2], matrix[at + 3]
        a = b = c = d = _ZERO
        for column in range(len(inputs)):
            a += row_a[column] * inputs[column]
            b += row_b[column] * inputs[column]
            c += row_c[column] * inputs[column]
            d += row_d[column] * inputs[column]
        out[at], out[at + 1] = max(a + bias[at], least), max(b + bias[at + 1], least)
        out[at + 2], out[at + 3] = max(c + bias[at + 2], least), max(d + bias[at + 3], least)
    for at in range(whole, len(out)):
        row, total = matrix[at], _ZERO
        for column in range(len(inputs)):
            total += row[column] * inputs[column]
        out[at] = max(total + bias[at], least)


@_vectorised
def _add(values: np.ndarray, share: np.float32, totals: np.ndarray) -> None:
    for at in range(len(totals)):
        totals[at] += share * values[at]
