"""What a release stored still opens, and its seeds give the same numbers. See record.py."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from release import record

import maintgym

HERE = Path(__file__).resolve().parent
ANSWERS = {
    path.parent.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(HERE.glob("*/answers.json"))
}
# Other processors round differently in the last digits.
TOLERANCE, FLOAT32_TOLERANCE = 1e-9, 1e-6

every_release = pytest.mark.parametrize("release", ANSWERS)


def every(kind):
    cases = [(release, name, case) for release in ANSWERS for name, case in ANSWERS[release][kind].items()]
    return pytest.mark.parametrize(
        ("release", "name", "stored"), cases, ids=[f"{release}-{name}" for release, name, _ in cases]
    )


@pytest.fixture
def files(release, tmp_path, monkeypatch):
    """Work in a copy of the release's files, since commands write."""
    monkeypatch.chdir(shutil.copytree(HERE / release / "files", tmp_path / "files"))


@pytest.fixture
def run(cli, files):
    def run(command):
        result = cli(*command.split(), "--json")
        assert result.code == 0, result.err
        return result.json

    return run


def keys_of(value, path=""):
    """The path of every key, however deep. The items of a list share theirs."""
    if isinstance(value, dict):
        return {each for key in value for each in (f"{path}.{key}", *keys_of(value[key], f"{path}.{key}"))}
    if isinstance(value, list):
        return {each for item in value for each in keys_of(item, f"{path}[]")}
    return set()


def assert_same(found, stored, path=""):
    """Equal but for rounding and added keys."""
    if isinstance(stored, dict):
        assert not stored.keys() - found.keys(), path
        for key in stored:
            assert_same(found[key], stored[key], f"{path}.{key}")
    elif isinstance(stored, list):
        assert len(found) == len(stored), path
        for index, pair in enumerate(zip(found, stored, strict=True)):
            assert_same(*pair, f"{path}[{index}]")
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=TOLERANCE, abs=TOLERANCE), path
    else:
        assert found == stored, path


def cells_in(folder):
    """A cell that is computed again shows as a new file, or as one written later."""
    return {path.name: path.stat().st_mtime_ns for path in Path(folder, "cells").iterdir()}


def test_a_release_is_pinned():
    assert ANSWERS


@every("problems")
def test_problem_files_mean_the_same(files, name, stored):
    problem = maintgym.load(name)
    assert_same(problem.to_dict(), stored)
    assert maintgym.Problem.from_dict(stored).to_dict() == problem.to_dict()


@every("commands")
def test_commands_keep_their_keys_and_answers(run, name, stored):
    found = run(name)
    assert not keys_of(stored["output"]) - keys_of(found)
    assert_same(found, {key: stored["output"][key] for key in stored["fixed"]})


@every_release
def test_no_built_in_name_is_lost(run, release):
    found = run("list")
    for kind, names in ANSWERS[release]["commands"]["list"]["output"].items():
        assert not set(names) - set(found[kind])


@every("environments")
def test_seeded_episodes_are_the_same(release, name, stored):
    found = record.episodes(name)
    with np.load(HERE / release / stored) as arrays:
        for key, array in arrays.items():
            assert (found[key].dtype, found[key].shape) == (array.dtype, array.shape), key
            if array.dtype.kind == "f":
                tolerance = FLOAT32_TOLERANCE if array.dtype == np.float32 else TOLERANCE
                np.testing.assert_allclose(found[key], array, rtol=tolerance, atol=tolerance, err_msg=key)
            else:
                np.testing.assert_array_equal(found[key], array, err_msg=key)


@every("simulations")
def test_seeded_simulations_are_the_same(files, name, stored):
    assert_same(record.simulations(name, *stored["rule"]), stored["results"])


@every("agents")
def test_an_agent_acts_the_same(files, name, stored):
    assert record.decisions(name) == stored["decisions"]


@every("agents")
def test_training_resumes_from_the_checkpoint(run, name, stored):
    before = maintgym.load_agent(name)
    steps, command = before.curve[-1]["steps"], f"train {stored['config']} --out {name} --resume"

    # Later weights depend on the processor. With no steps left, the checkpoint alone must give the agent.
    Path(name, "weights.safetensors").unlink()
    shutil.copytree(name, "spent")
    run(f"train {stored['config']} --out spent --resume --steps {steps}")
    assert record.decisions("spent") == stored["decisions"]

    found = run(command)
    assert found["steps"] >= before.settings["steps"] > steps
    # The curve holds the seconds of the stored run, which a fresh one could not repeat.
    assert_same(found["curve"][: len(before.curve)], before.curve)


@every_release
def test_a_sweep_resumes_without_computing_again(run, release):
    stored, cells = ANSWERS[release]["sweep"], cells_in("sweep")
    found = run(stored["command"])
    assert cells_in("sweep") == cells
    assert_same(found["results"], stored["output"]["results"])
    assert not keys_of(stored["output"]) - keys_of(found)
    assert not keys_of(stored["output"]) - keys_of(json.loads(Path("sweep/results.json").read_text("utf-8")))


@every_release
def test_the_agents_of_a_sweep_open(files):
    paths = list(Path("sweep/agents").rglob("agent.json"))
    assert paths
    for path in paths:
        assert_same(
            maintgym.load_agent(path.parent).settings, json.loads(path.read_text("utf-8"))["settings"]
        )


@every_release
def test_a_reproduction_resumes(run, release):
    stored, cells = ANSWERS[release]["reproduction"], cells_in("reproduction")
    assert not keys_of(stored["output"]) - keys_of(run(stored["command"]))
    if maintgym.__version__ == ANSWERS[release]["version"]:  # its cells are promised to that version only
        assert cells_in("reproduction") == cells
