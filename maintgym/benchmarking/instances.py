"""The problems that a benchmark measures, dealt into cells."""

from typing import Any, NamedTuple

from maintgym.base.errors import whole_number
from maintgym.benchmarking.measure import RUNS_IN_ALL
from maintgym.benchmarking.sweep import Subject
from maintgym.engine.generators import draw_problem, example_of, machine_rows
from maintgym.model.problem import Problem, is_shop

FIRST_SEED = 1_000_000  # of the problems; training and its learning curve stay below
DEFAULT_INSTANCES = 100

_MOST_INSTANCES = 1_000_000
_LEAST_RUNS = 32
_JOBS_IN_A_CELL = 100


class Instances(NamedTuple):
    cells: list[dict[str, Any]]  # kept results are found by these, so their keys and order stay as they are
    names: list[str]  # of each problem: its file, its number in a list, or its seed
    examples: list[Problem]  # the first of an environment, or all of one's own
    machine_rows: int  # the room for machines in the observations of shops


def instances_of(subject: Subject, instances: int | None, jobs: int | None, seed: int) -> Instances:
    task, wanted = subject.task, subject.instances if instances is None else instances
    # A config's size is meant for its environments, and not for the problems among them.
    source = task.source(subject.jobs if jobs is None and task.environment else jobs)
    usual = DEFAULT_INSTANCES if callable(source) else len(source)
    count = whole_number("instances", usual if wanted is None else wanted, 1, _MOST_INSTANCES)
    count = count if callable(source) else min(count, len(source))
    seeds = list(range(FIRST_SEED * (seed + 1), FIRST_SEED * (seed + 1) + count))
    runs, names = max(RUNS_IN_ALL // count, _LEAST_RUNS), [f"seed {each}" for each in seeds]

    def cell(problem: Problem, own_seeds: list[int]) -> dict[str, Any]:
        written = None if task.environment else problem.to_dict()
        about = {"environment": task.environment, "problem": written, "jobs": len(problem.jobs)}
        return about | {"runs": runs, "seeds": own_seeds}

    if task.environment:
        first = draw_problem(task.environment, seeds[0], len(example_of(source).jobs))
        at_once = max(_JOBS_IN_A_CELL // len(first.jobs), 1)
        cells = [cell(first, seeds[at : at + at_once]) for at in range(0, count, at_once)]
        return Instances(cells, names, [first], machine_rows(source, first))
    if callable(source):
        problems = [draw_problem(source, each) for each in seeds]
    else:
        problems, names = list(source[:count]), list(task.names[:count] or map(str, range(1, count + 1)))
    shops = [problem for problem in (problems if callable(source) else source) if is_shop(problem)]
    rows = max((machine_rows(source if callable(source) else (each,), each) for each in shops), default=0)
    cells = [cell(problem, [own]) for problem, own in zip(problems, seeds, strict=True)]
    return Instances(cells, names, problems, rows)
