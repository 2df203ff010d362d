"""The cache of compiled kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import maintgym


def test_kernels_are_cached_for_a_read_only_install_and_follow_an_edited_callee(tmp_path):
    package = tmp_path / "site" / "maintgym"
    shutil.copytree(Path(maintgym.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "model" / "__pycache__").touch()  # nobody, not even root, can make this folder now
    code = """
from maintgym.model.probe import twice
print(twice(0.0), sum(twice.stats.cache_hits.values()))"""
    (package / "model" / "probe.py").write_text(
        "from maintgym.base.compiled import compiled\nfrom maintgym.model.hazard import normal_tail\n"
        "@compiled\ndef twice(z):\n    return 2 * normal_tail(z)\n"
    )
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    options = {
        "cwd": package.parent,
        "env": environment | {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")},
    }
    assert [
        subprocess.check_output([sys.executable, "-c", code], text=True, **options) for _ in range(2)
    ] == ["1.0 0\n", "1.0 1\n"]
    hazard = package / "model" / "hazard.py"
    hazard.write_text(
        hazard.read_text(encoding="utf-8").replace("0.5 * math.erfc", "0.25 * math.erfc"), encoding="utf-8"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, **options) == "0.5 0\n"
