"""Short ways to write a shop's plans and variants."""

import maintgym

NEVER_FAILS = {"wear": "restart", "pm_time": 1, "repair_time": 1, "lifetime": "none"}


def plan(text):
    """ "J1 PM J3; J2" puts J1, a PM and J3 on M1, and J2 on M2."""
    steps = []
    for number, lane in enumerate(text.split(";"), 1):
        words = lane.split()
        pairs = zip(["", *words], words, strict=False)
        steps += [(f"M{number}", word, before == "PM") for before, word in pairs if word != "PM"]
    return maintgym.Plan(steps)


def variant(problem, **keys):
    return maintgym.Problem.from_dict(maintgym.load(problem).to_dict() | keys)


def shop(jobs, machines=(NEVER_FAILS,), objective="last_finish", **keys):
    return maintgym.Problem.from_dict(
        {"jobs": jobs, "objective": objective, "machines": list(machines)} | keys
    )


SHOP_8_PLAN = plan("J1 PM J2 PM J3; PM J4 PM J5 J6; J7 PM J8")
