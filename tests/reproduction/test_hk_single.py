import numpy as np
import pytest
from replayed_paper import Replay, marked_cells, rows_of

from maintgym import solve
from maintgym.model.problem import built_in
from maintgym.reproduction import hk_single
from maintgym.reproduction.hk_single import cells, design
from maintgym.reproduction.hk_single.study import Measure

FFD = 3


def cell_of(family, scenario, **rest):
    case = {"family": family, "draw": 0, "scenario": scenario, "whole_shape": True}
    return {**case, "seed": 0, "runs": 200, **rest}


def smaller(function, cell):
    if cell["kind"] == "distance":
        return {"costs": [5, 4, 6, 3], "optimum": 2, "proved": True}
    return function({**cell, "runs": 30})


@pytest.fixture(scope="module")
def replay():
    with pytest.MonkeyPatch.context() as patch:
        for name, family in design.FAMILIES.items():
            patch.setitem(design.FAMILIES, name, family._replace(draws=max(len(family.orders), 2)))
        patch.setattr(cells, "_NOISE_RUNS", 300)
        yield Replay(hk_single, smaller)


def scaling(key, part, factor):
    def tamper(cell, result):
        if cell["kind"] == "study":
            result[key] = np.array(result[key])
            result[key][part] *= factor

    return tamper


def one_curve_and_a_dear_ffd(cell, result):
    if cell["kind"] == "curve":
        result["taus"], result["costs"] = [300, 400], [2, 1]
    if cell["kind"] == "distance":
        result["costs"][FFD] = 4.2


def test_every_verdict_can_fail(replay):
    tampers = [
        *(scaling("costs", rule, 1.3) for rule in range(4)),
        scaling("costs", np.s_[..., 1:], 1.15),
        *(scaling("intervals", np.s_[..., 1:], factor) for factor in (0.85, 1.15)),
        one_curve_and_a_dear_ffd,
    ]
    assert len(replay.rows) == 508 and len(replay.causes()) < 100
    assert replay.rows.keys() - set().union(*map(replay.differing, tampers)) == set()


def test_order_8_agrees_closely_but_for_the_choice_among_equal_intervals(replay):
    rows = {item: row for item, row in replay.rows.items() if "order 8, " in item and "Table" in item}
    means = [row for item, row in rows.items() if item.endswith("mean") and not item.startswith("Table 4")]
    assert len(means) == 9 and all(abs(row.ours - row.published) < 0.25 for row in means)
    assert all(row.verdict == "inputs not published" for item, row in rows.items() if item.endswith("τ"))
    assert 0.02 < rows["Table 6: order 8, spt mean"].stderr < 0.1  # the paper's own 50,000 runs


def test_the_grids_mark_the_means_that_differ(replay):
    differing = [row for item, row in replay.rows.items() if item.startswith("Table 8") and row.cause]
    marks = marked_cells(replay.found, "Table 8")
    assert "3.5 (3.7)" in marks and marks == [f"{row.ours:z.1f} ({row.published})" for row in differing]


def test_the_findings_follow_the_figures(replay):
    assert (
        "best rule is ffd" in replay.found.findings and "up to 50% above the optimum" in replay.found.findings
    )
    assert "best rule is lpt" in replay.build(scaling("costs", 1, 0.5)).findings


def test_the_tables_average_the_right_cases(replay):
    def by_repair_time(cell, result):
        """Every estimate costs its repair time, in percent, more than the best interval."""
        if cell["kind"] == "study":
            result["costs"] = np.full((4, 27, 4), 100.0)
            result["costs"][:, :, 1:] += np.array(design.PRICES)[:, :1]

    rows = rows_of(replay.build(by_repair_time))
    items = ("repair time 10", "repair time 30", "cv 0.3", "order 8")
    assert [rows[f"Table 7: {item}, lpt mean"].ours for item in items] == pytest.approx([10, 30, 20, 20])
    assert [rows[f"Table 7: {item}, lpt mean"].published for item in items] == [39.2, 5.7, 19.9, 19.6]
    assert rows["Optimum: order 8, scenario 4, ffd"].distance.fraction == 0.5


def test_the_standard_error_is_that_of_the_gap_between_two_studies():
    generator, spreads = np.random.default_rng(0), {"uniform": 1.0, "two ranges": 3.0, "two times": 2.0}

    def drawn(counts):
        means = {
            name: generator.normal(0, spreads[name], count)
            for name, count in zip(spreads, counts, strict=True)
        }
        return {name: np.tile(own[:, None, None], (1, 6, 27)) for name, own in means.items()}

    gaps, variances = [], []
    for _ in range(1000):
        mean, stderr = Measure(drawn((30, 30, 10)), np.zeros((6, 27))).mean("cv 0.3")
        gaps.append(mean - np.concatenate(list(drawn((5, 2, 1)).values())).mean())
        variances.append(stderr**2)
    assert np.var(gaps) == pytest.approx(np.mean(variances), rel=0.12)


def test_one_curve_priced_afterwards_equals_solving_at_those_prices():
    costs = np.array(cells.study_cell(cell_of("two times", 3, whole_shape=False))["costs"])[:, -1]
    for rule, ours in zip(("spt", "lpt", "ffd"), costs[[0, 1, FFD]], strict=True):
        intervals = ("best", "tau1", "tau2", "tau3")
        direct = [solve(built_in("cost-100"), rule, params={"interval": tau}).value for tau in intervals]
        assert ours + 800 == pytest.approx(direct)


@pytest.mark.parametrize(("family", "scenario"), [("uniform", 0), ("two ranges", 3), ("50x100", 5)])
def test_the_searched_intervals_are_close_to_the_best_of_all(family, scenario):
    cell, taus = cell_of(family, scenario), np.arange(150.0, 1000)
    found, rules = cells.study_cell(cell), list(cells._counting_rules(cell).values())
    for rule, costs in zip(rules[:FFD], found["costs"], strict=False):
        assert costs[:, 0] == pytest.approx(cells._costs(cell, rule, taus).min(axis=0))
    curve = cells._costs(cell, rules[FFD], taus)
    chosen = curve[np.searchsorted(taus, found["intervals"][FFD][:, 0]), np.arange(27)]
    assert (chosen / curve.min(axis=0)).mean() < 1.01  # the least of so many noisy values is itself too low


def test_ffds_means_hinge_on_the_total_work_as_their_note_says(monkeypatch):
    def excess_of_tau_2(work):
        monkeypatch.setattr(design, "WORK", work)
        monkeypatch.setattr(design, "order_times", design.order_times.__wrapped__)
        cases = [cell_of("uniform", scenario, draw=draw, runs=50) for scenario in (0, 3) for draw in range(4)]
        costs = np.array([cells.study_cell(cell)["costs"][FFD] for cell in cases])
        monkeypatch.undo()
        return 100 * (costs[..., 2] / costs[..., 0]).mean()

    stated = excess_of_tau_2(5000)
    assert 1 < excess_of_tau_2(4950) - stated < 5  # table 7's gap at cv 0.1 is 2
