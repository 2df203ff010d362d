"""The network of `agents.shop.network` in torch, on many decisions at once; and its loss."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from maintgym.agents.shop.features import JOB_FEATURES, SHOP_FEATURES
from maintgym.agents.shop.network import PM, RUN, SHAPES, WAIT
from maintgym.agents.shop.policy import CHOOSE_PM, CHOOSE_WAIT
from maintgym.training.shop.episodes import Decisions

_READY = JOB_FEATURES.index("ready")
_MAY_MAINTAIN, _MAY_WAIT = (SHOP_FEATURES.index(name) for name in ("may_maintain", "may_wait"))
_CLOSED = -1e4
_CLIP, _VALUE_SHARE = 0.3, 0.5


class Tables(NamedTuple):
    shop: Tensor
    jobs: Tensor
    machines: Tensor
    job_counts: Tensor
    machine_counts: Tensor


class Batch:
    """Decisions, from which minibatches are taken."""

    def __init__(self, decisions: Decisions) -> None:
        self.each, self._decisions = decisions.each, decisions
        self._firsts = {name: np.cumsum(self.each[name]) - self.each[name] for name in ("jobs", "machines")}

    def __len__(self) -> int:
        return len(self.each)

    def tables(self, rows: np.ndarray) -> Tables:
        jobs, machines = (self.each[name][rows].astype(np.int64) for name in ("jobs", "machines"))
        shop_rows = self._decisions.shop_table.take(rows, 0)
        job_rows = self._decisions.job_table.take(_spans(self._firsts["jobs"][rows], jobs), 0)
        machine_rows = self._decisions.machine_table.take(_spans(self._firsts["machines"][rows], machines), 0)
        return Tables(*map(torch.from_numpy, (shop_rows, job_rows, machine_rows, jobs, machines)))


def _spans(firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """first, first + 1, … for each count, one after the other."""
    return np.arange(counts.sum()) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)


def first_weights(seed: int) -> dict[str, np.ndarray]:
    """Random ones, under which the policy leans to the options that are estimated to cost least."""
    generator, weights = np.random.default_rng(seed), {}
    for name, shape in SHAPES.items():
        size = 0.0 if name.endswith("bias") or name in ("score", "direct", "value") else shape[1] ** -0.5
        weights[name] = (size * generator.standard_normal(shape)).astype(np.float32)
    for kind, option in ((RUN, "run"), (PM, "pm"), (WAIT, "run")):
        for measure, weight in (("regret", -1.0), ("regret_in_pms", -1.0), ("regret_far", -1.0)):
            weights["direct"][kind, JOB_FEATURES.index(f"{option}_{measure}")] = weight
    weights["direct"][WAIT, _READY] = -3.0
    return weights


def _network(weights: dict[str, Tensor], tables: Tables) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The chance to run each job's row; for each decision, of a PM and of waiting; and the critic's value."""

    def layer(name: str, inputs: Tensor, bias: Tensor) -> Tensor:
        return torch.addmm(bias, inputs, weights[name].T)

    count = len(tables.shop)
    job_owners, machine_owners = map(torch.repeat_interleave, (tables.job_counts, tables.machine_counts))
    around = layer("around", tables.shop, weights["around_bias"]).relu_()
    shift = layer("around_to_job", around, weights["job_bias"])
    jobs = layer("job", tables.jobs, shift.index_select(0, job_owners)).relu_()
    machines = layer("machine", tables.machines, weights["machine_bias"]).relu_()
    mean_job = _sums(jobs, job_owners, count) / tables.job_counts[:, None]
    mean_machine = _sums(machines, machine_owners, count) / tables.machine_counts.clamp(min=1)[:, None]
    context = layer(
        "context", torch.cat([around, mean_job, mean_machine], 1), weights["context_bias"]
    ).relu_()
    shift = layer("context_to_job", context, weights["deep_bias"])
    deep = layer("deep", jobs, shift.index_select(0, job_owners)).relu_()
    scores = layer("direct", tables.jobs, layer("score", deep, weights["score_bias"]))
    may = tables.shop[:, [_MAY_MAINTAIN, _MAY_WAIT]].index_select(0, job_owners)
    scores = scores + _CLOSED * (1 - torch.cat([tables.jobs[:, _READY, None], may], 1))
    highest = scores.new_full((count,), _CLOSED).scatter_reduce_(
        0, job_owners, scores.detach().amax(1), "amax"
    )
    odds = (scores - highest[job_owners, None]).clamp(min=-30).exp()
    sums = _sums(odds, job_owners, count)
    total = sums.sum(1)
    values = layer("value", context, weights["value_bias"])[:, 0]
    return (
        odds[:, RUN] / total.index_select(0, job_owners),
        sums[:, PM] / total,
        sums[:, WAIT] / total,
        values,
    )


def _sums(rows: Tensor, owners: Tensor, count: int) -> Tensor:
    return rows.new_zeros(count, rows.shape[1]).index_add_(0, owners, rows)


def chances_taken(weights: dict[str, Tensor], batch: Batch, rows: np.ndarray) -> tuple[Tensor, Any, Tensor]:
    """The chances of all choices in these decisions, the places of those taken, and the critic's values."""
    each, own = batch.each[rows], np.arange(len(rows))
    runs, pms, waits, values = _network(weights, batch.tables(rows))
    taken = np.select(
        [each["choice"] == CHOOSE_PM, each["choice"] == CHOOSE_WAIT],
        [len(runs) + own, len(runs) + len(rows) + own],
        np.cumsum(each["jobs"]) - each["jobs"] + each["choice"],
    )
    return torch.cat([runs, pms, waits]), taken, values


def loss_of(weights: dict[str, Tensor], batch: Batch, rows: np.ndarray, entropy: float) -> Tensor:
    """PPO's clipped loss, with the critic's and a bonus for entropy."""
    each, (chances, taken, values) = batch.each[rows], chances_taken(weights, batch, rows)
    before, advantages, targets, value_weights = (
        torch.from_numpy(each[name].copy()) for name in ("log_chance", "advantage", "target", "value_weight")
    )
    logs = chances.log()
    ratios = (logs[taken] - before).exp()
    gain = torch.minimum(ratios * advantages, ratios.clamp(1 - _CLIP, 1 + _CLIP) * advantages).mean()
    errors = (values - targets) * value_weights
    critic = torch.nn.functional.huber_loss(errors, torch.zeros_like(errors), delta=3.0)
    return _VALUE_SHARE * critic - gain + entropy * (chances * logs).sum() / len(rows)
