"""A run's folder: what it holds, and the checks that keep a new run from destroying other work."""

import os
from pathlib import Path

from maintgym.agents.storage import DESCRIPTION, WEIGHTS
from maintgym.base.errors import InputError
from maintgym.files.atomic import make_folder
from maintgym.files.document import read_document
from maintgym.files.outputs import check_output, check_writable

CHECKPOINT, LOGS = "checkpoint.safetensors", "tensorboard"
CURVE, PICTURE = "learning-curve.csv", "learning-curve.png"


def holds_a_run(folder: Path) -> bool:
    return any(os.path.exists(folder / name) for name in (CHECKPOINT, DESCRIPTION, WEIGHTS))


def prepare_folder(folder: Path, *, resume: bool, force: bool) -> None:
    make_folder(folder)
    if resume and holds_a_run(folder) and not (folder / CHECKPOINT).exists():
        raise InputError(
            f"cannot resume: {folder} holds an agent but no checkpoint; give another folder, or leave out "
            "--resume to replace the agent"
        )
    check_writable(folder / LOGS / "events")
    ours = (resume and (folder / CHECKPOINT).exists()) or _is_ours(folder)
    for name in (DESCRIPTION, WEIGHTS, CHECKPOINT, CURVE, PICTURE):
        check_output(folder / name, "part of a maintgym agent", lambda _: ours, force=force)


def remove_old_logs(folder: Path) -> None:
    """Those of the run that a new one replaces. Other programs write such logs too."""
    if _is_ours(folder):
        for log in (folder / LOGS).glob("events.out.tfevents.*"):
            log.unlink()


def _is_ours(folder: Path) -> bool:
    try:
        return {"format", "layout", "settings"} <= read_document(folder / DESCRIPTION).keys()
    except InputError:
        return False
