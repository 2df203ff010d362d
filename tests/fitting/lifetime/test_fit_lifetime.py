import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from maintgym import InputError, fit_lifetime
from maintgym.fitting.lifetime.families import FAMILIES

LAWS = {
    "weibull": stats.weibull_min(2.5, scale=100),
    "gamma": stats.gamma(3, scale=30),
    "lognormal": stats.lognorm(0.6, scale=80),
}


def lives(ages, limit=np.inf, **columns):
    """Lives cut short by a PM at the age `limit`."""
    events = np.where(np.asarray(ages) < limit, "failed", "censored")
    return pd.DataFrame({"time": np.minimum(ages, limit), "event": events, **columns})


def history(text):
    return pd.DataFrame([row.split(",") for row in text.split()], columns=["machine", "time", "event"])


def warns(fit, words):
    return any(words in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("name", "options", "shape", "scale"),
    [
        ("fans", {}, 1.058446, 26296.8),
        ("shock-absorbers", {}, 3.16047, 27718.7),
        ("transformers", {"failure": 1}, 3.46597, 81.4432),
        ("valve-seats", {"repair": "minimal"}, 1.39958, 553.64),
        ("truck-engines", {"repair": "minimal", "failure": -1, "pm": 1}, 2.15133, 16777.7),
    ],
)
def test_the_public_data_give_their_known_values(public_data, name, options, shape, scale):
    fit = fit_lifetime(public_data / f"{name}.csv", **options)
    assert [fit.shape, fit.scale, fit.rows_skipped] == pytest.approx([shape, scale, 0], rel=1e-5)


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("size", [60, 8000])
def test_censored_fits_agree_with_scipy(family, size):
    law = LAWS[family]
    ages = law.rvs(size, random_state=0)
    data = stats.CensoredData(ages[ages < 90], right=np.full((ages >= 90).sum(), 90))
    shape, _, scale = law.dist.fit(data, *law.args, floc=0, **law.kwds)
    fit = fit_lifetime(lives(ages, 90), family=family)
    assert [fit.shape, fit.scale] == pytest.approx([shape, scale], rel=1e-4)
    fitted = law.dist(shape, scale=scale)
    assert [fit.mean, fit.cv] == pytest.approx([fitted.mean(), fitted.std() / fitted.mean()], rel=1e-4)


def test_an_exponential_mean_is_running_time_over_failures():
    fit = fit_lifetime(lives([10, 30, 70], 50, count=[2, 1, 3], entry=[0, 5, 20]), family="exponential")
    assert (fit.mean, fit.failures) == ((20 + 25 + 90) / 3, 3)
    assert fit.machine() == {"lifetime": {"kind": "exponential", "mean": 45}}


@pytest.mark.parametrize("family", LAWS)
def test_auto_finds_the_family_despite_late_entry(family):
    law, rng = LAWS[family], np.random.default_rng(0)
    ages, entry = law.rvs(6000, random_state=rng), rng.uniform(0, 80, 6000) * (rng.random(6000) < 0.7)
    fit = fit_lifetime(lives(ages, entry=entry)[ages > entry], family="auto")
    assert (fit.kind, len(fit.candidates)) == (family, 4)
    assert fit.mean == pytest.approx(law.mean(), rel=0.03)


def test_an_interval_ends_where_the_profile_likelihood_has_fallen_by_chi_square():
    ages = LAWS["weibull"].rvs(15, random_state=1)
    fit = fit_lifetime(lives(ages))

    def drop(at, bounds):
        best = optimize.minimize_scalar(lambda other: stats.weibull_min.nnlf(at(other), ages), bounds=bounds)
        return 2 * (fit.log_likelihood + best.fun)

    drops = [drop(lambda scale, end=end: (end, 0, scale), (20, 400)) for end in fit.intervals["shape"]]
    drops += [drop(lambda shape, end=end: (shape, 0, end), (0.3, 12)) for end in fit.intervals["scale"]]
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1)] * 4, abs=1e-3)


def test_the_gamma_hazard_holds_where_its_tail_underflows():
    tail = integrate.quad(lambda more: (1 + more / 2000) ** 2.5 * np.exp(-more), 0, np.inf)[0]
    expected = -stats.gamma.logpdf(2000, 3.5) - np.log(tail)
    assert FAMILIES["gamma"].cumulative_hazard(np.array([2000.0]), 3.5)[0] == pytest.approx(
        expected, rel=1e-12
    )


def test_minimal_repair_of_one_machine_has_the_closed_form_answer():
    ages = 100 * np.cumsum(np.random.default_rng(0).exponential(size=40)) ** (1 / 1.8)
    end = ages[-1] + 3
    shape = 40 / np.log(end / ages).sum()
    fit = fit_lifetime(
        pd.DataFrame({"time": [*ages, end], "event": ["repair"] * 40 + ["end"]}), repair="minimal"
    )
    assert [fit.shape, fit.scale] == pytest.approx([shape, end / 40 ** (1 / shape)], rel=1e-5)
    assert fit.machine()["wear"] == "minimal_repair"


