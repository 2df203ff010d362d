"""The rows of a history: what has already happened."""

from typing import Literal, NamedTuple

from maintgym.base.errors import InputError

Kind = Literal["job", "setup", "pm", "repair"]


class HistoryError(InputError):
    """A row that cannot have happened."""


class Attempt(NamedTuple):
    """An attempt on the only machine, known by its length."""

    row: int  # its number in the file, for messages
    job: int  # an index into the problem's jobs
    actual: float  # the time worked, without PM and repairs; NaN if it was not given
    pm: bool
    failed: int  # how many failures it met


class Activity(NamedTuple):
    """What a machine of a shop did, and when."""

    row: int
    machine: int
    kind: Kind
    job: int  # -1 for a PM or a repair, and for a set-up that does not name it
    start: float  # NaN if the history has no times
    end: float  # inf while it runs
    failed: int | None = None  # None if the history does not say
    pm_before: bool = False
    actual: float = float("nan")  # as in `Attempt`, for a history without times
