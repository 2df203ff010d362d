"""What an empty cache costs: a whole process's first run, against its second."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from harness import Row

from maintgym import InputError, solve
from maintgym.base.compiled import ALWAYS_COMPILE
from maintgym.engine.environment_ids import ENVIRONMENTS, environment_id
from maintgym.model.problem import built_in_names

FIRST_STEP = """
import sys, gymnasium, maintgym
env = gymnasium.make(sys.argv[1])
env.step(env.reset(seed=0)[1]["action_mask"].argmax())
"""
TARGET = 4


def measure() -> Iterator[Row]:
    for name in ENVIRONMENTS:
        yield _ratio(f"first step of `{name}`", "-c", FIRST_STEP, environment_id(name))
    for name in filter(_is_proved, built_in_names()):
        yield _ratio(f"first `maintgym solve {name}`", "-m", "maintgym", "solve", name)


def _is_proved(name: str) -> bool:
    try:
        return solve(name, "exact", time_limit=10).status == "optimal"
    except InputError:
        return False


def _ratio(what: str, *arguments: str) -> Row:
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"NUMBA_CACHE_DIR": cache, ALWAYS_COMPILE: "0"}
        first, second = (_seconds([sys.executable, *arguments], variables) for _ in range(2))
    return Row(
        f"{what}, beside the second", first / second, "×", f"{first:.2f} s, {second:.2f} s", at_most=TARGET
    )


def _seconds(command: list[str], variables: dict[str, str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, env=variables, check=True, capture_output=True)
    return time.perf_counter() - began
