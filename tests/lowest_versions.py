"""Writes the lower bounds of pyproject.toml to a file as pip constraints, for `make test-lowest`."""

import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIREMENTS = [*PROJECT["dependencies"], *EXTRAS["rl"], *EXTRAS["cluster"]]

if __name__ == "__main__":
    Path(sys.argv[1]).write_text("".join(f"{line.replace('>=', '==')}\n" for line in REQUIREMENTS))
