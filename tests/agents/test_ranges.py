"""The ranges that an agent was trained on, and its warning outside them."""

import copy
import json
import shutil
import warnings
from pathlib import Path

import pytest

import maintgym
from maintgym import Problem
from maintgym.agents import storage
from maintgym.agents.quantities import quantities_of
from maintgym.agents.ranges import digest_of, outside, ranges_of, ranges_of_environment
from maintgym.base.errors import InputWarning
from maintgym.engine.environment_ids import ENVIRONMENTS, PAPER_ENVIRONMENTS
from maintgym.engine.generators import draw_problem
from maintgym.model.keys import PAPER_KEYS, SHOP_KEYS
from maintgym.model.machine import law_of

pytestmark = pytest.mark.filterwarnings("error::maintgym.base.errors.InputWarning")

RELEASED = Path(__file__).parents[1] / "release" / "a7d9a9e" / "files"
TIMES = {"time", "due", "release", "setup", "pm_time", "repair_time", "age", "mean", "scale", "due_date"}


@pytest.fixture
def agent():
    pytest.importorskip("torch")
    return maintgym.load_agent("RestartCost")


def altered(problem, key, value):
    """With `table.key` changed in the first job, the first machine, the objective or the problem."""
    data, (table, name) = copy.deepcopy(problem.to_dict()), key.split(".")
    tables = {"job": data["jobs"][0], "machine": data["machines"][0], "problem": data}
    tables.get(table, data["objective"])[name] = value
    return Problem.from_dict(data)


def on_another_machine(seed=0, pm_time=14):
    return altered(draw_problem("RestartCost", seed, 5), "machine.pm_time", pm_time)


def rescaled(data, key=None):
    """In a unit of time that is 60 times as short. Prices go with it, so that decisions stay as they are."""
    if isinstance(data, dict):
        return {name: rescaled(value, key if key == "times" else name) for name, value in data.items()}
    if isinstance(data, list):
        return list(map(rescaled, data))
    return 60 * data if key in {*TIMES, "times", "pm_cost", "repair_cost"} else data


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_fresh_problems_of_the_same_generator_are_inside_in_any_unit(name):
    ranges = json.loads(json.dumps(ranges_of_environment(name, ()), allow_nan=False))
    fresh = [draw_problem(name, 1_000_000 + number) for number in range(100)]
    fresh += [Problem.from_dict(rescaled(problem.to_dict())) for problem in fresh[:20]]
    assert [causes for problem in fresh if (causes := outside(ranges, problem))] == []


def test_a_short_list_allows_for_its_extremes_but_not_for_another_machine():
    ranges = ranges_of([tuple(draw_problem("Makespan", seed) for seed in range(30))])
    assert sum(bool(outside(ranges, draw_problem("Makespan", seed))) for seed in range(30, 330)) <= 6
    assert "lifetime cv" in outside(ranges, draw_problem("Completion", 0))


CHANGES = [
    ("cost-8", "problem.jobs", [40] * 9, "jobs"),
    ("cost-8", "problem.objective", "makespan", "objective"),
    ("cost-8", "job.time", 150, "time / mean life"),
    ("cost-8", "machine.pm_time", 9, "pm_time / mean life"),
    ("cost-8", "machine.repair_time", 9, "repair_time / pm_time"),
    ("cost-8", "machine.repair_cv", 0.5, "repair_cv"),
    ("cost-8", "machine.age", 400, "age / mean life"),
    ("cost-8", "machine.retry_can_fail", False, "retry_can_fail"),
    ("cost-8", "machine.lifetime", "none", "lifetime"),
    ("cost-8", "cost.pm_cost", 1, "pm_cost / cost of a mean life"),
    ("cost-8", "cost.repair_cost", 1, "repair_cost / pm_cost"),
    ("cost-8", "cost.delay_cost", 0, "pm_cost / cost of a mean life"),
    ("makespan-10", "machine.wear", "restart", "wear"),
    ("completion-4", "job.weight", 3, "weight / heaviest"),
    ("completion-4", "completion.pm_cost", 3, "pm_cost / cost of a mean life"),
    ("completion-4", "completion.repair_cost", 3, "repair_cost / cost of a mean life"),
    ("due-date-erlang", "job.early", 0, "early / heaviest"),
    ("due-date-erlang", "job.late", 0, "late / heaviest"),
    ("due-date-erlang", "earliness_tardiness.due_date", 1, "due_date / work"),
    ("valve-1", "machine.slowdown", [1, 1.1], "slowdown[1]"),
    ("valve-1", "machine.transitions", [[0.5, 0.5], [0.4, 0.6]], "transitions[0][1]"),
    ("valve-1", "machine.transitions_after_pm", [[1, 0], [1, 0]], "transitions_after_pm[1][0]"),
    ("valve-1", "machine.fatigue", 0, "fatigue"),
    ("valve-1", "machine.noise", 0.3, "noise"),
    ("valve-1", "machine.hidden", True, "hidden"),
    (
        "parallel-6",
        "machine.lifetime",
        {"kind": "weibull", "shape": 1.6, "scale": 60},
        "lifetime cv of machine 1",
    ),
    ("parallel-6", "problem.machines", [maintgym.load("parallel-6").to_dict()["machines"][0]], "machines"),
    ("shop-8", "problem.crew", 2, "crew / machines"),
    ("shop-8", "job.due", 10_000, "slack / work per machine"),
    ("shop-8", "job.release", 10_000, "release / work per machine"),
    ("shop-8", "job.setup", 100, "setup / mean job"),
    ("shop-8", "job.times", {maintgym.load("shop-8").machines[0].name: 1}, "times / time"),
    ("SmallShop", "job.machines", ["M1"], "share of machines barred"),
    ("SmallShop", "problem.setups", {"A": {"B": 3}}, "setups between families"),
    ("EarlyTardy", "earliness_tardiness.free_start", True, "free_start"),
]


