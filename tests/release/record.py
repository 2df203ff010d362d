"""Pin a release: store the files that its users can have, and the answers that it gives.

With that release installed, run `python tests/release/record.py COMMIT`. The tests take in every folder
that it wrote. Never record a folder again to make a test pass: users still have the old files.

The tests call the functions below too, so all of this uses the public interface alone.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import chdir, suppress
from itertools import product
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd

import maintgym

REWARDS = ("sampled", "expected", "shaped")
MODES = ("single", "NextStep", "SameStep")

JOBS = {
    "name": ["Gehäuse", "007", "=cap", "Cover, left", "Flange"],  # names that a table could spoil
    "time": [54.0, 37.5, 23.0, 41.0, 18.0],
    "weight": [1.0, 2.1, 0.7, 3.2, 1.3],
}
TINY = "steps = 320\nwidth = 4\nrounds = 1\nrollout = 4\n"

# The weights leave no two orders equally good, so rounding cannot choose another policy.
TYPED = {
    "condition.toml": """format = 1
jobs = "jobs.csv"
objective = "completion"

[[machines]]
file = "fitted-condition.toml"
pm_time = 3
""",
    "hidden.json": """{"format": 1, "jobs": "jobs.xlsx", "objective": {"kind": "completion"},
 "machines": [{"file": "fitted-condition.json", "pm_time": 3, "hidden": true}]}
""",
    "repair.toml": """jobs = "jobs.xlsx"
objective = "completion"

[[machines]]
file = "fitted-lifetime.toml"
wear = "minimal_repair"
pm_time = 5
repair_time = 15
age = 20
""",
    "restart.json": """{"jobs": "jobs.csv", "objective": "completion",
 "machines": [{"file": "fitted-events.json", "pm_time": 7, "repair_time": 20}]}
""",
    "cost.toml": """jobs = [92, 77, { name = "cap", time = 26, count = 2 }]
objective = { kind = "cost", pm_cost = 20, repair_cost = 100, delay_cost = 20 }

[[machines]]
wear = "restart"
pm_time = 7
repair_time = 30
lifetime = { kind = "lognormal", mean = 150, cv = 0.3 }
""",
    "due.toml": """jobs = [{ time = 4, early = 2, late = 3 }, { time = 7, late = 5 }, 3, 5]
objective = { kind = "earliness_tardiness", due_date = 40, free_start = true }

[[machines]]
wear = "restart"
retry_can_fail = false
pm_time = 1
repair_time = 2
lifetime = { kind = "fixed", life = 10 }
""",
    "several.toml": """jobs = [54, 50, 45, 39, 25, 18, 33, 41]
objective = "makespan"

[[machines]]
count = 2
wear = "minimal_repair"
pm_time = 2
repair_time = 15
lifetime = { kind = "weibull", shape = 2.5, scale = 60 }

[[machines]]
name = "Old press"
wear = "restart"
pm_time = 3
repair_time = 20
lifetime = { kind = "gamma", shape = 4, scale = 25 }
""",
    "history-hidden.csv": "job,actual,pm\nFlange,19,no\n007,52,no\n",
    "history-repair.csv": "job,actual,pm,failed\nFlange,18,no,2\n007,,yes,0\n",
    "history-restart.csv": "job,actual,pm,failed\nFlange,18,no,no\nGehäuse,30,no,yes\n007,37.5,no,no\n",
    "train-environment.toml": f'[train]\nenvironment = "Completion"\njobs = 4\n{TINY}',
    "train-problem.toml": f'[train]\nproblem = "repair.toml"\n{TINY}',
    "sweep.toml": """[benchmark]
