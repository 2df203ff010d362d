"""The names of the environments."""

from maintgym.base.errors import InputError, suggest

PAPER_ENVIRONMENTS = {
    "Condition": "makespan on a machine whose condition slows it down",
    "HiddenCondition": "the same, with the condition seen only through noisy durations",
    "EarlyTardy": "earliness and tardiness around a due date; a failure restarts the job",
    "RestartCost": "PM, repair and delay costs; a failure sends the job back to the queue",
    "Completion": "total completion time under minimal repair",
    "Makespan": "makespan under minimal repair",
    "ParallelRepair": "build a plan for two different machines under minimal repair",
    "ParallelRestart": "build a plan for two identical machines on which a failure restarts the job",
}
SHOP_ENVIRONMENTS = {
    "SmallShop": "live dispatch of six orders with due dates, on two machines that share a technician",
    "Shop": "live dispatch of thirty orders, on four machines of three wear laws that share a technician",
    "AnyShop": "live dispatch in a shop whose machines, crew, objective and prices are all drawn",
}
ENVIRONMENTS = PAPER_ENVIRONMENTS | SHOP_ENVIRONMENTS


def short_name(name: str) -> str:
    """ "Condition" for any spelling of that id. It need not be the name of an environment."""
    return str(name).removeprefix("maintgym:").removeprefix("maintgym/").removesuffix("-v0")


def environment_id(name: str) -> str:
    """The Gymnasium id for "Condition", "Condition-v0" or "maintgym/Condition-v0"."""
    short = short_name(name)
    if short not in ENVIRONMENTS:
        raise InputError(f"unknown environment {name!r}; {suggest(short, ENVIRONMENTS)}")
    return f"maintgym/{short}-v0"
