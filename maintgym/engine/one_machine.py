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
    def _run_kernel(self, restart: bool, move: bool) -> None:
        _advance(restart, move, *self.arrays)

    def _make_room_for_wear(self) -> None:
        """[episode, (belief, scratch), condition]; without conditions unless they are hidden."""
        if not len(self.wear):
            conditions = self.shelf.laws["branches"][0, 0] if self._is_hidden else 0
            self.wear = np.zeros((len(self.states), 2, conditions))


@lean
def _advance(
    restart: bool,
    move: bool,
    recipes: np.ndarray,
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
    # Short loops over a few episodes let the processor overlap their slow mathematics, within its cache.
    size = _BLOCK if len(setups) == 1 else 1  # a block shares its row of the shelf
    for first in range(0, len(states), size):
        block = range(first, min(first + size, len(states)))
        setup, law = setups[states[first].facts], laws[states[first].laws, 0]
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
                begin(recipes, setup, law, episode, table, out, mask)
                first_belief(law, beliefs[at, 0])
            elif move and not done[at]:
                _move_on(setup.layout, law, episode, table, out, mask, split_action(actions[at])[0])
            else:
                continue
            write_moment(setup.layout, law, episode.moment, table, beliefs[at, 0], out)
            done[at] = episode.jobs_left == 0
        if setup.layout.slowness:
            for at in block:
                _write_last_job(setup.layout, states[at], observations[at])


@lean
def _write_last_job(view: View, episode: Episode, out: np.ndarray) -> None:
    out[view.slowness] = episode.slowness if episode.attempts else 0.0
    out[view.slowness + 1] = episode.pm if episode.attempts else 0.0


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
        episode.slowness, episode.pm = slowness_of(law, task, outcome.duration), pm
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
