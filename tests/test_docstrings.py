"""`help` on a public name gives each argument, the result and an example that runs."""

import doctest
import inspect
import re

import pytest

import maintgym

NAMES = [*maintgym.__all__, "MaskedVecEnv"]


def public(name):
    if name in ("MaskedVecEnv", "load_agent"):
        pytest.importorskip("stable_baselines3")
    if name == "MaskedVecEnv":
        from maintgym.agents.vec_env import MaskedVecEnv

        return MaskedVecEnv
    return getattr(maintgym, name)


def faults(thing):
    """What the docstring lacks, and the arguments that it has but the code does not."""
    text = inspect.getdoc(thing) or ""
    arguments = [] if thing is maintgym.InputError else list(inspect.signature(thing).parameters)
    arguments = [name for name in arguments if name != "self"]
    section = re.search(r"^(?:Args|Attributes):\n(.*?)(?:\n\n|\Z)", text, re.MULTILINE | re.DOTALL)
    described = re.findall(r"^    (\w+): \S", section[1], re.MULTILINE) if section else []
    found = sorted(set(arguments) ^ set(described))
    gives = inspect.isroutine(thing) and inspect.signature(thing).return_annotation is not None
    if gives and arguments and "\nReturns:\n" not in text:
        found.append("the result")
    return found if text else ["a docstring"]


@pytest.mark.parametrize("name", NAMES)
def test_each_argument_and_the_result_are_described(name):
    thing = public(name)
    assert faults(thing) == []
    if inspect.isclass(thing) and name != "MaskedVecEnv":  # its methods are Stable-Baselines3's
        for method in vars(thing):
            if not method.startswith("_") and inspect.isroutine(getattr(thing, method)):
                assert faults(getattr(thing, method)) == [], method


def test_the_check_sees_a_missing_argument_a_stale_one_and_a_missing_result():
    def function(kept, added):
        """Do it.

        Args:
            kept: Described.
            removed: Stale.
        """

    assert faults(function) == ["added", "removed", "the result"]


@pytest.mark.parametrize("name", NAMES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = public(name)
    assert ">>> " in thing.__doc__
    runner = doctest.DocTestRunner(verbose=False)
    for test in doctest.DocTestFinder().find(thing, name, globs={"maintgym": maintgym, name: thing}):
        assert runner.run(test).failed == 0
