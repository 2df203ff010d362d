from maintgym.reproduction import abdelrahim, hk_parallel
from maintgym.reproduction.rows import MATCHES


def disagreeing(*experiments):
    return [row.item for experiment in experiments for row in experiment.rows if row.verdict != MATCHES]


def test_the_worked_examples_match_but_for_the_known_slips():
    examples = (
        abdelrahim._four_jobs(),
        abdelrahim._table_5_2(),
        abdelrahim._ten_jobs(),
        abdelrahim._six_jobs(),
    )
    assert disagreeing(*examples) == ["Lemma 1, on completion-not-spt", "separate"]


def test_table_4_1_matches_but_for_three_figures():
    table = abdelrahim._table_4_1([abdelrahim._cell(("trial", *trial)) for trial in abdelrahim._TRIALS])
    assert disagreeing(table) == ["trial 2, separate", "trial 9, pm-procedure", "trial 16, pm-procedure"]


def test_only_the_extrapolation_of_repeated_failures_differs():
    study = hk_parallel._repeated_failures()
    assert disagreeing(study) == ["difference at 100 jobs (%)"]
    assert round(study.rows[-1].ours, 2) == 0.43


def test_no_random_plan_beats_the_proved_optimum_and_cut_stays_below():
    result = hk_parallel._random_plans((2, 10, 100, 20, 0, 50, 100, 0))
    (exact, cut, _), (value, _, proved) = result["values"], result["best"]
    assert proved
    assert value <= exact[0]
    assert all(0.9 * true < kept <= true + 1e-9 for kept, true in zip(cut, exact, strict=True))
