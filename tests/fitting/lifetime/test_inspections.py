"""Failures that are known only to lie between two ages."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from maintgym import InputError, fit_lifetime
from maintgym.fitting.lifetime.observed_hazard import observed_hazard

LAWS = {
    "weibull": stats.weibull_min(2.5, scale=100),
    "gamma": stats.gamma(3, scale=30),
    "lognormal": stats.lognorm(0.6, scale=80),
    "exponential": stats.expon(scale=90),
}


def inspected(family, size, seed=0):
    """Each unit is looked at twice. A fifth of the failures are seen as they happen."""
    rng = np.random.default_rng(seed)
    life, first = LAWS[family].rvs(size, random_state=rng), rng.uniform(30, 80, size)
    second, seen = first + rng.uniform(10, 60, size), rng.random(size) < 0.2
    lower = np.select([seen, life < first, life < second], [life, 0, first], second)
    upper = np.select([seen, life < first, life < second], [life, first, second], np.inf)
    return pd.DataFrame({"lower": lower, "upper": upper}), life


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("size", [80, 5000])
def test_the_fit_agrees_with_scipy(family, size):
    log, law = inspected(family, size)[0], LAWS[family]
    data = stats.CensoredData.interval_censored(log["lower"].replace(0, -np.inf), log["upper"])
    *shape, _, scale = law.dist.fit(data, *law.args, floc=0, **law.kwds)
    fit = fit_lifetime(log, family=family)
    assert [fit.shape, fit.scale] == pytest.approx([*(shape or [1]), scale], rel=1e-4)
    assert fit.layout == "inspections"


def test_an_entry_age_conditions_each_life_on_reaching_it():
    log, life = inspected("weibull", 300)
    log = log.assign(entry=np.random.default_rng(1).uniform(0, 30, 300))
    log = log[(life > log["entry"]) & (log["lower"] != log["upper"])]

    def loss(point):
        law = stats.weibull_min(point[0], scale=point[1])
        chances = law.sf(np.maximum(log["lower"], log["entry"])) - law.sf(log["upper"])
        return -np.log(chances / law.sf(log["entry"])).sum()

    best, fit = optimize.minimize(loss, [2, 100], method="Nelder-Mead", tol=1e-7), fit_lifetime(log)
    assert [fit.shape, fit.scale, fit.log_likelihood] == pytest.approx([*best.x, -best.fun], rel=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "From (months),To (months),Number failed\n0,6,5\n6,12,16\n12,18,12\n18,,40",
        "Interval start,Interval end,Count\n,6,5\n6,12,16\n12,18,12\n18,99999,40",
        "Age (months),Frequency\n<6,5\n6-12,16\n12-18,12\n>18,40",
        "Number in State,Last Inspected,State F or S,State End "
        "Time\n5,0,F,6\n16,6,F,12\n12,12,F,18\n40,18,S,18",
        "Untergrenze;Obergrenze;Ausfälle;zensiert\n0;6;5;0\n6;12;16;0\n12;18;12;40",
    ],
)
def test_a_table_of_intervals_is_read_however_it_is_written(tmp_path, text):
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    low, high = (np.repeat(ends, [5, 16, 12, 40]) for ends in ([0, 6, 12, 18], [6, 12, 18, np.inf]))
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.interval_censored(low, high), floc=0)
    fit = fit_lifetime(tmp_path / "log.csv")
    assert [fit.shape, fit.scale, fit.failures] == pytest.approx([shape, scale, 33], rel=1e-4)


def test_counts_of_units_inspected_and_found_failed():
    counted = pd.DataFrame({"Hours": [100, 200, 300], "Inspected": [30, 40, 20], "Cracked": [2, 11, 13]})
    left, right = (np.repeat(counted["Hours"], counts) for counts in ([2, 11, 13], [28, 29, 7]))
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(left=left, right=right), 2, floc=0, scale=200)
    fit = fit_lifetime(counted)
    assert [fit.shape, fit.scale] == pytest.approx([shape, scale], rel=1e-4)


def test_a_row_for_each_look_at_a_unit_and_dates_give_the_intervals():
    life = LAWS["weibull"].rvs(30, random_state=0)
    lower = (life // 20 * 20).clip(max=140)
    upper = np.where(life < 140, lower + 20, np.inf)
    expected = fit_lifetime(pd.DataFrame({"lower": lower, "upper": upper}))
    looks = [
        (unit, age, "OK" if age < life[unit] else "Cracked")
        for unit in range(30)
        for age in range(20, 141, 20)
        if age - 20 < life[unit]
    ]
    new = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(30), "D")
    last, found = (new + pd.to_timedelta(np.where(age < np.inf, age, np.nan), "h") for age in (lower, upper))
    for log in (
        pd.DataFrame(looks, columns=["Unit", "Hours", "Result"]),
        pd.DataFrame({"Installed": new, "Last OK": last, "Found failed": found}),
    ):
        fit = fit_lifetime(log)
        assert [fit.shape, fit.scale] == pytest.approx([expected.shape, expected.scale])


def test_one_age_of_inspection_identifies_only_a_constant_hazard():
    log = pd.DataFrame({"time": [50, 50], "event": ["left", "right"], "count": [10, 30]})
    with pytest.raises(InputError, match="one age only"):
        fit_lifetime(log)
    fit = fit_lifetime(log, family="auto")
    assert fit.mean == pytest.approx(-50 / np.log(0.75), rel=1e-5)
    assert list(fit.dropped) == ["weibull", "gamma", "lognormal"]


def test_an_interval_needs_both_its_ages():
    with pytest.raises(InputError, match="--column lower=NAME"):
        fit_lifetime(pd.DataFrame({"time": [5, 7, 9], "event": ["left", "interval", "right"]}))


def test_the_plotted_estimate_finds_the_true_hazard_without_a_family():
    log, life = inspected("weibull", 20000)
    log = log.assign(entry=np.random.default_rng(1).uniform(0, 30, len(log)))
    ages, hazard, _ = observed_hazard(fit_lifetime(log[life > log["entry"]])._spells)
    middle = (ages > 50) & (ages < 120)
    assert hazard[middle] == pytest.approx((ages[middle] / 100) ** 2.5, rel=0.12)
