"""The cache of compiled kernels, and the hooks into numba that it stands on."""

import importlib
import logging
import os
import shutil
import subprocess
import sys
import uuid
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import maintgym
from maintgym.base import kernel_cache, stopwatch
from maintgym.base.compiled import compiled

FACTS = """
from typing import NamedTuple
import numpy as np
from maintgym.base.compiled import compiled

EXPECTED, SHAPED = 1, 2
TABLE = np.array([10, 20])
ROW = np.dtype([("first", "i8"), ("second", "i8")])
UNREAD = 0

class Pair(NamedTuple):
    left: int
    right: int

@compiled
def scale(number, by=1):
    return 100 * number * by
"""
PROBE = """
import numpy as np
import facts
from facts import ROW, SHAPED, TABLE, Pair, scale
from maintgym.base.compiled import compiled

@compiled
def probe():
    row = np.arange(2).view(ROW)[0]
    return SHAPED, facts.EXPECTED, TABLE[1], row.second, Pair(3, 4).left, scale(1)
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "folders", lambda: (tmp_path / "cache",))
    return tmp_path / "cache"


@pytest.fixture
def notices(caplog):
    kernel_cache._say_once.cache_clear()
    with caplog.at_level(logging.WARNING, kernel_cache.NOTICES.name):
        yield caplog
    kernel_cache._say_once.cache_clear()


def was_loaded(kernel):
    return bool(kernel.stats.cache_hits) and not kernel.stats.cache_misses


def halve(number):
    return number / 2


def test_a_kernel_follows_all_that_it_imports_and_nothing_else(cache, tmp_path, monkeypatch):
    def run(facts):
        folder = tmp_path / uuid.uuid4().hex
        folder.mkdir()
        (folder / "facts.py").write_text(facts)
        (folder / "probe.py").write_text(PROBE)
        monkeypatch.syspath_prepend(folder)
        try:
            probe = importlib.import_module("probe").probe
            return probe(), was_loaded(probe)
        finally:
            del sys.modules["probe"], sys.modules["facts"]

    assert run(FACTS) == ((2, 1, 20, 1, 3, 100), False)
    assert run("# moved down\n" + FACTS.replace("UNREAD = 0", "UNREAD = 1")) == ((2, 1, 20, 1, 3, 100), True)
    for old, new, expected in [
        ("= 1, 2", "= 1, 5", (5, 1, 20, 1, 3, 100)),
        ("= 1, 2", "= 5, 2", (2, 5, 20, 1, 3, 100)),
        ("10, 20", "10, 30", (2, 1, 30, 1, 3, 100)),
        ('("first", "i8"), ("second", "i8")', '("second", "i8"), ("first", "i8")', (2, 1, 20, 0, 3, 100)),
        ("left: int\n    right: int", "right: int\n    left: int", (2, 1, 20, 1, 4, 100)),
        ("100 *", "200 *", (2, 1, 20, 1, 3, 200)),
        ("by=1", "by=3", (2, 1, 20, 1, 3, 300)),
    ]:
        assert run(FACTS.replace(old, new)) == (expected, False)


def test_a_kernel_follows_the_fields_of_its_arguments(cache):
    def left(pair, rows):
        return pair.left, rows[0].left

    for fields, expected in ((["left", "right"], 0), (["right", "left"], 1)):
        pair = NamedTuple("Pair", [(name, int) for name in fields])(0, 1)
        rows = np.array([(0, 1)], [(name, "i8") for name in fields])
        assert compiled(left)(pair, np.zeros(1, [("left", "i8")]))[0] == expected
        assert compiled(left)(pair, rows)[1] == expected


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda whole: whole[:-9], lambda whole: whole[:2000] + b"?" * 9 + whole[2009:]]
)
def test_a_damaged_file_is_compiled_again_and_replaced(cache, damage):
    compiled(halve)(3)
    (file,) = cache.glob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    again, later = compiled(halve), compiled(halve)
    assert (again(3), was_loaded(again), later(3), was_loaded(later)) == (1.5, False, 1.5, True)


def test_a_full_disk_gets_one_warning_and_leaves_nothing_behind(cache, notices, monkeypatch):
    def fill(path, content):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert (compiled(halve)(3), compiled(halve)(5.0)) == (1.5, 2.5)
    assert ["No space left" in message for message in notices.messages] == [False, True]
    assert not [path for path in cache.iterdir() if path.is_file()]


def test_kernels_run_where_no_folder_can_be_made(cache):
    cache.touch()
    assert compiled(halve)(3) == 1.5


def test_compiling_is_announced_once_and_loading_never(cache, notices):
    compiled(halve)(3), compiled(halve)(3.0)
    kernel_cache._say_once.cache_clear()
    compiled(halve)(3)
    assert ["is compiling" in message for message in notices.messages] == [True]


def test_waiting_for_another_process_stops_the_clock_of_time_limits(cache, monkeypatch):
    import filelock

    ticks, acquire = [0.0], filelock.FileLock.acquire

    def wait(lock, *arguments):
        ticks[0] += 100.0
        return acquire(lock, *arguments)

    monkeypatch.setattr(stopwatch, "time", type("Clock", (), {"monotonic": lambda: ticks[0]}))
    monkeypatch.setattr(stopwatch._adjustments, "compiling", 0.0)
    monkeypatch.setattr(filelock.FileLock, "acquire", wait)
    compiled(halve)(3)
    assert (ticks[0], stopwatch.now()) == (100.0, 0.0)


def test_a_callee_compiles_once_for_all_constants_and_without_an_entry_from_python(cache):
    callee = compiled(halve)
    assert compiled(lambda: callee(1) + callee(2) + callee(3))() == 3.0
    (result,) = callee._callee.overloads.values()
    assert not callee.overloads
    assert "cpython" not in result.library.get_llvm_str()
    assert callee(5) == 2.5


def test_a_callee_keeps_its_own_options(cache):
    is_nan = compiled(lambda number: number != number)
    allocates = compiled(lambda: np.ones(2)[0])
    assert compiled(fastmath=True)(lambda number: is_nan(number))(np.nan)
    assert compiled(_nrt=False)(lambda: allocates())() == 1.0
    with pytest.raises(Exception, match="NRT"):
        compiled(_nrt=False)(lambda: np.ones(2)[0])()


@compiled
def factorial(number):
    return 1 if number == 0 else number * factorial(number - 1)


def test_a_kernel_may_call_itself():
    assert factorial(5) == compiled(lambda: factorial(5))() == 120


def variables_with(**variables):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    return environment | {name: str(value) for name, value in variables.items()}


def start(folder, read_only=False, **variables):
    """A process that prints a draw, and how many kernels it had to compile for it."""
    code = """
