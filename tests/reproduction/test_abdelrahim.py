import numpy as np
import pytest
from replayed_paper import Replay, marked_cells, spoilt, tampered

from maintgym.reproduction import abdelrahim
from maintgym.reproduction.abdelrahim import cells, several_machines, single_machine


def smaller(function, cell):
    kind, name, *_, seed = cell
    return function({"contests": (kind, name, 10, seed), "best": (kind, name, 2000, seed)}.get(kind, cell))


@pytest.fixture(scope="module")
def replay():
    return Replay(abdelrahim, smaller)


def test_all_agrees_but_for_the_known_slips(replay):
    assert replay.causes() == dict.fromkeys(
        [
            "Section 4.7.1: Lemma 1, on completion-not-spt",
            *(
                f"Table 4.1: trial {trial}"
                for trial in ("2, separate", "9, pm-procedure", "16, pm-procedure")
            ),
            "Sections 5.4.1 and 5.4.2: separate",
            *(f"Section 5.4.3: table {machine}" for machine in ("5.5, M1", "5.5, M2", "5.6, M4")),
            *(f"Section 5.4.5: table {machine}" for machine in ("5.11, M4", "5.13, M1", "5.13, M4")),
        ],
        "slip",
    )
    assert marked_cells(replay.found, "Table 4.1") == [
        "5333.85 (5398.3)",
        "4424.18 (4421.7)",
        "4695.96 (4689.2)",
    ]


def test_every_verdict_can_fail(replay, monkeypatch):
    def dearer_and_tied(cell, result):
        if cell[0] == "trial":
            result.update({name: 1.01 * value for name, value in result.items()})
        if cell[0] == "contests":
            for values in result[1:]:
                values[1] = values[0]

    for module in (cells, single_machine, several_machines):
        monkeypatch.setattr(module, "solve", tampered(module.solve, spoilt))
    for module, name, change in (
        (single_machine, "availability_interval", lambda interval: 1.01 * interval),
        (single_machine, "machine_costs", lambda costs: 1.01 * costs),
        (several_machines, "balanced_loads", lambda found: (1.01 * found[0], 1.01 * np.array(found[1]))),
    ):
        monkeypatch.setattr(module, name, tampered(getattr(module, name), change))
    assert replay.differing(dearer_and_tied) == replay.rows.keys()


@pytest.mark.parametrize(("share", "differs"), [(0.1, True), (0.4, False), (0.7, True)])
def test_table_5_14_allows_less_than_30_points(share, differs):
    contests = [[[1, 2, 1]] * round(40 * share) + [[2, 1, 1]] * round(40 * (1 - share))] * 3
    assert (single_machine.table_5_14(contests).rows[0].verdict == "differs") == differs
