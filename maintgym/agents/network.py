"""A network that treats the jobs as a set, so that it serves any order and any number of them.

One encoder reads every unfinished job. In each round the jobs' mean is turned into a summary, which is fed
back to each job. The jobs then give the scores of their own actions, and the last summary gives the value.
"""

import numpy as np
import torch
from torch import Tensor, nn

from maintgym.agents.balance import Balance
from maintgym.agents.features import Features
from maintgym.engine.observation import WORK_LEFT, ObservationLayout

# The score of an illegal action. It is finite, so that its share of the entropy is 0 and not NaN.
EXCLUDED = -1e8


class SetNetwork(nn.Module):
    row_centre: Tensor
    row_scale: Tensor
    context_centre: Tensor
    context_scale: Tensor

    def __init__(
        self, layout: ObservationLayout, width: int, rounds: int, balance: Balance | None = None
    ) -> None:
        super().__init__()
        self.layout, self.width, self.features = layout, width, Features(layout, balance)
        self.half_precision = False  # bfloat16 inside the layers: several times quicker on some processors
        row, context, wide = self.features.row_size, self.features.context_size, 2 * width
        for name, size in (("row", row), ("context", context)):
            self.register_buffer(f"{name}_centre", torch.zeros(size))
            self.register_buffer(f"{name}_scale", torch.ones(size))
        self.encode_job = nn.Linear(row + context, width)
        self.encode_context = nn.Linear(context, wide)
        self.rounds = nn.ModuleList(_Round(width, wide) for _ in range(rounds))
        self.judge = nn.Linear(wide, wide)
        self.score_head = nn.Linear(width, 2 * layout.machines)
        self.value_head = nn.Linear(wide, 2)
        for name, parameter in self.named_parameters():
            if name.endswith("bias"):
                nn.init.zeros_(parameter)
            else:
                nn.init.orthogonal_(parameter, 0.01 if "head" in name else 1.0)

    def calibrate(self, observations: np.ndarray) -> None:
        """Fix the centre and scale of the inputs, once, from a sample of observations."""
        batch = self.features(observations)
        for name, values in (("row", batch.rows), ("context", batch.context[:-1])):
            self.get_buffer(f"{name}_centre")[:] = torch.from_numpy(values.mean(axis=0, dtype=float))
            self.get_buffer(f"{name}_scale")[:] = torch.from_numpy(1 / np.hypot(values.std(axis=0), 0.03))

    def forward(self, observations: np.ndarray) -> tuple[Tensor, Tensor]:
        """Scores [observation, action], which are EXCLUDED for finished jobs, and values [observation, 1]."""
        count, jobs, machines = len(observations), self.features.jobs(observations), self.layout.machines
        rows, owners, slots, context = map(torch.from_numpy, self.features(observations, self.half_precision))
        share = context[:, :1]
        context = (context - self.context_centre) * self.context_scale
        rows = torch.cat([(rows - self.row_centre) * self.row_scale, context.index_select(0, owners)], dim=1)
        with torch.autocast("cpu", torch.bfloat16, enabled=self.half_precision):
            each, summary = self.encode_job(rows).relu_(), self.encode_context(context).relu_()
            for one_round in self.rounds:
                each, summary = one_round(each, summary, owners, share)
            judged = self.judge(summary).relu_()
        scores = torch.full((count * jobs + 1, 2 * machines), EXCLUDED, dtype=torch.float32)
        scores = scores.index_copy_(0, slots, self.score_head(each.float()))[:-1]
        scores = scores.view(count, jobs, machines, 2).transpose(1, 2).reshape(count, -1)
        # Part of the value is in proportion to the work left, which the inputs show only up to a point.
        level, slope = self.value_head(judged[:-1].float()).split(1, dim=1)
        return scores, level + slope * torch.tensor(observations[:, WORK_LEFT, None]) / 4


class _Round(nn.Module):
    def __init__(self, width: int, wide: int) -> None:
        super().__init__()
        self.gather, self.digest = nn.Linear(width + wide, wide), nn.Linear(wide, wide)
        self.tell = nn.Linear(wide, width)
        self.combine, self.update = nn.Linear(width, width, bias=False), nn.Linear(width, width)

    def forward(self, each: Tensor, summary: Tensor, owners: Tensor, share: Tensor) -> tuple[Tensor, Tensor]:
        mean = each.new_zeros(len(share), each.shape[1]).index_add_(0, owners, each) * share.to(each.dtype)
        summary = summary + self.digest(self.gather(torch.cat([mean, summary], dim=1)).relu_()).relu_()
        told = self.tell(summary).index_select(0, owners)
        return each + self.update(self.combine(each).add_(told).relu_()).relu_(), summary