@pytest.mark.parametrize(("name", "key", "value", "cause"), CHANGES)
def test_a_changed_key_is_named(name, key, value, cause):
    problem = draw_problem(name, 0) if name in ENVIRONMENTS else maintgym.load(name)
    ranges = ranges_of([(problem,)])
    assert outside(ranges, problem) == {}
    assert cause in outside(ranges, altered(problem, key, value))


def test_every_key_of_a_problem_is_tried_above():
    def names(keys):
        return {key.partition(".")[2] for key in keys}

    # Labels, the objective's name, and the starting condition, which every episode leaves.
    assert names(PAPER_KEYS | SHOP_KEYS) - names(key for _, key, _, _ in CHANGES) == {
        "name",
        "family",
        "kind",
        "condition",
    }


@pytest.mark.parametrize("kind", ["weibull", "gamma", "lognormal"])
def test_a_life_is_measured_by_its_mean_and_cv(kind):
    problem = altered(maintgym.load("cost-8"), "machine.lifetime", {"kind": kind, "mean": 140, "cv": 0.4})
    found, machine = quantities_of(problem), problem.machines[0]
    assert found["lifetime cv"] == [pytest.approx(0.4)]
    mean = law_of(machine)["life"]["residuals"][0]
    assert found["pm_time / mean life"] == [pytest.approx(machine.pm_time / mean)]


@pytest.mark.parametrize("name", PAPER_ENVIRONMENTS)
def test_a_shipped_agent_records_the_ranges_of_its_environment(name):
    description = json.loads((storage.SHIPPED / name / storage.DESCRIPTION).read_text())
    assert description["ranges"] == ranges_of_environment(name, tuple(description["settings"]["jobs"]))


def test_an_agent_warns_once_for_each_cause_and_every_result_says_so(agent):
    assert maintgym.evaluate(draw_problem("RestartCost", 0, 5), agent).warnings == ()
    with pytest.warns(InputWarning, match="pm_time / mean life is 0.0933, not 0.0467") as heard:
        first = maintgym.evaluate(on_another_machine(), agent)
        second = maintgym.simulate(on_another_machine(1, pm_time=15), agent, 10)
    assert first.warnings == tuple(str(each.message) for each in heard)
    assert "pm_time / mean life is 0.1," in second.warnings[0]
    with pytest.warns(InputWarning, match=r"best: jobs is 31, not 1 to 30\.$"):
        agent.check(altered(draw_problem("RestartCost", 0, 31), "machine.pm_time", 14))
    with pytest.warns(InputWarning, match="pm_time"):
        maintgym.load_agent("RestartCost").check(on_another_machine())


def test_a_benchmark_warns_once(agent):
    with pytest.warns(InputWarning, match="outside its ranges") as heard:
        maintgym.benchmark([on_another_machine(seed, 14 + seed) for seed in range(3)], agent)
    assert len(heard) == 1


def test_the_command_warns_once_and_in_its_json(agent, cli, tmp_path):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(on_another_machine().to_dict()))
    result = cli("evaluate", path, "--agent", "RestartCost", "--simulate", 10, "--json")
    (warning,) = result.json["warnings"]
    assert "pm_time / mean life" in warning
    assert result.err.count(f"warning: {warning}") == result.err.count("warning") == 1


def test_training_records_the_ranges_of_its_problems(tmp_path):
    pytest.importorskip("sb3_contrib")
    maintgym.train([on_another_machine()], tmp_path, steps=20)
    trained = maintgym.load_agent(tmp_path)
    assert trained.check(on_another_machine()) == ()
    with pytest.warns(InputWarning, match="pm_time / mean life is 0.0467, not 0.0933"):
        trained.check(on_another_machine(pm_time=7))


def test_an_agent_without_ranges_has_those_of_its_environment(agent, tmp_path):
    path = shutil.copytree(storage.SHIPPED / "RestartCost", tmp_path / "old") / storage.DESCRIPTION
    path.write_text(json.dumps({key: value for key, value in agent.description.items() if key != "ranges"}))
    assert maintgym.load_agent(path).ground.ranges == agent.description["ranges"]


def test_a_released_agent_knows_its_own_problem_and_no_ranges(agent):
    released = maintgym.load_agent(RELEASED / "agent-problem")
    with warnings.catch_warnings(action="ignore"):
        own = maintgym.load(RELEASED / "repair.toml")
    assert digest_of([own]) == released.description["problem_sha256"]
    assert released.check(own) == ()
    with pytest.warns(InputWarning, match="records no ranges"):
        released.check(maintgym.load("completion-4"))
