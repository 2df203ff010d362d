"""Which problems a method or an evaluator takes. Whatever its scope does not name, it refuses."""

from dataclasses import dataclass, replace
from typing import Literal

from maintgym.base.errors import InputError
from maintgym.model.keys import PAPER_KEYS, SHOP_KEYS
from maintgym.model.problem import Problem, is_shop, keys_in_use

PAPER_OBJECTIVES = ("makespan", "completion", "earliness_tardiness", "cost")
SHOP_OBJECTIVES = ("last_finish", "tardiness", "completion", "makespan", "cost")
_WEARS = ("condition", "minimal_repair", "restart")


@dataclass(frozen=True)
class Scope:
    """The default is every problem of the papers' model, and no shop."""

    machines: Literal["one", "several", "any"] = "any"
    wears: tuple[str, ...] = _WEARS
    objectives: tuple[str, ...] = PAPER_OBJECTIVES
    model: Literal["papers", "shop", "both"] = "papers"
    honours: frozenset[str] = PAPER_KEYS  # the keys that it heeds, or that cannot change its answer
    refuses: frozenset[str] = SHOP_KEYS

    def takes(self, problem: Problem) -> bool:
        return self.needs(problem) is None

    def needs(self, problem: Problem) -> str | None:
        """None if the problem is in scope, else what is wanted: "one machine with wear 'condition'"."""
        if strange := sorted(keys_in_use(problem) - self.honours):
            names = dict.fromkeys(repr(key.partition(".")[2]) for key in strange)
            return f"a problem without {' or '.join(names)}"
        if any(machine.wear not in _WEARS + self.wears for machine in problem.machines):
            return f"machines with wear {' or '.join(map(repr, self.wears))}"
        count = "one" if len(problem.machines) == 1 else "several"
        if (
            self.machines not in (count, "any")
            or any(machine.wear not in self.wears for machine in problem.machines)
            or problem.objective.kind not in self.objectives
        ):
            return self._in_words()
        if self.model == "papers" and is_shop(problem):
            return "one machine, or the objective 'makespan'"
        if self.model == "shop" and not is_shop(problem):
            return "a shop, such as a problem with the objective 'last_finish' or 'tardiness'"
        return None

    def check(self, problem: Problem, user: str) -> None:
        if needs := self.needs(problem):
            raise InputError(f"{user} needs {needs}")

    def _in_words(self) -> str:
        words = {"one": "one machine", "several": "several machines", "any": "machines"}[self.machines]
        if self.wears != _WEARS:
            words += f" with wear {' or '.join(map(repr, self.wears))}"
        objectives = f"the objective {' or '.join(map(repr, self.objectives))}"
        return objectives if words == "machines" else f"{words} and {objectives}"


PAPERS = Scope()
SHOPS = Scope(objectives=SHOP_OBJECTIVES, model="shop", honours=PAPER_KEYS | SHOP_KEYS, refuses=frozenset())
# A hidden machine in a shop takes frozen plans only.
LIVE_SHOPS = replace(SHOPS, honours=SHOPS.honours - {"machine.hidden"}, refuses=frozenset({"machine.hidden"}))
EVERYTHING = replace(SHOPS, objectives=(*SHOP_OBJECTIVES, "earliness_tardiness"), model="both")