environments = ["train-environment.toml", "train-problem.toml"]
seeds = [0, 1]
instances = 2
""",
}
PROBLEMS = [name for name, text in TYPED.items() if "machines" in text]
AGENTS = {"agent-environment": "train-environment.toml", "agent-problem": "train-problem.toml"}
INTERVAL_RULES = {
    "condition.toml": ["periodic", {"every": 2}],
    "hidden.json": ["periodic", {"every": 2}],
    "repair.toml": ["spt", {"interval": 60}],
    "restart.json": ["ffd", {"interval": "tau2"}],
}
PLANS = [
    *(
        (problem, f"plan-{Path(problem).stem}.{kind}")
        for problem in ("restart.json", "several.toml")
        for kind in ("csv", "tsv", "xlsx")
    ),
    *((problem, f"plan-{Path(problem).stem}.csv") for problem in ("condition.toml", "hidden.json")),
    *((problem, f"plan-{Path(problem).stem}.xlsx") for problem in ("repair.toml", "cost.toml", "due.toml")),
]

# Each command, with the keys whose values must stay too. The others may improve, or depend on the clock.
COMMANDS = {
    **{f"solve {problem}": ["status", "value"] for problem in PROBLEMS},
    "solve cost.toml --method ffd --param interval=tau3": ["value", "plan"],
    "solve condition.toml --frozen": ["status", "value", "plan"],
    **{
        f"evaluate {problem} --plan {plan} --simulate 200 --seed 3": [
            "value",
            "pms",
            "failures",
            "simulation",
        ]
        for problem, plan in PLANS
    },
    "evaluate repair.toml --agent agent-problem": ["value", "pms", "failures"],
    **{
        f"next {problem} --history history-{Path(problem).stem}.csv": ["job", "pm", "belief", "age", "value"]
        for problem in ("hidden.json", "repair.toml", "restart.json")
    },
    "fit condition times.csv --states 2": ["states", "rows_used"],
    "fit lifetime lives.csv --family auto": ["kind", "failures", "rows_used"],
    "fit lifetime events.csv --repair renewal": ["kind", "failures", "rows_used"],
    "train train-environment.toml --steps 32 --out trained": ["environment", "steps"],
    "list": [],
}
SWEEP = "benchmark sweep.toml --out sweep"
REPRODUCE = "reproduce allaoui --out reproduction"


def own_function(observation, mask):
    legal = np.flatnonzero(mask)
    return legal[len(legal) // 3]


def fixed_actions(step, masks):
    """Goes round the legal actions. Every fifth step ignores the mask, as illegal actions have a rule too."""
    actions = []
    for row, mask in enumerate(masks):
        choices = np.flatnonzero(mask) if mask.any() and step % 5 != 4 else np.arange(len(mask))
        actions.append(choices[(7 * step + 3 * row) % len(choices)])
    return np.array(actions)


def episodes(environment):
    """All that an environment returns over about two episodes, by reward and mode."""
    seen = defaultdict(list)

    def keep(prefix, **values):
        for key, value in values.items():
            if isinstance(value, dict):
                keep(f"{prefix}/{key}", **value)
            else:
                seen[f"{prefix}/{key}"].append(np.array(value))

    def keep_reset(prefix, info, observation):
        """Later releases repeat a step's other keys in the info of a reset."""
        masks = {key: value for key, value in info.items() if key.endswith("action_mask")}
        keep(prefix, info=masks, observation=observation)

    for reward, mode in product(REWARDS, MODES):
        single, prefix = mode == "single", f"{reward}/{mode}"
        if single:
            env = gym.make(environment, reward=reward)
        else:
            env = gym.make_vec(environment, 2, reward=reward, autoreset_mode=mode)
        observation, info = env.reset(seed=11)
        keep_reset(prefix, info, observation)
        for step in range(23):
            actions = fixed_actions(step, np.atleast_2d(info["action_mask"]))
            observation, gain, terminated, truncated, info = env.step(actions[0] if single else actions)
            if "final_obs" in info:  # which is valid only for the episodes that have just ended
                info = info | {"final_obs": np.where(info["_final_obs"][:, None], info["final_obs"], 0)}
            keep(prefix, info=info, observation=observation, reward=gain, ended=[terminated, truncated])
            if single and terminated:
                observation, info = env.reset()
                keep_reset(prefix, info, observation)
        env.close()
    return {key: np.array(values) for key, values in seen.items()}


def simulations(source, method, params):
    """Plans are simulated by the `evaluate` commands."""
    problem = maintgym.load(source)
    policies = {
        "solved policy": maintgym.solve(problem, "exact").policy,
        "interval rule": maintgym.solve(problem, method, params=params).policy,
        "function": own_function,
    }
    fields = ("mean", "stderr", "p50", "p90", "pms", "failures", "runs")
    results = {name: maintgym.simulate(problem, policy, 200, seed=5) for name, policy in policies.items()}
    return {name: {field: getattr(result, field) for field in fields} for name, result in results.items()}


