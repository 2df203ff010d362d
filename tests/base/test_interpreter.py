"""An interpreted kernel gives the compiled one's result, or gives way to it."""

import itertools
import math
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from both_tiers import bits, compared
from numba.cpython.unsafe.numbers import trailing_zeros

import maintgym
from maintgym.base import compiled as tiers
from maintgym.base import kernel_cache, stopwatch
from maintgym.base.compiled import ALWAYS_COMPILE, compiled
from maintgym.base.interpreter.run import interpret
from maintgym.engine.environment_ids import ENVIRONMENTS, environment_id

ROW = np.dtype(
    [("key", "u8"), ("count", "i2"), ("shape", "f4"), ("inner", [("flag", "?"), ("pair", "f8", 2)])]
)
PLENTY = 10**8  # ticks
EDGES = (0.0, -0.0, 0.1, -2.5, 3.5, 1e-310, 800.0, math.inf, math.nan)


class Pair(NamedTuple):
    rows: np.ndarray
    scale: float


@pytest.fixture
def cold(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "folders", lambda: (tmp_path,))
    monkeypatch.delenv(ALWAYS_COMPILE)


def assert_tiers_agree(function, cases):
    kernel = compiled(function)
    with compared(PLENTY) as comparison:
        for case in cases:
            kernel(*case)
    assert (comparison.given_up, comparison.differed, comparison.agreed.total()) == ({}, {}, len(cases))


def test_unsigned_numbers_wrap_and_narrow_ones_widen():
    def mix(key, small, flags):
        whole = (key * key + key, key - np.uint64(9), key << np.uint64(7), key >> 3, key ^ np.uint64(-5))
        casts = np.int64(key), np.uint32(key), int(key), float(key), trailing_zeros(key), np.uint32(key) - 9
        return whole, casts, small[0] * small[0], small[1] // 7, small[1] % 7, flags[0] + flags[0]

    small, flags = np.array([30_000, -30_000], np.int16), np.ones(1, bool)
    assert_tiers_agree(mix, [(np.uint64(key), small, flags) for key in (4, 2**63, 2**64 - 1, 0xABCDEF << 38)])


def test_functions_agree_at_their_edges():
    def apply(x, y):
        own = math.exp(x), math.expm1(x), math.log(x), math.log1p(x), math.lgamma(x), math.erfc(x)
        whole = np.floor(x), np.ceil(x), np.rint(x), np.float32(x), math.sqrt(x), np.exp(x), np.log(x)
        return own, whole, min(x, y), max(x, y), math.pow(x, y), math.copysign(x, y), abs(x), x % 0.3

    assert_tiers_agree(apply, list(itertools.product(EDGES, repeat=2)))


def test_records_float32_and_sums_agree():
    def update(pair, numbers, by=3):
        for row in pair.rows:
            row.key, row.count = row.key * row.key, int(pair.scale * by)
            row.shape = row.shape * pair.scale + 0.1
            row.inner.flag, row.inner.pair[1] = row.count, row.shape * pair.scale
        pair.rows[0] = pair.rows[1]
        return Pair(np.concatenate((numbers, np.ones(2))), numbers.sum())

    rows = np.array([(2**63 + 5, 1, 0.1, (False, (1, 2))), (7**22, 2, 0.7, (False, (3, 4)))], ROW)
    assert_tiers_agree(update, [(Pair(rows, 1.7), np.random.default_rng(0).random(500))])


@compiled(fastmath=True)
def loosely(number):
    return number / 3.0


@pytest.mark.parametrize(
    "function",
    [
        lambda wide, narrow: wide[0] ** 3,
        lambda wide, narrow: ~(wide[0] > 0),
        lambda wide, narrow: narrow[0] * narrow[0] * wide[0],
        lambda wide, narrow: math.exp(narrow[0]),
        lambda wide, narrow: math.pow(wide[0], 3),
        lambda wide, narrow: np.uint64(-1) + 1,
        lambda wide, narrow: wide == wide,
        lambda wide, narrow: np.mean(wide),
        lambda wide, narrow: loosely(wide[0]),
    ],
)
def test_what_could_differ_is_not_interpreted(function):
    with pytest.raises(Exception, match=r"not interpreted|uses fastmath|no attribute 'mean'"):
        interpret(compiled(function), (np.array([0.1]), np.array([0.1], np.float32)), PLENTY)


def add_up(totals, rows, rounds, divisor):
    for _ in range(rounds):
        totals[0] += 1.0
    totals[1:] = totals[0] + totals[1]
    rows[0].count += 1
    return 1.0 / divisor


@pytest.mark.parametrize(
    ("rounds", "divisor", "compiles"), [(3, 2.0, False), (3, 0.0, True), (10**8, 2.0, True)]
)
def test_a_call_that_is_given_up_is_taken_back_and_compiled(cold, rounds, divisor, compiles):
    kernel, totals, rows = compiled(add_up), np.zeros(3), np.zeros(1, ROW)
    assert kernel(totals, rows, rounds, divisor=divisor) == (0.5 if divisor else math.inf)
    assert (totals.tolist(), rows["count"][0], bool(kernel.overloads)) == ([rounds] * 3, 1, compiles)


def test_many_small_calls_get_compiled_and_later_runs_load_that(cold, monkeypatch):
    monkeypatch.setattr(tiers, "_TICKS", 500)
    kernel, later = compiled(abs_of := lambda number: abs(number)), compiled(abs_of)
    is_compiled = [kernel(-1) and bool(kernel.overloads) for _ in range(30)]
    assert (is_compiled[1], is_compiled[-1]) == (False, True)
    assert (later(-2), later.stats.cache_hits.total()) == (2, 1)


def test_the_error_of_a_kernel_comes_through(cold):
    def fail(number):
        raise ValueError("of its own")

    with pytest.raises(ValueError, match="of its own"):
        compiled(fail)(1)


def test_interpreting_stops_the_clock_of_time_limits(cold, monkeypatch):
    from maintgym.base.interpreter import run

    seconds = [0.0]
    monkeypatch.setattr(stopwatch, "time", type("Clock", (), {"monotonic": lambda: seconds[0]}))
    monkeypatch.setattr(stopwatch._adjustments, "compiling", 0.0)
    monkeypatch.setattr(run, "interpret", lambda *_: (seconds.insert(0, 100.0), 0))
    compiled(lambda: 1)()
    assert (seconds[0], stopwatch.now()) == (100.0, 0.0)


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_seeded_episodes_are_the_same_in_both_tiers(name):
    with compared(PLENTY) as comparison:
        for seed, reward in enumerate(("sampled", "expected", "shaped")):
            env, done = gym.make(environment_id(name), reward=reward), False
            _, info = env.reset(seed=seed)
            env.action_space.seed(seed)
            while not done:
                _, _, done, _, info = env.step(env.action_space.sample(info["action_mask"].astype(np.int8)))
    assert (comparison.given_up, comparison.differed) == ({}, {})
    assert comparison.agreed.total() > 15


@pytest.mark.parametrize("name", ["completion-4", "due-date-fixed", "restart-parallel-6"])
def test_a_tiny_problem_needs_nothing_that_only_compiles(name):
    with compared(PLENTY) as comparison:
        maintgym.solve(name)
    assert (comparison.given_up, comparison.differed) == ({}, {})
    assert len(comparison.agreed) == len(comparison.called) > 3


def test_the_comparison_sees_types_signs_and_fields():
    row = np.zeros(1, ROW)
    other = row.copy()
    other["inner"]["pair"][0, 1] = -0.0
    assert len({repr(bits(each)) for each in (0, 0.0, -0.0, False, row, other, row.copy())}) == 6
