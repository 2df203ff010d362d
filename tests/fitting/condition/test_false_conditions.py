"""Sorting, rounding and unused columns make no conditions, and real ones survive the checks for them."""

import numpy as np
import pandas as pd
import pytest

from maintgym import fit_condition
from maintgym.fitting.condition.simulated_log import simulate_log, valve_machine


def warns(fit, words):
    return any(words in warning for warning in fit.warnings)


def products(kinds, size=400):
    """One steady machine, whose products take 30 or 39 and come in no order."""
    rng = np.random.default_rng(0)
    kind = rng.integers(kinds, size=size)
    return pd.DataFrame({"actual": (30 + 9 * (kind % 2)) * rng.lognormal(0, 0.03, size), "Sorte": kind})


def counts(rates, interval):
    made = np.diff(np.floor(np.cumsum(rates)), prepend=0)
    return pd.DataFrame({"actual": interval, "qty": made})


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (products(2).sort_values("Sorte", kind="stable"), "sorted by 'Sorte'"),
        (products(12).sort_values("Sorte", kind="stable"), "sorted by 'Sorte'"),
        (products(2).sort_values("Sorte", kind="stable")[["actual"]], "one block"),
        (products(1).sort_values("actual"), "only rise or only fall"),
        (products(2).sort_values("actual", ascending=False), "only rise or only fall"),
    ],
)
def test_sorted_rows_make_no_conditions(log, words):
    fit = fit_condition(log)
    assert (fit.states, fit.fatigue) == (1, 0)
    assert warns(fit, words)
    assert warns(fit_condition(log, states=2), words)


def test_a_column_that_explains_the_conditions_is_named():
    kind = np.repeat(np.random.default_rng(0).integers(2, size=60), 8)
    log = pd.DataFrame({"actual": (30 + 9 * kind) * np.random.default_rng(1).lognormal(0, 0.03, 480)})
    log["Sorte"] = np.array(["thin", "thick"])[kind]
    assert warns(fit_condition(log), "--column part=Sorte")
    assert fit_condition(log, columns={"part": "Sorte"}).states == 1


@pytest.mark.parametrize("rate", [1.5, 2.3, 6.05, 6.4, 11.8, 40.5])
@pytest.mark.parametrize("jitter", [0, 0.01])
def test_rounded_counts_make_no_conditions(rate, jitter):
    interval = 120 * np.random.default_rng(0).lognormal(0, jitter, 600)
    fit = fit_condition(counts(rate * interval / 120, interval))
    assert fit.states == 1
    assert fit.intervals["noise"][1] < 1


@pytest.mark.parametrize("step", [1, 5, 15])
def test_a_rounded_clock_makes_no_conditions(step):
    clock = np.round(np.arange(601) * 4.37) * step
    assert fit_condition(pd.DataFrame({"start": clock[:-1], "end": clock[1:]})).states == 1


@pytest.mark.parametrize(("fast", "slow"), [(9.4, 6.3), (7, 6)])
def test_real_conditions_show_through_rounded_counts(fast, slow):
    is_slow = np.cumsum(np.random.default_rng(0).random(1500) < 0.05) % 2
    fit = fit_condition(counts(np.where(is_slow, slow, fast), 120))
    assert fit.slowdown == pytest.approx([1, fast / slow], rel=0.02)


def test_no_two_conditions_share_a_slowdown():
    fit = fit_condition(pd.DataFrame({"nominal": 10.5, "actual": [10.5, 10.5, 12.6] * 60}), states=4)
    assert fit.slowdown == pytest.approx([1, 1.2], abs=1e-3)
    assert warns(fit, "the same slowdown")


def test_an_empty_row_after_every_row_is_only_spacing(tmp_path):
    log = simulate_log(valve_machine(), batches=8)
    (tmp_path / "log.csv").write_text(log.to_csv(index=False).replace("\n", "\n\n"), encoding="utf-8")
    assert fit_condition(tmp_path / "log.csv", states=2).machine() == fit_condition(log, states=2).machine()


def test_each_machine_gets_the_fit_that_it_would_alone():
    logs = [
        simulate_log(valve_machine(slowdown=[1, slow]), batches=batches).assign(machine=name, part="x")
        for name, slow, batches in (("A", 1.2, 10), ("B", 1.6, 10), ("C", 1.2, 1))
    ]
    log = pd.concat([*logs[:2], logs[2][:4]])
    for source in (log, log.assign(actual=log["actual"] / log["nominal"]).drop(columns="nominal")):
        fleet, alone = fit_condition(source, each=True), fit_condition(source, where={"machine": "B"})
        assert fleet.each["B"].machine() == alone.machine(name="B")
        assert fleet.each["C"].slowdown == fleet.slowdown
        assert warns(fleet, "'C' ran too few jobs")


def test_errors_in_the_parts_planned_times_make_no_conditions():
    rng = np.random.default_rng(0)
    part = np.repeat(rng.integers(3, size=60), 8)
    actual = 30 * np.array([1, 1.15, 1.3])[part] * rng.lognormal(0, 0.03, len(part))
    log = pd.DataFrame({"part": part, "planned": 30, "actual": actual})
    fit = fit_condition(log.sort_values("part", kind="stable"))
    assert (fit.states, warns(fit, "sorted by 'part'")) == (1, True)
    assert warns(fit_condition(log), "--column nominal= ")
    assert fit_condition(log, columns={"nominal": ""}).states == 1
