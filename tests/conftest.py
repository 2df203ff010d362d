import json
import logging
import os
import signal
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from maintgym.cli.main import main

# Tests run compiled kernels, however small their problems; both_tiers.py compares the interpreted ones.
os.environ["MAINTGYM_ALWAYS_COMPILE"] = "1"
# What a command prints must not depend on which test happens to compile first.
logging.getLogger("maintgym.compiling").setLevel(logging.ERROR)


@pytest.fixture
def public_data():
    """The folder of public data sets, which is no part of the project. Tests that read it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not beside the project")
    return folder


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command line in this process; the result has `code`, `out`, `err` and `json`."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["maintgym", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        code = stop.value.code or 0
        parsed = json.loads(out) if "--json" in arguments and code == 0 else None
        return SimpleNamespace(code=code, out=out, err=err, json=parsed)

    return run


@pytest.fixture(scope="module")
def scheduler():
    """The address of a real Dask scheduler with two workers of two threads, all bound to 127.0.0.1."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_works():
    """A shell's background job ignores it, and the tests that press it would then never end."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.default_int_handler)
