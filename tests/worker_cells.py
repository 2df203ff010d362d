"""Cell functions for test_workers, in a module that other processes can import."""

import os
import signal
import time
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


def draw_globally(seed):
    """As training does: from the generator of the whole process, with pauses in which other threads run."""
    np.random.seed(seed)
    return [time.sleep(0.02) or np.random.random() for _ in range(3)]


def die(cell):
    os.kill(os.getpid(), signal.SIGKILL)


def process_id(cell):
    return os.getpid()
