from dataclasses import replace

from replayed_paper import Replay, spoilt, tampered

from maintgym.reproduction import allaoui


def test_every_verdict_can_fail_and_can_hold(monkeypatch):
    replay = Replay(allaoui, lambda function, cell: [1.0, 1.0, 1.0, 0.0])
    assert replay.causes() == {"Section 6: Erlang life": "slip"}
    assert "optimal on 36 of 36" in replay.found.findings

    def dearer(cell, result):
        result[1] *= 1.01

    monkeypatch.setattr(allaoui, "solve", tampered(allaoui.solve, spoilt))
    evaluate = tampered(allaoui.evaluate, lambda found: replace(found, value=found.value + 1))
    monkeypatch.setattr(allaoui, "evaluate", evaluate)
    assert replay.differing(dearer) == replay.rows.keys()
