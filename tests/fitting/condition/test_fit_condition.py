import numpy as np
import pandas as pd
import pytest

from maintgym import InputError, fit_condition
from maintgym.fitting.condition.simulated_log import simulate_log, valve_machine

THREE = {
    "slowdown": [1.0, 1.2, 1.5],
    "transitions": [[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0.05, 0.15, 0.8]],
    "transitions_after_pm": [[0.9, 0.07, 0.03], [0.8, 0.15, 0.05], [0.7, 0.2, 0.1]],
}
ONE = {"slowdown": [1.1], "transitions": [[1.0]], "transitions_after_pm": [[1.0]]}


def chances(machine):
    return np.array([machine.transitions, machine.transitions_after_pm])


def warns(fit, words):
    return any(words in warning for warning in fit.warnings)


@pytest.fixture(scope="module")
def log():
    return simulate_log(valve_machine(), batches=39, seed=1).astype({"nominal": float})


@pytest.fixture(scope="module")
def fit(log):
    return fit_condition(log)


def test_400_batches_give_every_probability_within_three_hundredths():
    truth = valve_machine()
    fit = fit_condition(simulate_log(truth, batches=400), states=2)
    assert chances(fit) == pytest.approx(chances(truth), abs=0.03)
    assert [*fit.slowdown, fit.noise, fit.fatigue] == pytest.approx([1.0, 1.2, 0.05, 0.5], abs=0.003)


def test_auto_finds_two_conditions_that_forecast_better_than_one(fit):
    assert (fit.states, fit.rows_used, fit.rows_skipped, fit.warnings) == (2, 1950, 0, [])
    assert fit.validation["rows"] == 5 * 50
    assert fit.validation["error"] < fit.validation["error_one_state"]


def test_auto_finds_three_conditions():
    truth = valve_machine(**THREE)
    fit = fit_condition(simulate_log(truth, batches=100))
    assert fit.slowdown == pytest.approx(truth.slowdown, abs=0.01)
    assert chances(fit) == pytest.approx(chances(truth), abs=0.08)


def test_auto_finds_one_condition_whose_slowdown_is_the_mean():
    fit = fit_condition(simulate_log(valve_machine(**ONE, noise=0.4, fatigue=0), batches=100))
    # The median is 1.015.
    assert fit.slowdown == pytest.approx([1.1], abs=0.03)
    assert warns(fit, "no lasting slow condition")


def test_skewed_noise_is_no_condition(log):
    skewed = log.assign(actual=log["nominal"] * (1 + np.random.default_rng(0).exponential(0.2, len(log))))
    assert fit_condition(skewed).states == 1
    assert warns(fit_condition(skewed, states=2), "no lasting condition")


def test_a_rare_slow_condition_is_not_taken_for_outliers():
    rare = valve_machine(
        slowdown=[1, 2.5], transitions=[[0.99, 0.01], [0.2, 0.8]], transitions_after_pm=[[1, 0]] * 2
    )
    fit = fit_condition(simulate_log(rare, batches=50))
    assert (fit.slowdown, fit.outliers) == (pytest.approx([1, 2.5], rel=0.03), 0)


def test_a_stretch_in_another_unit_is_no_condition(log):
    fit = fit_condition(log.assign(actual=log["actual"] * np.where(log["batch"] == 7, 60, 1)))
    assert (fit.states, fit.outliers) == (2, 50)


def test_a_log_without_noise_is_fitted_exactly():
    fit = fit_condition(simulate_log(valve_machine(noise=0), batches=10))
    assert [*fit.slowdown, fit.fatigue] == pytest.approx([1.0, 1.2, 0.5], abs=1e-4)


@pytest.mark.parametrize(
    ("column", "factors"), [("actual", [10]), ("actual", [0.01, 3, 60]), ("nominal", [100])]
)
def test_wild_values_are_set_aside_and_move_nothing(log, fit, column, factors):
    rng, dirty = np.random.default_rng(0), log.copy()
    rows = np.sort(rng.choice(len(log), 20, replace=False))
    dirty.loc[rows, column] *= rng.choice(factors, 20)
    found = fit_condition(dirty)
    assert chances(found) == pytest.approx(chances(fit), abs=0.03)
    assert found.noise == pytest.approx(fit.noise, abs=0.002)
    assert found.skipped == [{"reason": "an outlier", "count": 20, "rows": rows[:5].tolist()}]


def test_an_unreadable_time_keeps_its_place_in_the_batch(log, fit):
    found = fit_condition(log.assign(actual=log["actual"].mask(log.index % 10 == 3)), states=2)
    assert (found.rows_used, found.rows_skipped) == (1755, 195)
    assert [found.fatigue, found.noise] == pytest.approx([fit.fatigue, fit.noise], abs=0.002)


def test_the_intervals_cover_about_95_percent():
    truth, hits = valve_machine(), []
    for seed in range(40):
        bounds = fit_condition(simulate_log(truth, batches=15, seed=seed), states=2).intervals
        for key in ("slowdown", "noise", "fatigue", "transitions", "transitions_after_pm"):
            low, high = np.moveaxis(bounds[key], -1, 0)
            hits.extend(np.ravel((low <= getattr(truth, key)) & (getattr(truth, key) <= high)))
    assert 0.91 < np.mean(hits) < 0.985


