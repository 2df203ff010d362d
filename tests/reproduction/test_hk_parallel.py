from dataclasses import replace

import numpy as np
import pytest
from replayed_paper import Replay, tampered

from maintgym.reproduction import hk_parallel


def smaller(function, cell):
    machines, jobs, scale, repair, draw, _, _, seed, chance = cell
    return function((machines, jobs, scale, repair, draw, 20, 1, seed, chance))


@pytest.fixture(scope="module")
def replay():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hk_parallel, "_SIZES", ((2, 10), (3, 20)))
        patch.setattr(hk_parallel, "_SCALES", (100,))
        yield Replay(hk_parallel, smaller)


def test_the_extrapolation_of_repeated_failures_is_the_only_slip(replay):
    item = "Table 3: difference at 100 jobs (%)"
    assert [item for item, cause in replay.causes().items() if cause == "slip"] == [item]
    assert round(replay.rows[item].ours, 2) == 0.43 and "by 0.43%" in replay.found.findings


def test_every_verdict_can_fail(replay, monkeypatch):
    def scrambled(cell, result):
        """Only our own reading's approximations: too high for the best plans, and far too low for a few."""
        if cell[-1] == 0.5:
            exact = np.array(result["values"][0])
            result["values"][1:] = [exact * np.r_[2, 2, 0.5, np.ones(len(exact) - 3)]] * 2

    def shorter_with_each_failure(found):
        return replace(found, value=found.value - 1000 * found.failures, failures=1.1 * found.failures)

    monkeypatch.setattr(hk_parallel, "evaluate", tampered(hk_parallel.evaluate, shorter_with_each_failure))
    assert replay.differing(scrambled) == replay.rows.keys()


def test_no_random_plan_beats_the_proved_optimum_and_cut_stays_below():
    result = hk_parallel._random_plans((2, 10, 100, 20, 0, 50, 100, 0, 0.5))
    (exact, cut, _), (value, _, proved) = result["values"], result["best"]
    assert proved
    assert value <= exact[0]
    assert all(0.9 * true < kept <= true + 1e-9 for kept, true in zip(cut, exact, strict=True))
