"""`maintgym compile`, and the work that it runs."""

import importlib
import re
from pathlib import Path

import pytest
from both_tiers import compared

import maintgym
from maintgym.base import kernel_cache
from maintgym.base.compiled import ALWAYS_COMPILE, Kernel, compiled
from maintgym.base.kernel_digest import functions_reached
from maintgym.cli import warm_ups


def all_kernels():
    package = Path(maintgym.__file__).parent
    for path in package.rglob("*.py"):
        if re.search("^from maintgym.base.compiled import", path.read_text(encoding="utf-8"), re.MULTILINE):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
            yield from (each for each in vars(importlib.import_module(name)).values() if type(each) is Kernel)


def test_the_warm_ups_reach_every_kernel_and_both_tiers_agree_on_them():
    pytest.importorskip("torch")
    with compared(50_000) as comparison:
        for name in warm_ups.WARM_UPS:
            warm_ups.warm_up(name)
    unreached = {kernel.py_func for kernel in all_kernels()} - functions_reached(*comparison.called)
    assert not sorted(f"{each.__module__}.{each.__name__}" for each in unreached)
    assert not comparison.differed
    assert len(comparison.agreed) > len(comparison.called) / 2


def test_the_command_fills_the_cache_once_even_for_tiny_work(cli, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(kernel_cache, "folders", lambda: (tmp_path,))
    monkeypatch.setattr(warm_ups, "WARM_UPS", {"tiny": lambda: compiled(lambda: 1)()})
    monkeypatch.setenv(ALWAYS_COMPILE, "0")
    kernel_cache._say_once.cache_clear()
    with caplog.at_level("WARNING", kernel_cache.NOTICES.name):
        first, second = (cli("compile", "--json") for _ in range(2))
    assert (first.json["compiled"], second.json["compiled"], first.json["folder"]) == (1, 0, str(tmp_path))
    assert "is compiling" not in first.err


def test_the_command_refuses_a_folder_that_keeps_nothing(cli, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(kernel_cache, "folders", lambda: (tmp_path / "file",))
    result = cli("compile")
    assert (result.code, "NUMBA_CACHE_DIR" in result.err) == (2, True)


def test_another_command_says_that_it_compiles_and_keeps_its_json(cli, tmp_path, monkeypatch, caplog):
    def compile_and_name(problem):
        compiled(lambda: 1)()
        return "a problem"

    monkeypatch.setattr(kernel_cache, "folders", lambda: (tmp_path,))
    monkeypatch.setattr("maintgym.model.problem.describe", compile_and_name)
    kernel_cache._say_once.cache_clear()
    with caplog.at_level("WARNING", kernel_cache.NOTICES.name):
        result = cli("list", "--json")
    assert ("cost-8" in result.json["problems"], result.err.count("is compiling")) == (True, 1)
