"""Episodes drawn from the network's chances, and how much better than its fellows each decision turned out.

A problem is played in groups of episodes that meet the same luck. A decision's advantage is the generalised
advantage estimate (Schulman et al., 2016), less the mean of its group's at the same stage (Mao et al., 2019).
"""

import math
from typing import NamedTuple

import numpy as np

from maintgym.agents.shop.features import JOB_FEATURES, MACHINE_FEATURES, NEIGHBOURS, SHOP_FEATURES
from maintgym.agents.shop.network import Weights
from maintgym.agents.shop.policy import CHOICES, CHOOSE_WAIT, Desk, action_of, empty_desk, likeliest, weigh
from maintgym.agents.shop.shortlist import SHORTLIST
from maintgym.agents.shop.survey import Survey, survey_of
from maintgym.base.compiled import compiled, inner, unmanaged
from maintgym.base.randomness import subkey, uniform
from maintgym.engine.shop.batches import first_floor, launched, move
from maintgym.engine.shop.events import DRAWN
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import Floor, floor_at

GROUPS, GROUP = 2, 6  # for each problem
_STARTS = 1  # of the search for a sketch: fewer than a trained agent takes, for the sake of more episodes
_SURE = 0.99  # a choice this likely is taken, and teaches nothing
_COMMON_SHARE = 0.2  # of the critic's errors that a whole group shares, and that so do no harm

DECISION = np.dtype(
    [(name, "i4") for name in ("jobs", "machines", "choice", "stage")]  # `stage` counts the jobs done
    + [(name, "f4") for name in ("log_chance", "value", "advantage", "target", "value_weight")]
    + [(name, "f8") for name in ("cost_so_far", "cost_to_come", "value_unit")]
)


class Decisions(NamedTuple):
    """The tables hold the rows of all decisions, one after the other."""

    each: np.ndarray  # DECISION
    shop_table: np.ndarray
    job_table: np.ndarray
    machine_table: np.ndarray


class Player:
    """Plays one problem after the other, in room that it keeps."""

    def __init__(self, gae_lambda: float) -> None:
        self.gae_lambda, self._room = gae_lambda, _empty_decisions(4096)

    def play(self, shop: Shop, weights: Weights, key: np.uint64) -> tuple[Decisions, int]:
        """The decisions that were in doubt, and the number of all decisions."""
        survey, desk = survey_of(shop), empty_desk(shop, _STARTS)
        starts = launched(shop, first_floor(shop), key, 0, GROUPS)
        price = _price_of_a_failure(shop)
        ends, costs = np.zeros(GROUPS * GROUP + 1, np.int64), np.zeros(GROUPS * GROUP)
        while True:
            floors, counts = starts.take(np.arange(GROUPS).repeat(GROUP)), np.zeros(4, np.int64)
            if _play(shop, survey, weights, floors, desk, key, price, self._room, counts, ends, costs):
                break
            self._room = _empty_decisions(2 * len(self._room.each))
        kept, job_rows, machine_rows, steps = counts.tolist()
        played = Decisions(
            *(
                part[:size].copy()
                for part, size in zip(self._room, (kept, kept, job_rows, machine_rows), strict=True)
            )
        )
        _judge(played.each, ends, costs, len(shop.jobs), self.gae_lambda)
        return played, steps


def _price_of_a_failure(shop: Shop) -> float:
    """Roughly. Bad luck is taken out of the costs at this price, which changes no mean at any price."""
    jobs, laws = shop.jobs, shop.laws[["ages", "repair_time", "repair_renews"]]
    if not laws["ages"].any():
        return 0.0
    time_price = (shop.terms["time_price"] + jobs["holding"].sum() / 2 + jobs["late"].sum() / 4) / len(laws)
    losses = laws["repair_time"] + laws["repair_renews"] * 0.6 * jobs["time"].mean()
    return shop.terms["failure_price"] + time_price * losses.sum() / laws["ages"].sum()


def _empty_decisions(count: int) -> Decisions:
    tables = ((1, SHOP_FEATURES), (SHORTLIST, JOB_FEATURES), (NEIGHBOURS, MACHINE_FEATURES))
    return Decisions(
        np.zeros(count, DECISION),
        *(np.zeros((count * rows, len(names)), np.float32) for rows, names in tables),
    )