EVENTS = "A,30,failure A,80,PM A,150,failure A,170,failure A,200,end B,90,failure B,100,PM B,140,end"


@pytest.mark.parametrize(
    ("repair", "entry", "age"),
    [
        ("renewal", [0] * 8, [30, 50, 70, 20, 30, 90, 10, 40]),
        ("minimal", [0, 30, 0, 70, 90, 0, 90, 0], [30, 80, 70, 90, 120, 90, 100, 40]),
    ],
)
def test_a_history_in_any_order_is_the_lives_worked_out_by_hand(repair, entry, age):
    log = history(EVENTS)
    expected = fit_lifetime(pd.DataFrame({"time": age, "entry": entry, "event": log["event"]}))
    dated = pd.concat([history("A,0,start B,0,installed"), log])
    dated["time"] = pd.Timestamp("2024-05-01") + pd.to_timedelta(dated["time"].astype(int), "h")
    for source in (log[::-1], dated):
        fit = fit_lifetime(source, repair=repair)
        assert (fit.shape, fit.scale, fit.failures) == (expected.shape, expected.scale, 4)


def test_dated_failures_before_the_first_renewal_have_no_age():
    log = history(
        "A,2024-01-05,failure A,2024-01-10,PM A,2024-01-13,failure A,2024-01-15,failure A,2024-01-20,end"
    )
    fit = fit_lifetime(log, repair="minimal", family="exponential")
    assert (fit.mean, fit.failures, fit.rows_skipped) == (5 * 24, 2, 1)
    with pytest.raises(InputError, match="the event 'start'"):
        fit_lifetime(log[log["event"] != "PM"], repair="minimal")


def test_codes_are_never_guessed():
    log = lives([10, 20, 30, 40, 50], 45)
    coded = log.assign(event=[0.0, 0.0, 0.0, 0.0, 1.0])
    with pytest.raises(InputError, match=r"'0', '1'.*--failure"):
        fit_lifetime(coded)
    assert fit_lifetime(coded, failure="0").shape == fit_lifetime(log).shape
    with pytest.raises(InputError, match=r"'7'.*--pm"):
        fit_lifetime(history("A,1,9 A,2,7 A,4,9"), repair="renewal", failure=9)


@pytest.mark.parametrize(
    ("heading", "cells", "options"),
    [
        ("failed", ["yes", "TRUE", "x", "no"], {}),
        ("failed", ["x", "x", "x", ""], {}),
        ("censored", ["no", "no", "no", "yes"], {}),
        ("censored", ["", "", "", "x"], {}),
        ("status", ["F", "F", "F", "S"], {}),
        ("status", ["failed", "Ausfall", "failed", "running"], {"failure": "ausfall"}),
        ("status", ["failure", "failure", "failure", "replacement"], {"failure": "failure"}),
    ],
)
def test_events_are_understood_however_they_are_put(heading, cells, options):
    fit = fit_lifetime(pd.DataFrame({"hours": [1, 2, 3, 6], heading: cells}), family="exponential", **options)
    assert (fit.failures, fit.mean) == (3, 4)


def test_a_hazard_that_does_not_rise_is_pointed_out():
    rng = np.random.default_rng(0)
    assert warns(fit_lifetime(lives(rng.weibull(0.7, 200))), "hazard does not increase")
    assert fit_lifetime(lives(rng.weibull(3, 200))).warnings == []


def test_heavy_censoring_at_one_age_is_fitted_with_a_warning():
    fit = fit_lifetime(lives(LAWS["weibull"].rvs(2000, random_state=0), 25))
    assert fit.intervals["shape"][0] < 2.5 < fit.intervals["shape"][1]
    assert warns(fit, "extrapolated")


def test_histories_taken_for_lives_are_pointed_out():
    assert warns(fit_lifetime(history(EVENTS)), "--repair")


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (lives([5, 6, 7], 4), {}, "no failures"),
        (lives([5, 5, 5, 9], 8), {}, "one age only"),
        (lives([99.9, 99.99] + [200] * 50, 100), {}, "cannot identify"),
        (lives([1e-12, 1e-9] + [2000] * 50, 1000), {}, "falls more steeply"),
        (lives([1, 2, 3]), {"family": "weibul"}, "did you mean 'weibull'"),
        (lives([1, 2, 3]), {"failure": "broke"}, "no row has 'broke'"),
        (history("A,1,failure A,2,end A,3,failure"), {"repair": "minimal"}, "later events"),
    ],
)
def test_what_cannot_be_identified_is_refused(log, options, message):
    with pytest.raises(InputError, match=message):
        fit_lifetime(log, **options)
