"""Finding out whether a user's policy is a function of observation and mask alone.

Only then may it be asked about many episodes at once, or about each state just once, as exact values need.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from maintgym.base.errors import InputError
from maintgym.engine.foreign_policies import observer_of
from maintgym.engine.observer import Asked, Observer
from maintgym.evaluation.results import Evaluation
from maintgym.evaluation.whole_episodes import whole_episodes
from maintgym.model.policy import Policy
from maintgym.model.problem import Problem

# Dice that change one decision in a thousand go unseen with a chance of 1 in 3,000.
FULL_TRIAL, SHORT_TRIAL = 8000, 300
_KEY = np.uint64(0x7E57)  # of the trials' luck, which no seed's runs meet again
_MOST_REPEATS = 20
# A network may break a near tie differently in a batch of another size.
_TIES = 0.05

_VARIES = "gave different actions for the same observation and mask, so it remembers or draws"


def if_pure(
    problem: Problem, policy: Policy, trial: int, evaluation: Callable[[], Evaluation | None]
) -> Evaluation | None:
    """What `evaluation` gives, unless the policy is a user's own and fails a trial of this many decisions."""
    if not (observer := observer_of(policy)):
        return evaluation()
    try_out(problem, observer, trial)
    found = None if observer.doubt else evaluation()
    if found and found.stderr is None:
        _confirm(problem, observer, trial)
    return None if observer.doubt else found


def try_out(problem: Problem, observer: Observer, decisions: int = FULL_TRIAL) -> None:
    """Set the observer's `doubt`, unless the policy answers about this many questions as a function would.

    It plays whole episodes, and after each it is asked that episode's questions again, in another order.
    """
    if observer.is_ours or observer.doubt:
        return
    decisions = min(decisions, SHORT_TRIAL) if observer.is_of_a_library else decisions
    answers: dict[int, int] = {}
    shuffler, asked = np.random.default_rng(0), list[Asked]()
    for episode in whole_episodes(problem, observer, _KEY):
        if observer.is_recurrent:
            observer.doubt = "is recurrent"
            return
        again = _asked_again(observer, [episode.asked[at] for at in shuffler.permutation(len(episode.asked))])
        for observation, mask, action in episode.asked + again:
            if answers.setdefault(hash((observation.tobytes(), mask.tobytes())), action) != action:
                _doubt(problem, observer, _VARIES)
                return
        if len(asked) < SHORT_TRIAL:
            asked += episode.asked
        decisions -= 2 * len(again)
        if decisions <= 0:
            break
    if observer.has_batch:
        observations, masks, actions = map(np.array, zip(*asked, strict=True))
        if np.mean(observer.ask_many(observations, masks) != actions) > _TIES:
            _doubt(problem, observer, "gives other actions in its `batch` than one by one")


def _confirm(problem: Problem, observer: Observer, decisions: int) -> None:
    """Try it again in the states of an exact evaluation, some of which are too rare for trials to meet."""
    rows = sum(len(actions) for _, _, actions in observer.batches)
    for _ in range(min(max(decisions // 2 // max(rows, 1), 1), _MOST_REPEATS)):
        for observations, masks, actions in reversed(observer.batches):
            if not np.array_equal(observer.ask_many(observations, masks), actions):
                _doubt(problem, observer, _VARIES)
                return


def findings(name: str, doubt: str | None, was_illegal: bool) -> list[str]:
    """What its user should know of how a policy was run."""
    said = [f"{name} {doubt}. It was sampled in whole episodes, one after another."] if doubt else []
    if doubt == _VARIES:
        said[0] += " It has no reset(), so whatever it remembers ran on from one episode to the next."
    return [*said, f"{name} chose illegal actions, which were mapped to legal ones."] if was_illegal else said


def _asked_again(observer: Observer, questions: list[Asked]) -> list[Asked]:
    """All of them, whatever the answers, so that a policy that counts its steps ends on a whole episode."""
    answered = []
    for observation, mask, _ in questions:
        action: Any = None
        with suppress(Exception):  # it answered this before, so it fails because of the order
            action = observer.ask(observation, mask)
        answered.append((observation, mask, action))
    return answered


def _doubt(problem: Problem, observer: Observer, reason: str) -> None:
    """An episode that does not count lets a policy find its place again."""
    observer.doubt = reason
    try:
        next(whole_episodes(problem, observer, _KEY))
    except Exception as error:
        raise InputError(
            f"this policy has memory, and fails in a later episode ({(error.__cause__ or error)!r}); "
            "give it a method reset(), which is called before each episode"
        ) from error
