"""A job."""

from maintgym.base.schema import Name, Names, NonNegative, Positive, Schema, TimesByName


class Job(Schema):
    """`time` is the nominal time p. `weight` counts in `completion` and `tardiness`; `early` (α) and `late`
    (β) in `earliness_tardiness`. The keys from `due` on are those of a shop."""

    name: Name
    time: Positive
    weight: NonNegative = 1.0
    early: NonNegative = 1.0
    late: NonNegative = 1.0
    due: NonNegative | None = None
    release: NonNegative = 0.0
    machines: Names | None = None  # that may run it; None is all
    times: TimesByName | None = None  # on the machines where it is not `time`
    family: Name | None = None  # None is a family of its own, named like the job
    setup: NonNegative = 0.0

    def _family(self) -> str:
        return self.family or self.name

    def _time_on(self, machine: str) -> float:
        return self.times.get(machine, self.time) if self.times else self.time
