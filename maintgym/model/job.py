"""A job."""

from maintgym.model.schema import Name, NonNegative, Positive, Table


class Job(Table):
    """`time` is the nominal time p; `weight` counts in `completion`; `early` (α) and `late` (β) in
    `earliness_tardiness`."""

    name: Name
    time: Positive
    weight: NonNegative = 1.0
    early: NonNegative = 1.0
    late: NonNegative = 1.0
