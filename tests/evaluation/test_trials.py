"""A policy with memory or dice gets the value that it has in the environment, and is never called exact."""

from functools import cache

import numpy as np
import pytest

import maintgym
from maintgym import InputError, benchmark, evaluate, load, simulate, solve
from maintgym.engine.generators import draw_problem

KINDS = ["cost-8", "makespan-10", "parallel-6", "shop-5"]


@pytest.fixture(autouse=True)
def fewer_decisions(monkeypatch):
    monkeypatch.setattr("maintgym.evaluation.evaluate._DECISIONS_IN_ORDER", 8000)


def first(observation, mask):
    return int(mask.argmax())


def last(observation, mask):
    """In a shop, the last job or a PM, since it could wait for ever."""
    legal = np.flatnonzero(mask)
    return legal[-1] if len(observation) < 100 or len(legal) == 1 else legal[legal < len(mask) - 1][-1]


@cache
def first_observation(name):
    return maintgym.make(name).reset()[0]


class EveryThird(maintgym.Policy):
    steps = 0

    def __call__(self, observation, mask):
        self.steps += 1
        return (first if self.steps % 3 else last)(observation, mask)

    def reset(self):
        self.steps = 0


def without_reset(name):
    """The same, as a function that knows an episode's start by its observation."""
    counter = EveryThird()

    def policy(observation, mask):
        if np.array_equal(observation, first_observation(name)):
            counter.reset()
        return counter(observation, mask)

    return policy


@cache
def in_the_environment(name, episodes=1500):
    env, policy, costs = maintgym.make(name, reward="expected"), EveryThird(), np.zeros(episodes)
    for seed in range(episodes):
        (observation, info), done = env.reset(seed=seed), False
        policy.reset()
        while not done:
            observation, reward, done, _, info = env.step(policy(observation, info["action_mask"]))
            costs[seed] -= reward
    return costs.mean(), costs.std() / episodes**0.5


def agrees(value, stderr, truth):
    return abs(value - truth[0]) <= 4 * np.hypot(stderr, truth[1]) + 1e-9 * truth[0]


@pytest.mark.parametrize("has_reset", [True, False])
@pytest.mark.parametrize("name", KINDS)
def test_a_policy_that_counts_its_steps_gets_its_value_and_a_warning(name, has_reset):
    policy, truth = EveryThird() if has_reset else without_reset(name), in_the_environment(name)
    found, simulated = evaluate(name, policy), simulate(name, policy, 1000)
    assert agrees(found.value, found.stderr, truth)
    if name == "parallel-6":  # the latest finish of a run, which is above the largest expected finish
        assert found.value <= simulated.mean < 1.2 * found.value
    else:
        assert agrees(simulated.mean, simulated.stderr, truth)
    for warnings in (found.warnings, simulated.warnings):
        assert ("defines reset()" if has_reset else "remembers or draws") in warnings[0]


@pytest.mark.parametrize("name", ["cost-8", "parallel-6", "shop-5"])
def test_a_benchmark_runs_it_in_order_too(name):
    found = benchmark(name, {"mine": without_reset(name)})
    row, truth = found["mine"], in_the_environment(name)
    assert (row.estimate, row.value) == (
        "sampled",
        pytest.approx(truth[0], abs=4 * truth[1] + 0.01 * truth[0]),
    )
    assert "mine gave different actions" in found.notes[0]
    if name != "parallel-6":
        regret = row.value - found["exact"].value
        assert row.ordering_regret + row.pm_regret == pytest.approx(regret, rel=0.1)


@pytest.mark.parametrize("problem", [*KINDS, "shop-8", draw_problem("HiddenCondition", 0, 5)], ids=str)
def test_whole_episodes_meet_the_same_luck_as_other_runs(problem):
    def with_reset(observation, mask):
        return last(observation, mask)

    with_reset.reset = lambda: None
    ordered, usual = (simulate(problem, policy, 100, seed=3) for policy in (with_reset, last))
    assert (len(ordered.warnings), usual.warnings) == (1, ())
    for field in ("mean", "p90", "pms", "failures"):
        assert getattr(ordered, field) == pytest.approx(getattr(usual, field))


