"""Reading the columns that logs of every kind have: labels and timestamps."""

import numpy as np
import pandas as pd

from maintgym.files.table import Indices, Table, Times
from maintgym.files.timestamps import SERIAL_DAYS

MACHINE_HEADINGS = (
    "machine id, machine name, machine no, resource, equipment, asset, asset id; work center, work centre, "
    "workstation, station, line, system, engine, vehicle, device"
)


def group_column(table: Table, role: str) -> tuple[Indices, list[str]]:
    """Each row's group and the groups' names; one group if the log has no such column or leaves it empty."""
    if role not in table or table[role].blank.all():
        table.roles = {other: index for other, index in table.roles.items() if other != role}
        return np.zeros(len(table.rows), dtype=np.intp), ["all jobs"]
    codes, names = table.groups(role)
    if (blank := (codes < 0) & table.kept).sum() > 0.4 * table.kept.sum():
        fault = f"is one of many; fill every row (merged cells fill only the first), or say --column {role}="
        raise table.error(int(blank.argmax()), role, fault)
    table.require(codes >= 0, role, "a name")
    return codes.clip(0), names


def joint_groups(*codes: Indices) -> Indices:
    """A number for each combination of codes, counted in order of first appearance."""
    joint = np.zeros(len(codes[0]), dtype=np.intp)
    for more in codes:
        joint = pd.factorize(joint * (more.max(initial=0) + 1) + more)[0]
    return joint


def moments(table: Table, *roles: str) -> list[Times]:
    """Timestamps, or plain numbers on one clock. Rows with an unreadable one are skipped."""
    found = table.timestamps(*roles)
    # Starts and ends in whole numbers are a running clock; as days they would hold no time of day.
    is_clock = {"start", "end"} <= set(roles) and not any(np.any(times.values % 1 > 0) for times in found)
    if not is_clock and any(times.unit is None and _are_serial_days(times) for times in found):
        found = table.timestamps(*roles, serial=True)
    for role, times in zip(roles, found, strict=True):
        table.require(np.isfinite(times.values), role, "a date or a time")
    return found


def _are_serial_days(times: Times) -> bool:
    """A running clock starts near 0, while a spreadsheet's days lie close together in this century."""
    values = times.values[np.isfinite(times.values)]
    if not values.size:
        return False
    low, high = np.quantile(values, [0.02, 0.98])
    return bool(SERIAL_DAYS[0] < low and high < SERIAL_DAYS[1] and high - low < 7300)
