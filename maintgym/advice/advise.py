"""From a problem and its history, as the user gives them, to the next decision."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from maintgym.advice.advice import Advice
from maintgym.base.errors import InputError, whole_number
from maintgym.files.loaded import Loaded
from maintgym.files.problem_file import ProblemSource, read_problem
from maintgym.model.history import HistoryError
from maintgym.model.machine import is_hidden
from maintgym.model.objectives import LastFinish
from maintgym.model.problem import Problem, builds_plans, is_shop
from maintgym.model.scope import EVERYTHING
from maintgym.solvers.shared.method import DEFAULT_TIME_LIMIT
from maintgym.solvers.solve import checked_time_limit

if TYPE_CHECKING:
    from maintgym.advice.shop_replay import ShopNow

SCOPE = EVERYTHING
SHOP_TIME_LIMIT = 0.5  # a machine stands idle meanwhile


def advise(
    problem: ProblemSource,
    history: Any = None,
    *,
    now: Any = None,
    start: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    agent: Any = None,
) -> Advice:
    """What to do next, given what has happened so far.

    Args:
        problem: A `Problem`, a built-in name, or a problem file, whose unit and calendar then serve the
            history too. Its jobs include those that have run, and any that have joined since.
        history: A table's path, a pandas DataFrame, a list of rows as dicts, or None if nothing has run. In
            a shop it has a row for each attempt, PM or repair, with `machine`, `job`, `start` and `end`; the
            end is empty while it runs. On one machine the rows may be `job`, `actual`, `pm` and `failed`.
        now: The time now: a working time or, with a calendar, a datetime. By default the history's latest.
        start: When work began, for a history without times on one machine. By default as solved.
        time_limit: In seconds. By default 0.5 in a shop, and else 60.
        seed: Of the searches and simulations.
        agent: A trained agent, its folder or a name such as "AnyShop", to decide in place of the solvers.

    Returns:
        The advice, with `actions` for the free machines, the orders `at_risk`, the expected cost still to
        come as `value`, `warnings` and `to_dict()`.

    Example:
        >>> rows = [{"machine": "M1", "job": "J1", "start": 0, "end": None}]
        >>> maintgym.advise("shop-5", rows, now=0, time_limit=5).actions
        [{'machine': 'M2', 'action': 'run', 'job': 'J2'}]
    """
    return advise_loaded(read_problem(problem), history, now, start, time_limit, seed, agent)


def advise_loaded(
    loaded: Loaded,
    history: Any,
    now: Any,
    start: float | None,
    time_limit: float | None,
    seed: int,
    agent: Any = None,
) -> Advice:
    SCOPE.check(loaded.problem, "next")
    if agent is not None:
        from maintgym.agents.storage import as_agent

        agent = as_agent(agent)
    source, seed = _as_table(history), whole_number("seed", seed, 0)
    limit = None if time_limit is None else checked_time_limit(time_limit)
    if now is None and _is_the_papers(loaded, source):
        advice = _on_one_machine(loaded, source, start, limit or DEFAULT_TIME_LIMIT, seed, agent)
    else:
        from maintgym.advice.shop_advice import advise_shop

        if start:
            raise InputError("start is for a history without times on one machine; here each row has its own")
        state, columns = shop_now(loaded, source, now)
        advice = replace(advise_shop(state, limit or SHOP_TIME_LIMIT, seed, agent), history_columns=columns)
    warnings = list(dict.fromkeys([*loaded.warnings, *advice.warnings]))
    return replace(advice, warnings=warnings, columns=dict(loaded.columns))


def shop_now(loaded: Loaded, history: Any, now: Any) -> tuple["ShopNow", dict[str, Any]]:
    """The state in which a history leaves any problem, taken as a shop; and the history's columns."""
    from maintgym.advice.shop_replay import replay_shop
    from maintgym.files.shop_history import read_shop_history, working_time_of

    problem, remarks = _as_shop(loaded.problem)
    time = None if now is None else working_time_of(now, loaded)
    read = read_shop_history(_as_table(history), loaded)
    try:
        state = replay_shop(problem, read.activities, time)
    except HistoryError as error:
        raise HistoryError(f"{_name_of(history)}: {error}") from None
    return replace(state, warnings=[*remarks, *read.warnings, *state.warnings]), read.columns


def _is_the_papers(loaded: Loaded, history: Any) -> bool:
    """Whether the papers' solvers serve: one machine, and a history that gives lengths rather than times."""
    problem = loaded.problem
    if is_shop(problem) or len(problem.machines) > 1:
        return False
    if problem.objective.kind == "earliness_tardiness":
        return True
    from maintgym.files.shop_history import lists_attempts

    reports_lateness = any(job.due is not None for job in problem.jobs) and not is_hidden(problem.machines[0])
    return not reports_lateness and lists_attempts(history, loaded)


def _on_one_machine(
    loaded: Loaded, history: Any, start: float | None, time_limit: float, seed: int, agent: Any
) -> Advice:
    from maintgym.advice.one_machine_advice import advise_one_machine
    from maintgym.files.history import read_history

    read = read_history(history, loaded)
    try:
        advice = advise_one_machine(loaded.problem, read.attempts, start, time_limit, seed, agent)
    except HistoryError as error:
        raise HistoryError(f"{_name_of(history)}: {error}") from None
    return replace(advice, history_columns=read.columns, warnings=[*read.warnings, *advice.warnings])


def _as_shop(problem: Problem) -> tuple[Problem, list[str]]:
    if problem.objective.kind == "earliness_tardiness":
        raise InputError(
            "under 'earliness_tardiness' only `next` takes a history, and without a time now: the clock "
            "follows from its lengths. Or use 'tardiness'"
        )
    if builds_plans(problem):
        said = "Work is dispatched live, so 'makespan' means 'last_finish': the last job's expected end."
        return replace(problem, objective=LastFinish()), [said]
    return (problem if is_shop(problem) else replace(problem, crew=1)), []


def _as_table(history: Any) -> Any:
    if history is not None and not isinstance(history, list | tuple):
        return history
    import pandas as pd

    if not all(isinstance(row, Mapping) for row in history or ()):
        raise InputError("a history is a path, a pandas DataFrame, or a list of dicts with one for each row")
    return pd.DataFrame(list(history)) if history else pd.DataFrame({"job": [], "actual": []})


def _name_of(history: Any) -> str:
    return str(history) if isinstance(history, str | os.PathLike) else "the history"
