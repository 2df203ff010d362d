"""The network as a live policy for one shop."""

import math
from typing import NamedTuple

import numpy as np

from maintgym.agents.shop.features import View, describe, empty_view
from maintgym.agents.shop.network import PM, RUN, WAIT, Layers, Weights, empty_layers, score
from maintgym.agents.shop.shortlist import SHORTLIST
from maintgym.agents.shop.sketch import ROWS
from maintgym.agents.shop.stakes import pm_may_help
from maintgym.agents.shop.survey import Survey, survey_of
from maintgym.base.compiled import inner, unmanaged
from maintgym.engine.shop.batches import move
from maintgym.engine.shop.events import DRAWN, legalised, pm_action, wait_action
from maintgym.engine.shop.facts import Shop
from maintgym.engine.shop.floor import Floor, floor_at
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.model.problem import Problem

# A choice is a row of the view, whose job runs, or one of these.
CHOOSE_PM, CHOOSE_WAIT, CHOICES = SHORTLIST, SHORTLIST + 1, SHORTLIST + 2
_STARTS = 4  # of the search for a sketch


class Desk(NamedTuple):
    """Room to decide in."""

    seen: View
    layers: Layers
    chances: np.ndarray  # [choice]


def empty_desk(shop: Shop, starts: int) -> Desk:
    return Desk(empty_view(shop, starts), empty_layers(), np.zeros(CHOICES))


class NetworkPolicy(ShopPolicy):
    compiled = True

    def __init__(self, problem: Problem, weights: Weights) -> None:
        super().__init__(problem)
        self.weights, self.survey = weights, survey_of(self.shop)
        # `seconds_a_run` allows for the size, but here that counts only up to a window's.
        machines, jobs = self.shop.times.shape
        self.effort = (
            (10.0 + 0.5 * min(jobs, ROWS + 8) ** 2) * (1 + machines / 20) / (1 + jobs / 50 + machines / 20)
        )

    def decide(self, floors: Floor) -> np.ndarray:
        return self._act(floors, finish=False)

    def finish(self, floors: Floor) -> None:
        self._act(floors, finish=True)

    def _act(self, floors: Floor, finish: bool) -> np.ndarray:
        actions = np.zeros(len(floors.moment), np.int64)
        survey = self.survey._replace(wear=self.survey.wear.copy())
        decide_into(self.shop, survey, self.weights, floors, empty_desk(self.shop, _STARTS), actions, finish)
        return actions


@unmanaged
def decide_into(
    shop: Shop, survey: Survey, weights: Weights, floors: Floor, desk: Desk, actions: np.ndarray, finish: bool
) -> None:
    """The action in each state; or with `finish`, all actions to the end of its episode, and taken."""
    for row in range(len(actions)):
        floor = floor_at(floors, row)
        while floor.moment.jobs_left:
            choice = likeliest(desk.chances) if weigh(shop, survey, weights, floor, desk) else CHOOSE_WAIT
            actions[row] = legalised(shop, floor, action_of(shop, desk, choice))
            if not finish:
                break
            move(shop, floor, actions[row], DRAWN)


@unmanaged
def weigh(shop: Shop, survey: Survey, weights: Weights, floor: Floor, desk: Desk) -> bool:
    """Fill in the chance of each choice. False, and nothing is done, if the machine can only wait."""
    if not floor.machines[floor.moment.asked].ready and not pm_may_help(shop, survey, floor):
        return False
    view, scores, chances = desk.seen, desk.layers.scores, desk.chances
    describe(shop, survey, floor, view)
    score(weights, view, desk.layers)
    highest, stakes = -math.inf, view.options.stakes
    for row in range(view.counts.jobs):
        scores[row, RUN] = scores[row, RUN] if view.jobs[row].ready else -math.inf
        scores[row, PM] = scores[row, PM] if stakes.may_maintain else -math.inf
        scores[row, WAIT] = scores[row, WAIT] if stakes.may_wait else -math.inf
        highest = max(highest, scores[row, RUN], scores[row, PM], scores[row, WAIT])
    for choice in range(CHOICES):
        chances[choice] = 0.0
    total = 0.0
    for row in range(view.counts.jobs):
        chances[row] = _odds(scores[row, RUN] - highest)
        chances[CHOOSE_PM] += _odds(scores[row, PM] - highest)
        chances[CHOOSE_WAIT] += _odds(scores[row, WAIT] - highest)
        total += chances[row]
    total += chances[CHOOSE_PM] + chances[CHOOSE_WAIT]
    for choice in range(CHOICES):
        chances[choice] /= total
    return True


@inner
def _odds(log_odds: float) -> float:
    return math.exp(log_odds) if log_odds > -12.0 else 0.0


@inner
def likeliest(chances: np.ndarray) -> int:
    """First among running, PM and waiting, so that jobs that are equally good do not split their vote."""
    best = 0
    for row in range(SHORTLIST):
        if chances[row] > chances[best]:
            best = row
    other = CHOOSE_PM if chances[CHOOSE_PM] > chances[CHOOSE_WAIT] else CHOOSE_WAIT
    return other if chances[other] > 1.0 - chances[CHOOSE_PM] - chances[CHOOSE_WAIT] else best


@inner
def action_of(shop: Shop, desk: Desk, choice: int) -> int:
    if choice < SHORTLIST:
        return desk.seen.job_numbers[choice]
    return pm_action(shop) if choice == CHOOSE_PM else wait_action(shop)
