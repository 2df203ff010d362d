"""Episodes on one machine, side by side: `step` as the single and the vector environments run it."""

import numpy as np

from maintgym.base.compiled import lean
from maintgym.base.randomness import subkey
from maintgym.engine.episodes import SAMPLED
from maintgym.engine.observation import OPEN, View, close_job, write_interrupted, write_moment
from maintgym.engine.paper_episodes import Episode, PaperEpisodes, Setup, begin, legal, split_action
from maintgym.engine.rewards import expected_cost, sampled_cost
from maintgym.engine.step import Task, draw_outcome, first_belief, slowness_of, update_belief
from maintgym.model.machine import Law

_BLOCK = 64


class MachineEpisodes(PaperEpisodes):
    def advance(self, restart: bool, move: bool = True) -> None:
        _advance(restart, move, *self.arrays)

    def _room_for_wear(self, count: int) -> np.ndarray:
        """[episode, (belief, scratch), condition]; without conditions unless they are hidden."""
        conditions = self.laws["branches"][0] if self.setup["layout"]["hidden"][0] else 0
        return np.zeros((count, 2, conditions))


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
                    rewards[at] = -_attempt(setup, law, states[at], tables[at], beliefs[at, 0], action)
            if setup.layout.hidden:
                for at in block:
                    if not done[at]:
                        pm, begins = split_action(actions[at])[1], states[at].jobs_left == tables.shape[2]
                        update_belief(law, beliefs[at, 0], pm, begins, states[at].slowness, beliefs[at, 1])
        for at in block:
            episode, table, out, mask = states[at], tables[at], observations[at], masks[at]
            if done[at] and restart:
                write_interrupted(setup.layout, episode.moment.interrupted, 0.0, out)
                begin(setup, law, episode, table, out, mask)
                first_belief(law, beliefs[at, 0])
            elif move and not done[at]:
                _move_on(setup.layout, law, episode, table, out, mask, split_action(actions[at])[0])
            else:
                continue
            write_moment(setup.layout, law, episode.moment, table, beliefs[at, 0], out)
            done[at] = episode.jobs_left == 0


@lean
def _attempt(
    setup: Setup, law: Law, episode: Episode, table: np.ndarray, belief: np.ndarray, action: int
) -> float:
    """Draw the outcome of an action into the episode, and return its cost. The state stays as it is."""
    job, pm = split_action(action)
    task = Task(table[OPEN, job], pm, episode.moment.share, episode.jobs_left == table.shape[1])
    outcome = draw_outcome(law, episode.moment.wear, task, subkey(episode.luck, episode.attempts))
    episode.wear_after, episode.finished, episode.failures, episode.duration = outcome
    if setup.layout.hidden:
        episode.slowness = slowness_of(law, task, outcome.duration)
    if setup.reward == SAMPLED:
        return sampled_cost(setup, episode, table, job, task, outcome)
    return expected_cost(setup, law, episode, table, belief, job, pm)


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
