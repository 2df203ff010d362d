"""What `advise` answers."""

from dataclasses import asdict, dataclass, field
from typing import Any


@dataclass(frozen=True)
class Advice:
    """docs/running.md describes the fields."""

    job: str | None  # of the first free machine; None when no job is to be started
    pm: bool
    value: float  # the expected cost still to come
    status: str
    belief: list[float] | None  # on one machine: of the condition in which the last job ran
    age: float | None
    clock: float | None  # None if a duration is missing
    start: float  # when work began
    jobs_left: int
    warnings: list[str]
    stderr: float | None = None
    actions: list[dict[str, Any]] = field(default_factory=list)  # machine, action, job
    machines: list[dict[str, Any]] = field(default_factory=list)  # machine, doing, job, age, belief
    at_risk: list[dict[str, Any]] | None = None  # job, late_chance, ends, due; None if that is not worked out
    columns: dict[str, Any] = field(default_factory=dict)  # of the job list
    history_columns: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The fields that `maintgym next --json` prints."""
        return asdict(self)
