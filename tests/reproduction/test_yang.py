import pytest
from replayed_paper import Replay, marked_cells, spoilt, tampered

from maintgym import solve
from maintgym.reproduction import PAPERS, yang
from maintgym.reproduction.presentation import write_report
from maintgym.reproduction.yang import cells, tables
from maintgym.reproduction.yang.study import CLAIMED, CLAIMED_PMS, Study


@pytest.fixture(scope="module")
def replay():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(yang, "BATCHES", 4)
        patch.setattr(
            cells, "optimum_or_bound", lambda problem, **_: (solve(problem, "spt-search").claimed, False)
        )
        yield Replay(yang)


def test_table_6_is_reproduced_and_table_7_is_not(replay, tmp_path):
    rows, causes = replay.rows, replay.causes()
    assert rows["Table 6: 100 jobs, makespan"].ours == pytest.approx(28799, rel=0.02)
    assert rows["Table 6: 100 jobs, PMs"].ours == pytest.approx(9.69, abs=0.7)
    assert rows["Table 7: 100 jobs, no PM, excess %"].ours == pytest.approx(0.28, abs=0.02)
    assert causes["Table 7: 100 jobs, no PM, excess %"] == "unexplained"
    assert marked_cells(replay.found, "Table 7")[-3].endswith(" (0.74)")
    write_report(tmp_path / "page.html", {"yang": replay.found}, full=False, seed=0)
    assert PAPERS["yang"].heading in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_the_second_scenario_has_the_only_slips(replay):
    slips = [item for item, cause in replay.causes().items() if cause == "slip"]
    assert slips == ["Table 3: scenario 2, makespan", "Table 3: scenario 2, order"]
    assert marked_cells(replay.found, "Table 3") == ["2525.97 (2531.3)"]


def test_every_verdict_can_fail(replay, monkeypatch):
    def longer_with_fewer_pms(cell, result):
        for name, figures in result.items():
            if name != "optimum" and not name.startswith("credited"):
                figures[CLAIMED] *= 1.1
                figures[CLAIMED_PMS] *= 0.5
        result["every 20"][CLAIMED] *= 1.01
        if "every 99" in result:
            result["every 99"][CLAIMED] *= 1.01

    monkeypatch.setattr(tables, "solve", tampered(solve, spoilt))
    assert replay.differing(longer_with_fewer_pms) == replay.rows.keys()


@pytest.mark.parametrize(("excess", "differs"), [(2.49, False), (2.39, True), (0, True)])
def test_the_sensitivities_are_judged_on_the_same_batches(replay, excess, differs):
    def slower_by_that(cell, result):
        result["d = 0.3"][CLAIMED] = result["base"][CLAIMED] * (1 + excess / 100)

    assert ("Figure 6: 20 jobs, d = 0.3, excess %" in replay.differing(slower_by_that)) == differs


def test_a_larger_credit_for_a_pm_comes_near_table_7_and_figure_7():
    batches = [{"jobs": 100, "seed": [0, batch], "every": [10, 46, 50], "bound": 0} for batch in range(3)]
    study = Study(batches, [cells.solve_batch(cell) for cell in batches])
    assert study.credited_excess(100, "no PM") == pytest.approx(0.74, abs=0.05)
    assert study.credited_excess(100, "every 10") == pytest.approx(0.63, abs=0.05)
    assert (
        study.credited_excess(100, "every 46", "no PM")
        < 0
        < study.excess(100, "every 46", over="no PM").mean()
    )
