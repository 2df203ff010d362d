"""Training an agent."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from maintgym.agents.storage import require_rl
from maintgym.base.errors import InputError
from maintgym.base.progress import Progress, silent
from maintgym.training.config import Target, check_trainable, task_of
from maintgym.training.folder import prepare_folder, remove_old_logs

if TYPE_CHECKING:
    from maintgym.agents.trained import TrainedAgent


def train(
    target: Target,
    out: str | os.PathLike[str] | None = None,
    *,
    from_agent: "TrainedAgent | str | os.PathLike[str] | None" = None,
    algo: str | None = None,
    jobs: int | None = None,
    minutes: float | None = None,
    steps: int | None = None,
    seed: int | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> "TrainedAgent":
    """Train an agent. It needs the rl extra.

    What is not given comes from the config, and else from the defaults.

    Args:
        target: An environment's id, a problem (itself, a file or a built-in name), a config file, a list or
            a folder of problems, or a function from a numpy `Generator` to a problem.
        out: A folder for the agent, checkpoints and logs.
        from_agent: An agent to tune, its folder or a name such as "AnyShop". By default it begins afresh.
        algo: "maskable-ppo" (the default), "ppo", "a2c" or "dqn". An agent for shops learns by "ppo".
        jobs: The number of jobs in the problems that an environment draws.
        minutes: A budget of time. Training ends when either budget is spent.
        steps: A budget of steps. Only this one is repeatable.
        seed: Of the network and the episodes; by default 0.
        resume: Whether to go on from the last checkpoint in `out`.
        force: Whether to replace files in `out` that have an agent's names but were not written by `train`.
        progress: Called now and then with what is going on and the fraction done.

    Returns:
        The agent: a `Policy`, with `environment`, `settings` and `curve`.

    Example:
        >>> agent = maintgym.train("RestartCost", "my-agent", steps=100_000)  # doctest: +SKIP
        >>> result = maintgym.evaluate("cost-8", agent)  # doctest: +SKIP
    """
    require_rl("training", "stable_baselines3", "sb3_contrib", *(["tensorboard"] if out is not None else []))
    task, folder = task_of(target, from_agent), None if out is None else Path(out)
    check_trainable(task)
    given = {"algorithm": algo, "jobs": jobs, "minutes": minutes, "steps": steps, "seed": seed}
    settings = task.settled(task.settings, given)
    task.source(settings.jobs[0] if settings.jobs else None)  # which refuses `jobs` for one's own problems
    if resume and folder is None:
        raise InputError("resume needs `out`, the folder of the run to go on with")
    if folder:
        prepare_folder(folder, resume=resume, force=force)

    from maintgym.training.learner import torch_for_training
    from maintgym.training.run import Run, read_checkpoint

    checkpoint = read_checkpoint(folder, task) if resume and folder else None
    if checkpoint:
        before = task.settled(checkpoint[1]["settings"])
        settings = task.settled(dict(before), task.settings, given)
        for key, value in settings:
            if value != getattr(before, key) and key not in ("steps", "minutes", "threads"):
                raise InputError(
                    f"cannot resume: {folder} was trained with {key} {getattr(before, key)!r}, "
                    f"not {value!r}; leave it as it was, or give another folder"
                )
    elif folder:
        remove_old_logs(folder)
    with torch_for_training(settings.threads):
        return Run(task, settings, folder, checkpoint).finish(progress)