from numba.core import event
from maintgym.base.randomness import uniform
with event.install_recorder("numba:compile") as record:
    print(uniform(1, 2), sum(each.is_start for _, each in record.buffer))"""
    if read_only:  # no mode would keep root out
        code = "from maintgym.base import kernel_cache\nkernel_cache.is_writable = lambda _: False" + code
    environment = variables_with(**variables)
    return subprocess.Popen([sys.executable, "-c", code], cwd=folder, env=environment, stdout=subprocess.PIPE)


def compiled_by(*processes):
    draws, counts = zip(*(process.communicate()[0].split() for process in processes), strict=True)
    assert set(draws) == {b"0.9710027535867963"}
    return sum(map(int, counts))


def test_cold_processes_compile_once_between_them(tmp_path):
    root = Path(maintgym.__file__).parents[1]
    assert compiled_by(*[start(root, NUMBA_CACHE_DIR=tmp_path) for _ in range(3)]) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="it moves the user's cache folder by XDG_CACHE_HOME")
def test_the_cache_survives_an_image_and_another_processor_adds_to_it(tmp_path):
    built, image, home = tmp_path / "built", tmp_path / "image", tmp_path / "home"
    unwanted = shutil.ignore_patterns("__pycache__", "*.safetensors")
    shutil.copytree(Path(maintgym.__file__).parent, built / "maintgym", ignore=unwanted)
    assert compiled_by(start(built)) == 2
    built.rename(image)
    for path in image.rglob("*"):
        os.utime(path, (0, 0))
    kernels = image / "maintgym" / "__pycache__" / "kernels"
    assert {file.stat().st_mode for file in kernels.glob("*.nbc")} == {usual_mode(tmp_path)}
    assert compiled_by(start(image, read_only=True, XDG_CACHE_HOME=home)) == 0
    other = {"XDG_CACHE_HOME": home, "NUMBA_CPU_NAME": "generic"}
    assert [compiled_by(start(image, read_only=True, **other)) for _ in range(2)] == [2, 0]
    assert len(list(kernels.glob("*.nbc"))) == len(list(home.rglob("*.nbc"))) == 2


def test_loading_a_kernel_does_not_load_the_compiler(tmp_path):
    (tmp_path / "probe.py").write_text("""
import sys, numpy as np
from maintgym.base.compiled import compiled
print(compiled(lambda: np.zeros(2))(), "numba.np.linalg" in sys.modules)""")
    command, variables = [sys.executable, tmp_path / "probe.py"], variables_with(NUMBA_CACHE_DIR=tmp_path)
    printed = [subprocess.check_output(command, env=variables, text=True) for _ in range(2)]
    assert printed == ["[0. 0.] True\n", "[0. 0.] False\n"]


def test_the_compiler_is_loaded_for_a_kernel_that_links_to_it(cache, monkeypatch):
    compiled(halve)(3)
    kernel, loads = compiled(halve), []
    monkeypatch.setattr(kernel_cache, "address_of_symbol", lambda name: None)
    monkeypatch.setattr(kernel.targetctx, "refresh", lambda: loads.append(True))
    assert (kernel(3), was_loaded(kernel), loads) == (1.5, True, [True])


def usual_mode(folder):
    """That of any new file, so that whoever may read the package may read its kernels."""
    (folder / "new").touch()
    return (folder / "new").stat().st_mode