def test_without_pm_its_effect_is_unknown():
    fit = fit_condition(simulate_log(valve_machine(), batches=15, pm_share=0).drop(columns="pm"))
    assert (fit.states, fit.transitions_after_pm, fit.intervals["transitions_after_pm"]) == (2, None, None)
    assert "transitions_after_pm" in fit.missing_keys
    assert "transitions_after_pm" not in fit.machine()
    assert warns(fit, "effect of PM is unknown")


@pytest.fixture(scope="module")
def export():
    """Two machines' reports with timestamps, parts and quantities, and no nominal times."""
    rng, frames = np.random.default_rng(0), []
    for seed, machine in enumerate("AB"):
        log = simulate_log(valve_machine(fatigue=0), batches=1, jobs=1200, seed=seed)
        part, quantity = rng.integers(3, size=len(log)), rng.integers(1, 20, len(log))
        minutes = log["actual"] / log["nominal"] * np.array([4, 9, 25])[part] * (1 + seed) * quantity
        clock = pd.Timestamp("2024-01-20") + pd.to_timedelta(np.r_[0, 60 * minutes.cumsum()].round(), "s")
        columns = {"Resource": machine, "Part": np.array(["nut", "cap", "body"])[part], "Qty": quantity}
        frames.append(pd.DataFrame(columns | {"Start": clock[:-1], "End": clock[1:], "PM": log["pm"]}))
    return pd.concat(frames, ignore_index=True)


def test_an_export_gives_the_machine_and_each_parts_time(export):
    fit = fit_condition(export)
    assert chances(fit) == pytest.approx(chances(valve_machine()), abs=0.07)
    assert (fit.slowdown, fit.fatigue) == (pytest.approx([1.0, 1.2], abs=0.01), 0)
    expected = {"A / nut": 4, "A / cap": 9, "A / body": 25, "B / nut": 8, "B / cap": 18, "B / body": 50}
    assert fit.nominal_times == pytest.approx(expected, rel=0.01)


def test_row_order_repeats_and_spelling_change_nothing(export, tmp_path):
    clean = fit_condition(export, where={"machine": "A"}, states=2)
    messy = pd.concat([export, export[:30]]).sample(frac=1, random_state=0).replace({"PM": {0: "", 1: "x"}})
    messy.to_csv(
        tmp_path / "log.csv", sep=";", index=False, date_format="%d.%m.%Y %H:%M:%S", encoding="utf-16"
    )
    days = {
        name: (export[name] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1) for name in ("Start", "End")
    }
    clocks = {name: export[name].dt.strftime("%H:%M:%S") for name in ("Start", "End")}
    for source in (
        tmp_path / "log.csv",
        export.assign(**days),
        export.assign(Date=export["Start"].dt.date, **clocks),
    ):
        found = fit_condition(source, where={"Resource": "A"}, states=2)
        assert (found.machine(), found.nominal_times) == (clean.machine(), clean.nominal_times)


def test_a_pm_on_a_row_of_its_own_counts_for_the_next_job(log, fit):
    own_rows = log[log["pm"] == 1].assign(nominal=np.nan, actual=np.nan)
    found = fit_condition(pd.concat([own_rows, log.assign(pm=0)]).sort_index(kind="stable"), states=2)
    assert chances(found) == pytest.approx(chances(fit), abs=1e-4)


def test_units_and_quantities_are_reconciled(log, fit):
    hours, pieces = log.assign(actual=log["actual"] / 60), 1 + log.index % 7
    for same in (
        hours.rename(columns={"actual": "Actual (h)", "nominal": "Nominal (min)"}),
        hours.rename(columns={"actual": "actual_hours"}),
        log.assign(quantity=pieces, nominal=log["nominal"] / pieces),
        log.assign(quantity=pieces),
    ):
        assert fit_condition(same, states=2).slowdown == pytest.approx(fit.slowdown, abs=1e-4)
    with pytest.raises(InputError, match="units seem to differ"):
        fit_condition(hours)


def test_what_cannot_be_fitted_is_refused(log):
    for source, options, message in (
        (log[:4], {}, "4 usable rows"),
        (log[:25], {"states": 3}, "need at least 30"),
        (log, {"states": 0}, "--states must be"),
        (log.assign(batch=log.index), {"states": 2}, "every batch or machine has one job"),
        (log.assign(actual="slow"), {}, "no row has one"),
        ([1, 2, 3], {}, "a path or a pandas DataFrame"),
    ):
        with pytest.raises(InputError, match=message):
            fit_condition(source, **options)


@pytest.mark.parametrize("kind", [{}, {"Report Type": "D"}])
@pytest.mark.parametrize("machine", ["1 - Lapping", "2 - Round Grinding", "4 - Turning & Milling"])
def test_the_real_machine_shop_shows_outliers_and_no_condition(public_data, machine, kind):
    fit = fit_condition(public_data / "machine-shop.csv", where={"Resource": f"Machine {machine}", **kind})
    assert (fit.states, fit.rows_used + fit.rows_skipped) == (1, 4543)
    assert fit.outliers > 0
    assert warns(fit, "no lasting slow condition")


def test_a_lot_for_every_row_is_not_taken_for_a_log_without_conditions():
    log = simulate_log(valve_machine(), batches=4).rename(columns={"batch": "Lot"})
    with pytest.raises(InputError, match="--column batch="):
        fit_condition(log.assign(Lot=range(len(log))))
