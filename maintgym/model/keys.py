"""The keys of a problem, as `table.key`, by the model that gives them a meaning.

They are spelt out on purpose. A key that is in neither set is refused by every method and evaluator.
"""


def _keys(**tables: str) -> frozenset[str]:
    return frozenset(f"{table}.{key}" for table, keys in tables.items() for key in keys.split())


# `due` is here because only the objective `tardiness` prices it.
PAPER_KEYS = _keys(
    problem="jobs objective machines",
    job="name time weight early late due",
    machine="name wear pm_time repair_time lifetime age retry_can_fail "
    "slowdown transitions transitions_after_pm fatigue noise condition hidden",
    makespan="kind",
    completion="kind",
    earliness_tardiness="kind due_date free_start",
    cost="kind pm_cost repair_cost delay_cost",
    last_finish="kind",
    tardiness="kind",
)
SHOP_KEYS = _keys(
    problem="setups crew",
    job="release machines times family setup",
    machine="family repair_cv",
    completion="pm_cost repair_cost",
    last_finish="pm_cost repair_cost",
    tardiness="pm_cost repair_cost",
)