def decisions(folder):
    """What an agent does in the states that the fixed rule visits."""
    agent, env, actions = maintgym.load_agent(folder), gym.make("maintgym/Completion-v0"), []
    for seed in range(4):
        observation, info = env.reset(seed=seed)
        for step in range(10):
            actions.append(int(agent(observation, info["action_mask"])))
            observation, _, _, _, info = env.step(fixed_actions(step, [info["action_mask"]])[0])
    return actions


def run(command):
    arguments = [sys.executable, "-m", "maintgym", *command.split(), "--json"]
    print(command, flush=True)
    return json.loads(subprocess.run(arguments, stdout=subprocess.PIPE, check=True).stdout)


def write_logs():
    rng, slow, rows = np.random.default_rng(0), False, []
    for _ in range(300):
        pm, nominal = rng.random() < 0.2, rng.integers(20, 60)
        slow = rng.random() < (0.1 if pm else 0.85 if slow else 0.25)
        rows.append((nominal, round(nominal * (1.4 if slow else 1) * rng.lognormal(0, 0.05), 1), int(pm)))
    rows[7] = (30, "lost", 0)  # so that the keys of a skipped row show
    pd.DataFrame(rows, columns=["nominal", "actual", "pm"]).to_csv("times.csv", index=False)
    lives = (90 * rng.weibull(2.5, 30)).round(1)
    spells, events = np.minimum(lives, 100), np.where(lives < 100, "failure", "pm")
    pd.DataFrame({"time": spells, "failed": lives < 100}).to_csv("lives.csv", index=False)
    pd.DataFrame({"time": spells.cumsum().round(1), "event": events}).to_csv("events.csv", index=False)


def train_half(config, folder):
    def press_ctrl_c(stage, fraction):
        if fraction > 0.7:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        maintgym.train(config, folder, progress=press_ctrl_c)
    shutil.rmtree(Path(folder, "tensorboard"))  # never read again, and its files are named after the host


def write_files():
    for name, text in TYPED.items():
        Path(name).write_text(text, encoding="utf-8")
    pd.DataFrame(JOBS).to_csv("jobs.csv", index=False)
    with pd.ExcelWriter("jobs.xlsx") as writer:
        pd.DataFrame(JOBS).to_excel(writer, index=False)
        for cell in writer.book.active["A"]:
            cell.data_type = "s"  # or "=cap" would be a formula
    write_logs()
    run("fit condition times.csv --states 2 --out fitted-condition.toml")
    run("fit condition times.csv --states 2 --out fitted-condition.json")
    run("fit lifetime lives.csv --out fitted-lifetime.toml")
    run("fit lifetime events.csv --repair renewal --out fitted-events.json")
    for problem, plan in PLANS:
        run(f"solve {problem} --frozen --out {plan}")
    for folder, config in AGENTS.items():
        train_half(config, folder)


def record(folder):
    (folder / "files").mkdir(parents=True)
    with chdir(folder / "files"):
        write_files()
        answers = {"version": maintgym.__version__}
        for key, command in (("sweep", SWEEP), ("reproduction", REPRODUCE)):
            answers[key] = {"command": command, "output": run(command)}
            Path(key, "report.html").unlink()  # large, and never read again
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copytree(folder / "files", ".", dirs_exist_ok=True)
        answers["problems"] = {source: maintgym.load(source).to_dict() for source in PROBLEMS}
        answers["commands"] = {line: {"fixed": keys, "output": run(line)} for line, keys in COMMANDS.items()}
        answers["simulations"] = {
            source: {"rule": rule, "results": simulations(source, *rule)}
            for source, rule in INTERVAL_RULES.items()
        }
        answers["agents"] = {
            agent: {"config": config, "decisions": decisions(agent)} for agent, config in AGENTS.items()
        }
    answers["environments"] = {}
    (folder / "episodes").mkdir()
    for environment in answers["commands"]["list"]["output"]["environments"]:
        answers["environments"][environment] = name = f"episodes/{environment.split('/')[1]}.npz"
        np.savez_compressed(folder / name, **episodes(environment))
    (folder / "answers.json").write_text(json.dumps(answers, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    record(Path(__file__).resolve().parent / sys.argv[1])
