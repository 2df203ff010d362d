import pytest

from maintgym.report.page import Badge
from maintgym.reproduction.rows import Distance, Missing, claim, compare, marked, sampling_error

TIMES = Missing("times", 52, 60)


@pytest.mark.parametrize(
    ("published", "ours", "given", "verdict"),
    [
        ("2430.6", 2430.551, {}, "matches"),
        ("2430.6", 2430.549, {}, "differs"),
        ("2430.60", 2430.59, {}, "differs"),
        ("2430.60", 2430.59, {"error": 0.01}, "matches"),
        ("50", 53.4, {"stderr": 1, "missing": TIMES}, "within sampling error"),
        ("50", 53.6, {"stderr": 1, "missing": TIMES}, "inputs not published"),
        ("50", 53.6, {"missing": TIMES}, "differs"),  # no reading gives the paper's figure
        ("55", 1e6, {"stderr": 1, "missing": TIMES}, "differs"),  # nor ours
        ("55", float("nan"), {"missing": TIMES}, "differs"),
        ("50", 53.6, {"stderr": 1}, "differs"),
        ("50", float("nan"), {"stderr": 1}, "differs"),
    ],
)
def test_a_verdict_follows_from_the_figures(published, ours, given, verdict):
    row = compare("item", published, ours, slip="a slip", **given)
    assert row.verdict == verdict
    assert row.reason == {"differs": "a slip", "inputs not published": "times"}.get(verdict, "")
    assert row.cause == ("slip" if verdict == "differs" else None)
    assert marked("text", row) == (Badge("text", "bad") if verdict == "differs" else "text")


def test_a_difference_is_unexplained_unless_a_slip_is_named():
    rows = compare("", "1", 2), compare("", "1", 2, why="a guess"), compare("", "1", 2, missing=TIMES)
    assert [row.cause for row in (*rows, claim("", "A", "B"))] == ["unexplained"] * 4
    assert rows[1].reason == "a guess" and rows[2].reason.startswith("times")
    assert rows[2].to_dict()["readings"] == [52, 60]


def test_a_claim_holds_by_its_test_or_by_equal_texts():
    rows = claim("", "A B", "A B"), claim("", "A B", "B A"), claim("", "falls", "3 to 1", True)
    assert [row.verdict for row in rows] == ["matches", "differs", "matches"] and rows[1].reason


def test_a_distance_says_when_it_is_from_a_bound():
    assert (str(Distance(110, 100)), str(Distance(100.2, 100, False))) == ("10.0%", "≤ 0.200%")


def test_sampling_error_counts_both_samples():
    assert sampling_error([1, 3], 8) == pytest.approx((2 / 2 + 2 / 8) ** 0.5)
