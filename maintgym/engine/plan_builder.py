"""Building frozen plans for several machines, a job at a time.

An action appends a job, with or without a PM, to a machine. Each machine carries the distribution of its age
forward, so its expected finish time is exact. The reward is minus the growth of the largest of those.
"""

import numpy as np

from maintgym.base.compiled import lean
from maintgym.engine.episodes import SHAPED
from maintgym.engine.observation import OPEN, WEAR, Moment, View, close_job, write_risks, write_work
from maintgym.engine.paper_episodes import (
    Episode,
    PaperEpisodes,
    Setup,
    begin,
    legal,
    plan_of_actions,
    split_action,
)
from maintgym.engine.state_policies import StatePolicy
from maintgym.model.laws import frozen_step
from maintgym.model.machine import Law
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem

# A machine's part of `wear` is one row (expected finish, rows in use) and then the `wears` of `frozen_step`.
FINISH, SIZE = range(2)
# A job's row has these columns for each machine, after `left` and `time`.
RISK, RISK_AFTER_PM, RUN_SINCE = range(2, 5)
_PER_MACHINE = 3


class PlanEpisodes(PaperEpisodes):
    def _run_kernel(self, restart: bool, move: bool) -> None:
        _advance(restart, move, *self.arrays)

    def _make_room_for_wear(self) -> None:
        machines = len(self.template.machines)
        if not len(self.wear):
            self.wear = np.zeros((len(self.states), machines, 2, 2))
        if self.wear.shape[2] == 2 and self.shelf.laws["repair_renews"].any():  # age has a distribution
            self.wear = np.pad(self.wear, [(0, 0), (0, 0), (0, len(self.template.jobs) + 1), (0, 0)])


def build_plans(problem: Problem, policy: StatePolicy, count: int = 1) -> list[Plan]:
    """The plans that a policy builds in `count` episodes of the environment of a parallel problem."""
    episodes = PlanEpisodes((problem,), count)
    episodes.reset()
    taken = np.empty((count, len(problem.jobs)), np.int64)
    for position in range(len(problem.jobs)):
        episodes.actions[:] = policy.batch(episodes.observations.copy(), episodes.masks.astype(bool))
        episodes.advance(restart=False)
        taken[:, position] = episodes.actions
    return [plan_of_actions(problem, actions) for actions in taken]


@lean
def _advance(
    restart: bool,
    move: bool,
    recipes: np.ndarray,
    setups: np.ndarray,
    all_laws: np.ndarray,
    states: np.ndarray,
    tables: np.ndarray,
    wear: np.ndarray,
    observations: np.ndarray,
    masks: np.ndarray,
    actions: np.ndarray,
    rewards: np.ndarray,
    illegal: np.ndarray,
    done: np.ndarray,
) -> None:
    for at in range(len(states)):
        episode, table, out, mask = states[at], tables[at], observations[at], masks[at]
        setup, laws = setups[episode.facts], all_laws[episode.laws]
        if move:
            rewards[at], illegal[at] = 0.0, False
        if done[at] and restart:
            begin(recipes, setup, laws[0], episode, table, out, mask)
            _empty_machines(setup.layout, laws, episode.moment, table, wear[at], out)
            done[at] = False
        elif move and not done[at]:
            action = legal(mask, actions[at])
            illegal[at], actions[at] = action != actions[at], action
            rewards[at] = _append(setup, laws, episode, table, wear[at], out, mask, action)
            done[at] = episode.jobs_left == 0


@lean
def _empty_machines(
    view: View, laws: np.ndarray, moment: Moment, table: np.ndarray, wear: np.ndarray, out: np.ndarray
) -> None:
    write_work(moment, table, out)
    for machine in range(len(laws)):
        law, rows = laws[machine], out[view.context + _PER_MACHINE * machine :]
        wear[machine, 0, FINISH], wear[machine, 0, SIZE] = 0.0, 1.0
        wear[machine, 1, 0], wear[machine, 1, 1] = law.wear, 1.0
        write_risks(law.life, moment, 0.0, 1.0, False, table[OPEN], rows[RISK_AFTER_PM:], view.row)
        _write_machine(view, law, machine, moment, table, wear[machine], out)
        out[WEAR + 2 * machine + 1] = 0.0
        for job in range(table.shape[1]):
            rows[job * view.row + RUN_SINCE] = 0.0


@lean
def _append(
    setup: Setup,
    laws: np.ndarray,
    episode: Episode,
    table: np.ndarray,
    wear: np.ndarray,
    out: np.ndarray,
    mask: np.ndarray,
    action: int,
) -> float:
    view, moment, jobs = setup.layout, episode.moment, table.shape[1]
    slot, pm = split_action(action)
    machine, job = divmod(slot, jobs)
    law, own, time = laws[machine], wear[machine], table[OPEN, job]
    before = _least_makespan(moment, wear) if setup.reward == SHAPED else moment.clock

    size, episode.failures, episode.duration = frozen_step(
        law, own[1:], int(own[0, SIZE]), time, pm, 1.0, False
    )
    own[0, FINISH], own[0, SIZE] = own[0, FINISH] + episode.duration, size
    moment.clock = max(moment.clock, own[0, FINISH])
    episode.jobs_left -= 1

    close_job(view, job, table, out)
    write_work(moment, table, out)
    _write_machine(view, law, machine, moment, table, own, out)
    if law.repair_renews:
        # The jobs since the last PM fix the distribution of age, so the observation must hold them.
        run_since, length = out[view.context + _PER_MACHINE * machine + RUN_SINCE :], time * moment.per_unit
        for other in range(jobs):
            so_far = run_since[np.uint64(other * view.row)]
            run_since[np.uint64(other * view.row)] = so_far + length if so_far > 0.0 and not pm else 0.0
        run_since[job * view.row] = length
    for other in range(len(laws)):
        mask[2 * (other * jobs + job)] = mask[2 * (other * jobs + job) + 1] = 0
        lag = (moment.clock - wear[other, 0, FINISH]) * moment.per_unit
        out[WEAR + 2 * other + 1] = lag / (1.0 + lag)
    if setup.reward == SHAPED:
        return (before - _least_makespan(moment, wear)) * moment.per_unit
    return before - moment.clock


@lean
def _write_machine(
    view: View, law: Law, machine: int, moment: Moment, table: np.ndarray, own: np.ndarray, out: np.ndarray
) -> None:
    risks, mean_age = out[view.context + _PER_MACHINE * machine + RISK :], 0.0
    for row in range(1, 1 + int(own[0, SIZE])):
        mean_age += own[row, 0] * own[row, 1]
        write_risks(law.life, moment, own[row, 0], own[row, 1], row > 1, table[OPEN], risks, view.row)
    out[WEAR + 2 * machine] = mean_age * moment.per_unit


@lean
def _least_makespan(moment: Moment, wear: np.ndarray) -> float:
    """The makespan if the work that is left could be shared out evenly, and met no failure."""
    total = moment.work_left
    for machine in range(len(wear)):
        total += wear[machine, 0, FINISH]
    return max(moment.clock, total / len(wear))
