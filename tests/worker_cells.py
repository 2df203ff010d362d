"""Cell functions for test_workers, in a module that other processes can import."""

import os
import signal
from pathlib import Path

import numpy as np

from maintgym.base.errors import InputError


def draw(cell):
    """Random numbers of the cell's seed. It can also log its run, refuse, or kill its process once."""
    if "log" in cell:
        with open(cell["log"], "a") as log:
            log.write(f"{cell['seed']}\n")
    if "refuse" in cell:
        raise InputError(cell["refuse"])
    if "die_once" in cell and not Path(cell["die_once"]).exists():
        Path(cell["die_once"]).touch()
        die(cell)
    return {"draws": np.random.default_rng(cell["seed"]).random(3), "pair": (cell["seed"], float("inf"))}


def die(cell):
    os.kill(os.getpid(), signal.SIGKILL)


def process_id(cell):
    return os.getpid()
