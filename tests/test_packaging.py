"""pyproject.toml agrees with the package."""

import re
from fnmatch import fnmatch
from pathlib import Path
from tomllib import loads

from lowest_versions import PROJECT, REQUIREMENTS

import maintgym

ROOT = Path(__file__).parents[1]


def test_the_version_is_the_same_everywhere():
    cited = re.search("^version: (.*)", (ROOT / "CITATION.cff").read_text(encoding="utf-8"), re.MULTILINE)
    assert maintgym.__version__ == PROJECT["version"] == cited[1]


def test_every_requirement_has_a_lower_bound():
    assert [line for line in REQUIREMENTS if ">=" not in line] == []


def test_every_data_file_goes_into_the_wheel():
    settings = loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    patterns = ["*.py", ".*", *(each.removeprefix("**/") for each in settings["package-data"]["maintgym"])]
    files = [path for path in (ROOT / "maintgym").rglob("*.*") if "__pycache__" not in path.parts]
    assert [path for path in files if not any(fnmatch(path.name, each) for each in patterns)] == []
