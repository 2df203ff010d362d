"""One row of a history: an attempt at a job that has already happened."""

from typing import NamedTuple


class Attempt(NamedTuple):
    row: int  # its number in the file, for messages
    job: int  # an index into the problem's jobs
    actual: float  # the time worked, without PM and repairs; NaN if it was not given
    pm: bool
    failed: int  # how many failures it met
