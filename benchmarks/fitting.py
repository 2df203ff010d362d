"""Measures the fits on simulated logs; docs/fitting.md quotes the results.

python benchmarks/fitting.py [recovery] [coverage] [outliers] [policy] [lifetimes] [scaling] [--logs N]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import maintgym
from maintgym.fitting.condition.simulated_log import simulate_log, valve_machine

MACHINES = {
    "one condition": valve_machine(slowdown=[1.0], transitions=[[1.0]], transitions_after_pm=[[1.0]]),
    "valve-1": valve_machine(),
    "valve-1, noise 0.1": valve_machine(noise=0.1),
    "three conditions": valve_machine(
        slowdown=[1.0, 1.2, 1.5],
        transitions=[[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0.05, 0.15, 0.8]],
        transitions_after_pm=[[0.9, 0.07, 0.03], [0.8, 0.15, 0.05], [0.7, 0.2, 0.1]],
    ),
}
MATRICES = ("transitions", "transitions_after_pm")


def largest_change(one, other):
    return max(np.abs(np.subtract(getattr(one, key), getattr(other, key))).max() for key in MATRICES)


def recovery(logs):
    """The count of conditions that `auto` finds, and each log's worst transition probability."""
    for name, machine in MACHINES.items():
        for batches, repeats in ((39, logs), (400, max(1, logs // 4))):
            fits = [
                maintgym.fit_condition(simulate_log(machine, batches=batches, seed=s)) for s in range(repeats)
            ]
            errors = [largest_change(fit, machine) for fit in fits if fit.states == len(machine.slowdown)]
            print(
                f"{name}, {batches} batches: states {dict(Counter(fit.states for fit in fits))},",
                f"worst probability off by {np.median(errors or [np.nan]):.3f} (median),",
                f"{max(errors, default=np.nan):.3f} (largest)",
            )


def coverage(logs):
    """How often the 95% intervals hold the truth, on 39 batches of 50 jobs."""
    for name, machine in list(MACHINES.items())[1:]:
        hits = {key: [] for key in ("slowdown", *MATRICES, "noise", "fatigue")}
        for seed in range(1000, 1000 + 5 * logs):
            fit = maintgym.fit_condition(
                simulate_log(machine, batches=39, seed=seed), states=len(machine.slowdown)
            )
            for key, found in hits.items():
                bounds, truth = np.array(fit.intervals[key]), np.array(getattr(machine, key))
                found.append(np.mean((bounds[..., 0] <= truth) & (truth <= bounds[..., 1])))
        print(
            f"{name}, {5 * logs} logs:",
            ", ".join(f"{key} {np.mean(found):.1%}" for key, found in hits.items()),
        )


def outliers(logs):
    """How far 1% of wild values move any probability, on 100 batches of 50 jobs."""
    slips = {
        "actual × 10": ("actual", [10]),
        "actual × 2": ("actual", [2]),
        "actual × 0.01, 0.1, 10 or 60": ("actual", [0.01, 0.1, 10, 60]),
        "nominal × 0.1 or 100": ("nominal", [0.1, 100]),
    }
    for name in ("valve-1", "three conditions"):
        moves, miscounts = {slip: [] for slip in slips}, Counter()
        for seed in range(max(1, logs // 4)):
            clean, rng = simulate_log(MACHINES[name], seed=seed).astype(float), np.random.default_rng(seed)
            reference = maintgym.fit_condition(clean)
            for slip, (column, factors) in slips.items():
                log, rows = clean.copy(), rng.choice(len(clean), len(clean) // 100, replace=False)
                log.loc[rows, column] *= rng.choice(factors, len(rows))
                fit = maintgym.fit_condition(log)
                miscounts[slip] += fit.states != reference.states
                moves[slip].append(
                    largest_change(fit, reference) if fit.states == reference.states else np.nan
                )
        for slip, moved in moves.items():
            print(
                f"{name}, {slip}: largest move {np.max(moved):.3f}, miscounted {miscounts[slip]}/{len(moved)}"
            )


def policy(logs):
    """The score, on the true machine, of the best policy for a machine fitted to 39 batches of 50 jobs."""
    contents = maintgym.load("valve-1").to_dict() | {"machines": [valve_machine().model_dump()]}
    truth = maintgym.load(contents)
    best, chance = (maintgym.solve(truth, method=method).value for method in ("exact", "random"))
    scores = []
    for seed in range(3 * logs):
        fit = maintgym.fit_condition(simulate_log(valve_machine(), batches=39, seed=seed))
        fitted = maintgym.load(contents | {"machines": [fit.machine(pm_time=truth.machines[0].pm_time)]})
        value = maintgym.evaluate(truth, maintgym.solve(fitted, method="exact").policy).value
        scores.append((chance - value) / (chance - best))
    print(f"{len(scores)} logs: mean score {np.mean(scores):.4f}, lowest {min(scores):.4f}")


def lifetimes(logs):
    """Coverage of the lifetime intervals for 60 lives, of which a fixed-interval PM cuts 60% short."""
    laws = {
        "weibull": stats.weibull_min(2.5, scale=100),
        "gamma": stats.gamma(4, scale=25),
        "lognormal": stats.lognorm(0.5, scale=90),
    }
    for family, law in laws.items():
        rng, hits, interval = np.random.default_rng(0), [], law.ppf(0.4)
        for _ in range(20 * logs):
            lives = law.rvs(60, random_state=rng)
            log = pd.DataFrame(
                {"time": lives.clip(max=interval), "event": np.where(lives < interval, "failed", "PM")}
            )
            bounds = maintgym.fit_lifetime(log, family=family).intervals
            truths = {"shape": law.args[0], "scale": law.kwds["scale"]}
            hits.append([bounds[key][0] <= truth <= bounds[key][1] for key, truth in truths.items()])
        print("{}, {} logs: shape {:.1%}, scale {:.1%}".format(family, len(hits), *np.mean(hits, axis=0)))


# A child's peak memory would include this process's, so a small go-between starts the command.
MEASURE = """
import json, resource, subprocess, sys
subprocess.run([sys.executable, "-m", "maintgym", *sys.argv[1:]], check=True, capture_output=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
mebibytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(json.dumps([usage.ru_utime + usage.ru_stime, mebibytes]))
"""


def scaling(_):
    """CPU time and peak memory of the whole command, for 100,000 and 1,000,000 rows."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for rows in (100_000, 1_000_000):
            tidy, rng = simulate_log(valve_machine(), batches=rows // 50), np.random.default_rng(0)
            moments = pd.Timestamp("2000-01-01") + pd.to_timedelta(
                np.r_[0, tidy["actual"].cumsum()].round(), "s"
            )
            stamped = tidy.drop(columns="actual").assign(start=moments[:-1], end=moments[1:])
            lives = 100 * rng.weibull(2.5, rows)
            ended = pd.DataFrame(
                {"time": lives.clip(max=110), "event": np.where(lives < 110, "failed", "PM")}
            )
            repairs = rng.lognormal(0, 0.5, rows)
            ups = (lives + repairs).reshape(1000, -1).cumsum(axis=1).ravel()
            down, up = (
                pd.Timestamp("2000-01-01") + pd.to_timedelta((60 * hours).round(), "min")
                for hours in (ups - repairs, ups)
            )
            stops = pd.DataFrame(
                {"machine": np.arange(rows) * 1000 // rows, "down from": down, "down until": up}
            )
            for name, command, log in (
                ("tidy log", "condition", tidy),
                ("shuffled timestamps", "condition", stamped.sample(frac=1, random_state=0)),
                ("lives", "lifetime", ended),
                ("stops of 1,000 machines", "lifetime", stops),
            ):
                log.to_csv(path, index=False)
                measured = subprocess.check_output([sys.executable, "-c", MEASURE, "fit", command, path])
                print("{}, {:,} rows: {:.1f} s of CPU, {:,.0f} MiB".format(name, rows, *json.loads(measured)))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (recovery, coverage, outliers, policy, lifetimes, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(studies)}; all by default")
    parser.add_argument("--logs", type=int, default=20, help="logs in a study; some use a multiple of it")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(studies):
        parser.error(f"no such study: {', '.join(unknown)}")
    for chosen in arguments.studies or studies:
        print(f"\n{chosen}: {studies[chosen].__doc__}", flush=True)
        studies[chosen](arguments.logs)
