"""Running one machine: the step behind the single and the vector environments."""

import numpy as np

from maintgym.base.compiled import lean
from maintgym.base.randomness import subkey
from maintgym.engine.episodes import SAMPLED, Episode, Episodes, Setup, begin, legal
from maintgym.engine.observation import OPEN, View, close_job, write_interrupted, write_moment
from maintgym.engine.rewards import expected_cost, sampled_cost
from maintgym.model.laws import sample_step
from maintgym.model.laws.condition import filter_belief, stretch
from maintgym.model.machine import Law

_BLOCK = 64


class MachineEpisodes(Episodes):
    def advance(self, restart: bool, move: bool = True) -> None:
        _advance(restart, move, *self.arrays)

    def _room_for_wear(self, count: int) -> np.ndarray:
        """[episode, (belief, scratch), condition]; without conditions unless they are hidden."""
        return np.zeros((count, 2, self.laws["branches"][0] * self.setup["layout"]["hidden"][0]))


@lean
def _advance(
    restart: bool,
    move: bool,
    setups: np.ndarray,
    laws: np.ndarray,
    states: np.ndarray,
    tables: np.ndarray,
    beliefs: np.ndarray,
    observations: np.ndarray,
    masks: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
    illegal: np.ndarray,
    done: np.ndarray,
) -> None:
    setup, law = setups[0], laws[0]
    # Short loops over a few episodes let the processor overlap their slow mathematics, within its cache.
    for first in range(0, len(states), _BLOCK):
        block = range(first, min(first + _BLOCK, len(states)))
        if move:
            for at in block:
                rewards[at], illegal[at] = 0.0, False
                if not done[at]:
                    action = legal(masks[at], actions[at])
                    illegal[at], actions[at] = action != actions[at], action
                    _attempt(law, states[at], tables[at], action >> 1, action & 1)
                    rewards[at] = -_cost(setup, law, states[at], tables[at], beliefs[at, 0], action)
                    if setup.layout.hidden:
                        states[at].slowness = _slowness(law, states[at], tables[at], action)
            if setup.layout.hidden:
                for at in block:
                    if not done[at]:
                        begins = states[at].jobs_left == tables.shape[2]
                        _update_belief(law, beliefs[at], actions[at] & 1, begins, states[at].slowness)
        for at in block:
            episode, table, out, mask = states[at], tables[at], observations[at], masks[at]
            if done[at] and restart:
                write_interrupted(setup.layout, episode.moment.interrupted, 0.0, out)
                begin(setup, law, episode, table, out, mask)
                for index in range(beliefs.shape[2]):
                    beliefs[at, 0, index] = index == law.wear
            elif move and not done[at]:
                _move_on(setup.layout, law, episode, table, out, mask, actions[at] >> 1)
            else:
                continue
            write_moment(setup.layout, law, episode.moment, table, beliefs[at, 0], out)
            done[at] = episode.jobs_left == 0


@lean
def _attempt(law: Law, episode: Episode, table: np.ndarray, job: int, pm: int) -> None:
    """Draw the outcome of an attempt at a job."""
    share, first = episode.moment.share, episode.jobs_left == table.shape[1]
    luck = subkey(episode.luck, episode.attempts)
    outcome = sample_step(law, episode.moment.wear, table[OPEN, job], pm, share, first, luck)
    episode.wear_after, episode.finished, episode.failures, episode.duration = outcome


@lean
def _cost(
    setup: Setup, law: Law, episode: Episode, table: np.ndarray, belief: np.ndarray, action: int
) -> float:
    if setup.reward == SAMPLED:
        return sampled_cost(setup, episode, table, action >> 1, action & 1)
    return expected_cost(setup, law, episode, table, belief, action >> 1, action & 1)


@lean
def _slowness(law: Law, episode: Episode, table: np.ndarray, action: int) -> float:
    """The job's own duration over what it would have taken in a condition that slows nothing."""
    usual = table[OPEN, action >> 1] * stretch(law, episode.moment.share)
    return (episode.duration - (action & 1) * law.pm_time) / usual


@lean
def _update_belief(law: Law, beliefs: np.ndarray, pm: int, first: bool, slowness: float) -> None:
    filter_belief(law, beliefs[0], pm, first, slowness, beliefs[1])
    for index in range(law.branches):
        beliefs[0, index] = beliefs[1, index]


@lean
def _move_on(
    view: View, law: Law, episode: Episode, table: np.ndarray, out: np.ndarray, mask: np.ndarray, job: int
) -> None:
    moment = episode.moment
    moment.wear, moment.clock = episode.wear_after, moment.clock + episode.duration
    episode.attempts += 1
    write_interrupted(view, moment.interrupted, 0.0, out)
    moment.interrupted = -1 if episode.finished else job
    write_interrupted(view, moment.interrupted, 1.0, out)
    if episode.finished:
        if episode.jobs_left == table.shape[1] and not law.pm_first:
            for action in range(len(mask)):
                mask[action] = 1
        episode.jobs_left -= 1
        mask[2 * job] = mask[2 * job + 1] = 0
        close_job(view, job, table, out)
