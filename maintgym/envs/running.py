"""Running one machine: the step behind the single and the vector environments."""

import numpy as np

from maintgym.envs.rewards import expected_cost, sampled_cost
from maintgym.model.episodes import SAMPLED, Episode, Episodes, Setup, begin, legal
from maintgym.model.laws import sample_step
from maintgym.model.laws.condition import filter_belief, stretch
from maintgym.model.machine import Law
from maintgym.model.observation import OPEN, close_job, lean, write_interrupted, write_moment
from maintgym.model.randomness import subkey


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
    for at in range(len(states)):
        episode, table, out, mask = states[at], tables[at], observations[at], masks[at]
        if move:
            rewards[at], illegal[at] = 0.0, False
        if done[at] and restart:
            write_interrupted(setup.layout, episode.moment.interrupted, 0.0, out)
            begin(setup, law, episode, table, out, mask)
            for index in range(beliefs.shape[2]):
                beliefs[at, 0, index] = index == law.wear
        elif move and not done[at]:
            action = legal(mask, actions[at])
            illegal[at], actions[at] = action != actions[at], action
            rewards[at] = -_step(setup, law, episode, table, beliefs[at], out, mask, action >> 1, action & 1)
        else:
            continue
        write_moment(setup.layout, law, episode.moment, table, beliefs[at, 0], out)
        done[at] = episode.jobs_left == 0


@lean
def _step(
    setup: Setup,
    law: Law,
    episode: Episode,
    table: np.ndarray,
    beliefs: np.ndarray,
    out: np.ndarray,
    mask: np.ndarray,
    job: int,
    pm: int,
) -> float:
    """Make one attempt at a job, and return its cost."""
    view, moment, time = setup.layout, episode.moment, table[OPEN, job]
    share, first = moment.work_left / moment.work, episode.jobs_left == table.shape[1]
    luck = subkey(episode.luck, episode.attempts)
    wear, finished, failures, duration = sample_step(law, moment.wear, time, pm, share, first, luck)
    if setup.reward == SAMPLED:
        cost = sampled_cost(setup, episode, table, job, pm, finished, failures, duration)
    else:
        cost = expected_cost(setup, law, episode, table, beliefs[0], job, pm, finished, duration)
    if view.hidden:
        ratio = (duration - pm * law.pm_time) / (time * stretch(law, share))
        filter_belief(law, beliefs[0], pm, first, ratio, beliefs[1])
        for index in range(law.branches):
            beliefs[0, index] = beliefs[1, index]

    moment.wear, moment.clock = wear, moment.clock + duration
    episode.attempts, episode.failures, episode.duration = episode.attempts + 1, failures, duration
    write_interrupted(view, moment.interrupted, 0.0, out)
    moment.interrupted = -1 if finished else job
    write_interrupted(view, moment.interrupted, 1.0, out)
    if finished:
        if first and not law.pm_first:
            for action in range(len(mask)):
                mask[action] = 1
        episode.jobs_left -= 1
        mask[2 * job] = mask[2 * job + 1] = 0
        close_job(view, job, table, out)
    return cost