@unmanaged
def _play(
    shop: Shop,
    survey: Survey,
    weights: Weights,
    floors: Floor,
    desk: Desk,
    key: np.uint64,
    failure_price: float,
    room: Decisions,
    counts: np.ndarray,
    ends: np.ndarray,
    costs: np.ndarray,
) -> bool:
    """False if the room runs out. `counts`: decisions kept, job rows, machine rows and all decisions."""
    draws = subkey(key, GROUPS)
    for episode in range(len(costs)):
        floor = floor_at(floors, episode)
        moment = floor.moment
        while moment.jobs_left:
            choice = CHOOSE_WAIT
            if weigh(shop, survey, weights, floor, desk):
                choice = likeliest(desk.chances)
                if desk.chances[choice] < _SURE:
                    if counts[0] == len(room.each):
                        return False
                    choice = _drawn(desk.chances, choice, uniform(draws, counts[3]))
                    decision = room.each[counts[0]]
                    decision.choice, decision.stage = choice, len(shop.jobs) - moment.jobs_left
                    decision.cost_so_far = moment.cost + failure_price * (moment.risk - moment.failures)
                    _keep(desk, moment.jobs_left, room, counts)
            counts[3] += 1
            move(shop, floor, action_of(shop, desk, choice), DRAWN)
        ends[episode + 1] = counts[0]
        costs[episode] = moment.cost + failure_price * (moment.risk - moment.failures)
    return True


@inner
def _drawn(chances: np.ndarray, likeliest: int, draw: float) -> int:
    for choice in range(CHOICES):
        draw -= chances[choice]
        if draw < 0.0:
            return choice
    return likeliest


@inner
def _keep(desk: Desk, jobs_left: int, room: Decisions, counts: np.ndarray) -> None:
    view, decision = desk.seen, room.each[counts[0]]
    decision.jobs, decision.machines = view.counts.jobs, view.counts.machines
    decision.log_chance, decision.value = math.log(desk.chances[decision.choice]), desk.layers.value[0]
    decision.value_unit = view.counts.cost_unit * math.sqrt(jobs_left)
    decision.cost_to_come = view.counts.cost + decision.value_unit * decision.value
    _copy_rows(view.shop_table, 1, room.shop_table, counts[0])
    _copy_rows(view.job_table, decision.jobs, room.job_table, counts[1])
    _copy_rows(view.machine_table, decision.machines, room.machine_table, counts[2])
    counts[0] += 1
    counts[1] += decision.jobs
    counts[2] += decision.machines


@inner
def _copy_rows(source: np.ndarray, rows: int, target: np.ndarray, first: int) -> None:
    for row in range(rows):
        for column in range(source.shape[1]):
            target[first + row, column] = source[row, column]


@compiled
def _judge(each: np.ndarray, ends: np.ndarray, costs: np.ndarray, jobs: int, gae_lambda: float) -> None:
    """Advantages are in the problem's own standard deviations, so that all problems teach alike."""
    excess, by_stage = np.zeros(len(each)), np.zeros((len(costs), jobs))
    for episode in range(len(costs)):
        later, total = costs[episode], 0.0
        for at in range(ends[episode + 1] - 1, ends[episode] - 1, -1):
            expected = each[at].cost_so_far + each[at].cost_to_come
            total = later - expected + gae_lambda * total
            later, excess[at] = expected, total
            for stage in range(each[at - 1].stage + 1 if at > ends[episode] else 0, each[at].stage + 1):
                by_stage[episode, stage] = total
    common, squares, units = np.zeros(len(each)), 0.0, 0.0
    for episode in range(len(costs)):
        first = episode - episode % GROUP
        for at in range(ends[episode], ends[episode + 1]):
            for fellow in range(first, first + GROUP):
                if fellow != episode:
                    common[at] += by_stage[fellow, each[at].stage] / (GROUP - 1)
            squares += (excess[at] - common[at]) ** 2 / len(each)
            units += each[at].value_unit / len(each)
    scale = math.sqrt(squares) + 0.02 * units
    for at in range(len(each)):
        decision, own = each[at], excess[at] - common[at]
        decision.advantage = -own / scale
        decision.target = decision.value + (own + _COMMON_SHARE * common[at]) / decision.value_unit
        decision.value_weight = min(decision.value_unit / scale, 8.0)
