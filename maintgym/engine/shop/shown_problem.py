"""From a shop's observation back to a problem that has the same future, in the observation's units."""

import warnings
from typing import Any

import numpy as np

from maintgym.base.errors import InputError, InputWarning
from maintgym.engine.shop.columns import (
    CONTEXT,
    CONTEXT_SIZE,
    SHOWN_CONDITIONS,
    ObservationViews,
    observation_size,
    views_of,
)
from maintgym.engine.shop.decode import decode
from maintgym.engine.shop.facts import shop_of
from maintgym.engine.shop.floor import Floor
from maintgym.model.problem import Problem

Keys = dict[str, Any]

_INSTANT = 1e-9
_WHOLE_PROBLEM = "use `agent.policy_for(problem)`, which reads the problem itself"


def is_a_shops(observation: np.ndarray) -> bool:
    if observation.ndim != 1 or len(observation) < CONTEXT_SIZE or not np.isfinite(observation).all():
        return False
    context = observation[:CONTEXT_SIZE].view(CONTEXT)[0]
    jobs, rows, machines = (float(context[name]) for name in ("jobs", "machine_rows", "machines"))
    is_whole = jobs % 1 == rows % 1 == machines % 1 == 0
    return is_whole and 1 <= machines <= rows and len(observation) == observation_size(int(jobs), int(rows))


def state_in(observation: np.ndarray) -> tuple[Problem, Floor] | None:
    """None if no job waits. Finished jobs keep their places and their work, and nothing else."""
    sheet = views_of(observation, int(observation[0]), int(observation[1]))
    if not sheet.jobs["waiting"].any():
        return None
    problem = _problem(sheet)
    floors = decode(shop := shop_of(problem), observation[None])
    floors.machines["family"] = shop.starts["family"]  # which are numbered anew
    return problem, floors


def _problem(sheet: ObservationViews) -> Problem:
    context, rows = _keys_of(sheet.context), [_keys_of(row) for row in sheet.jobs]
    machines = [_keys_of(row) for row in sheet.machines[: int(context["machines"])]]
    names = [f"M{number}" for number in range(1, len(machines) + 1)]
    times = sheet.times.reshape(len(rows), -1)[:, : len(names)].tolist()
    finished = iter(_finished_times(context, rows))
    jobs = [
        _job(row, dict(zip(names, own, strict=True)), context["clock"])
        if row["left"]
        else {"time": next(finished), "times": dict.fromkeys(names, _INSTANT), "weight": 0.0}
        for row, own in zip(rows, times, strict=True)
    ]
    _check_setups(sheet, machines[int(context["asked"]) - 1]["family"])
    families = {row["family"] for row in rows if row["left"]}
    described = [
        _machine(row) | ({"family": f"F{row['family']:.0f}"} if row["family"] in families else {})
        for row in machines
    ]
    keys = {"jobs": jobs, "machines": described, "crew": int(context["crew"])}
    return Problem.from_dict(keys | {"objective": _objective(context, rows)})


def _keys_of(record: Any) -> Keys:
    return dict(zip(record.dtype.names, record.tolist(), strict=True))


def _finished_times(context: Keys, rows: list[Keys]) -> list[float]:
    """The longest job, which is the unit of time, may be among them."""
    left = [row["time"] for row in rows if row["left"]]
    work, count = context["work_left"] / context["work_share"] - sum(left), len(rows) - len(left)
    longest = [1.0] if max(left) < 1.0 else []
    others = count - len(longest)
    return longest + [min(max((work - len(longest)) / max(others, 1), _INSTANT), 1.0)] * others


def _job(row: Keys, times: dict[str, float], clock: float) -> Keys:
    keys = {"time": row["time"], "weight": row["weight"] + row["late"], "setup": row["setup"]}
    keys["family"] = f"F{row['family']:.0f}"
    keys["release"] = clock + row["time_to_release"] if row["time_to_release"] else 0.0
    if barred := 0.0 in times.values():
        keys["machines"] = [name for name, time in times.items() if time]
    if barred or set(times.values()) != {row["time"]}:
        keys["times"] = {name: time for name, time in times.items() if time}
    return keys | ({"due": max(clock + row["time_to_due"], 0.0)} if row["late"] else {})


def _objective(context: Keys, rows: list[Keys]) -> Keys:
    unit = context["time_price"] or 1.0
    prices = {"pm_cost": context["pm_price"] / unit, "repair_cost": context["failure_price"] / unit}
    if context["time_price"]:
        return {"kind": "last_finish"} | prices
    return {"kind": "tardiness" if any(row["late"] for row in rows) else "completion"} | prices


def _machine(row: Keys) -> Keys:
    if size := int(row["conditions"]):
        if size > SHOWN_CONDITIONS:
            raise InputError(
                f"an observation shows {SHOWN_CONDITIONS} of these {size} conditions; {_WHOLE_PROBLEM}"
            )
        plain, after_pm = np.array(row["transitions"], float)[:, :size, :size]
        return {key: row[key] for key in ("pm_time", "fatigue", "noise")} | {
            "wear": "condition",
            "slowdown": np.array(row["slowdown"])[:size].tolist(),
            "transitions": (plain / plain.sum(axis=1, keepdims=True)).tolist(),
            "transitions_after_pm": (after_pm / after_pm.sum(axis=1, keepdims=True)).tolist(),
        }
    keys = {key: row[key] for key in ("pm_time", "repair_time", "repair_cv", "age")}
    keys["lifetime"] = _lifetime(row)
    if row["restart"]:
        return keys | {"wear": "restart", "retry_can_fail": bool(row["retry_can_fail"])}
    return keys | {"wear": "minimal_repair"}


def _lifetime(row: Keys) -> Keys:
    if row["weibull"] or row["gamma"]:
        kind = "weibull" if row["weibull"] else "gamma"
        return {"kind": kind, "shape": row["life_shape"], "scale": row["life_scale"]}
    if row["lognormal"]:
        return {"kind": "lognormal", "mean": row["life_mean"], "cv": np.expm1(row["life_shape"] ** 2) ** 0.5}
    return {"kind": "fixed", "life": row["life_scale"]} if row["fixed"] else {"kind": "none"}


def _check_setups(sheet: ObservationViews, family: float) -> None:
    jobs = sheet.jobs[sheet.jobs["time_here"] > 0]
    if (jobs["setup_here"] != np.where(jobs["family"] == family, 0.0, jobs["setup"])).any():
        said = f"Observations hide the table of set-ups, so each job's own is assumed; {_WHOLE_PROBLEM}."
        warnings.warn(said, InputWarning, stacklevel=2)
