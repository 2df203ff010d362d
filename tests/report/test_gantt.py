import numpy as np
import pytest
from parallel_cases import REPAIR, RESTART, finishes, problem_of

from maintgym.model.plan import Plan, plan_from
from maintgym.model.problem import built_in
from maintgym.report.figures import figure_svg
from maintgym.report.gantt import gantt_figure


def drawn_time(figure):
    return sum(
        np.ptp(path.vertices[:, 0]) for bars in figure.axes[0].collections for path in bars.get_paths()
    )


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def in_order(problem, start=0.0):
    return plan_from(problem, [(range(len(problem.jobs)), np.arange(len(problem.jobs)) % 2)], start)


def test_bars_add_up_to_the_expected_finishes_and_names_stay_text():
    jobs = [{"name": name, "time": 40} for name in ("<b>", "$x_$", "=1+1")]
    problem = problem_of(jobs, [REPAIR, RESTART, RESTART])
    plan = Plan([("M1", "<b>", False), ("M2", "$x_$", False), ("M2", "=1+1", True)])
    figure = gantt_figure(problem, plan)
    assert drawn_time(figure) == pytest.approx(finishes(problem, plan).sum())
    assert legend(figure) == ["PM", "job", "expected lost work", "expected repair"]
    assert all(f">{name}<" in figure_svg(figure) for name in ("&lt;b&gt;", "$x_$", "=1+1"))


def test_a_long_plan_runs_on_over_rows_and_loses_nothing():
    problem = problem_of(np.random.default_rng(0).uniform(10, 60, 300), [REPAIR])
    figure = gantt_figure(problem, in_order(problem))
    assert len(figure.axes[0].get_yticks()) >= 8
    assert drawn_time(figure) == pytest.approx(finishes(problem, in_order(problem))[0])


def test_the_start_the_due_date_and_slowdown_are_shown():
    due, valve = built_in("due-date-erlang"), built_in("valve-1")
    assert legend(gantt_figure(due, in_order(due, 3.0)))[-2:] == ["start 3", "due date 16"]
    assert legend(gantt_figure(valve, in_order(valve))) == ["PM", "job", "expected slowdown"]