def greedy(seed, epsilon, policy=first, where=lambda observation: True):
    rng = np.random.default_rng(seed)

    def decide(observation, mask):
        explores = where(observation) and rng.random() < epsilon
        return rng.choice(np.flatnonzero(mask)) if explores else policy(observation, mask)

    return decide


@pytest.mark.parametrize("name", ["completion-4", "parallel-6", "shop-5"])
def test_rare_dice_are_never_called_exact(name):
    assert evaluate(name, first).stderr is None
    for seed in range(5):
        assert evaluate(name, greedy(seed, 0.001)).stderr is not None


def test_a_greedy_policy_is_not_worth_the_optimum_that_it_mostly_follows():
    best = solve("parallel-6")
    found = evaluate("parallel-6", greedy(0, 0.05, best.policy))
    row = benchmark("parallel-6", {"mine": greedy(1, 0.05, best.policy)})["mine"]
    assert found.value > best.value + 10 * found.stderr
    assert (row.estimate, row.value) == ("sampled", pytest.approx(found.value, abs=6 * found.stderr))
    with pytest.raises(InputError, match="takes one frozen plan"):
        evaluate("restart-parallel-6", greedy(0, 0.05), formula="cut")


def test_dice_in_states_that_trials_hardly_meet_are_found():
    problem = load(load("cost-8").to_dict() | {"jobs": [4, 4, 4]})
    is_interrupted = lambda observation: observation[8::5].any()  # noqa: E731
    assert 0 < evaluate(problem, first).failures < 1e-4
    assert evaluate(problem, greedy(0, 0.5, where=is_interrupted)).stderr is not None


def test_dice_that_are_thrown_once_an_episode_or_only_in_a_batch_are_found():
    rng, choice = np.random.default_rng(0), {}

    def by_episode(observation, mask):
        if observation[1] == 1:
            choice["policy"] = last if rng.random() < 0.02 else first
        return choice["policy"](observation, mask)

    class InBatch(maintgym.Policy):
        __call__ = staticmethod(first)

        def batch(self, observations, masks):
            return masks.argmax(axis=1) + 1

    assert evaluate("completion-4", by_episode).stderr > 0
    assert "`batch`" in evaluate("completion-4", InBatch()).warnings[0]


def test_a_queue_of_actions_keeps_its_place_through_the_trials():
    actions, queue = [6, 3, 0, 4], []

    def policy(observation, mask):
        if not queue:
            queue.extend(actions)
        return queue.pop(0)

    plan = [("M1", f"J{action // 2 + 1}", action % 2) for action in actions]
    assert evaluate("completion-4", policy).value == pytest.approx(evaluate("completion-4", plan).value)
    once = iter(actions)
    with pytest.raises(InputError, match=r"give it a method reset\(\)"):
        evaluate("completion-4", lambda observation, mask: next(once))


@pytest.mark.parametrize("name", ["completion-4", "shop-5"])
def test_a_policy_that_holds_a_solvers_policy_is_not_taken_for_it(name):
    class Contrary:
        policy, problem, check = solve(name, "exact").policy, load("shop-8"), None
        __call__ = staticmethod(last)

    assert evaluate(name, Contrary()) == evaluate(name, last)


@pytest.mark.parametrize("name", KINDS)
def test_illegal_actions_are_told(name):
    for found in (
        evaluate(name, lambda observation, mask: 99),
        simulate(name, lambda observation, mask: 99, 9),
    ):
        assert found.warnings == ("The policy chose illegal actions, which were mapped to legal ones.",)


def test_a_policy_may_scribble_on_what_it_is_given():
    def untidy(observation, mask):
        action = last(observation, mask)
        observation[:], mask[:] = 0, False
        return action

    assert evaluate("cost-8", untidy) == evaluate("cost-8", last)


def test_a_policy_is_shown_no_belief_if_its_space_says_so():
    problem, seen = draw_problem("HiddenCondition", 0, 4), []

    def policy(observation, mask):
        seen.append(observation[3])
        return first(observation, mask)

    policy.observation_space = maintgym.make(problem, belief=False).observation_space
    found = evaluate(problem, policy)
    assert max(seen) > 1.2
    assert "without the belief" in found.warnings[0]
    plan = [("M1", job.name, False) for job in problem.jobs]
    assert found.value == pytest.approx(evaluate(problem, plan).value, abs=4 * found.stderr)
