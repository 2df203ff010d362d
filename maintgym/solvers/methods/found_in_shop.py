"""The best that can be found for a shop when an exact solution is out of reach.

The candidates are the tuned rules, a searched plan, and a live policy that is learned with that plan as its
guide. The winner is valued on fresh random numbers.
"""

from dataclasses import replace

import numpy as np

from maintgym.engine.shop.facts import is_certain
from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.nominal import nominal_shop_plan
from maintgym.engine.shop.plan_policy import ShopPlanPolicy
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.evaluate_shop import evaluate_shop
from maintgym.evaluation.shop_sampled import sample_totals, seconds_a_run
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem
from maintgym.solvers.bounds.shop import shop_bound
from maintgym.solvers.dispatch.race import raced_costs
from maintgym.solvers.dispatch.restarts import best_guided
from maintgym.solvers.dispatch.rule import Knobs, RulePolicy
from maintgym.solvers.dispatch.tuning import tuned_rule
from maintgym.solvers.search.shop.search import search_shop_plan
from maintgym.solvers.shared.method import Answer, Settings

_PROVED = 1e-9  # a value this close to the bound has met it
_SECONDS_AN_ITERATION = 1e-4  # of counted work, in all the stages together
# Shares of the time.
_RULE_SHARES, _START_SHARES = {"atc": 0.06, "edd": 0.02, "wspt": 0.02}, {"atc": 0.02}
_RACE_SHARE, _VALUE_SHARE = 0.03, 0.07
_MOST_RACE_SECONDS, _MOST_VALUE_SECONDS = 1.0, 1.5
_RUNS_TO_JUDGE = 50  # a rule takes part if this many runs of it fit the whole time
_STREAMS = (500, 501)  # of the choosing keys
PLAN, LEARNED = "search", "learning"
NO_TIME = "The time was too short for a live policy, so this is a frozen plan; a longer time limit may pay."


def found_in_shop(
    problem: Problem, settings: Settings, origin: Floor | None = None, known: Answer | None = None
) -> Answer:
    """`known` is what `exact` left: a plan, a policy with a value, or a bound."""
    finder = _Finder(problem, settings, origin)
    if known and known.lower_bound is not None:
        finder.bound = max(finder.bound, known.lower_bound - known.error)
    starts = [known.policy] if known and isinstance(known.policy, Plan) else []
    if starts and known and finder.is_certain:
        given = finder.answer(ShopPlanPolicy(problem, starts[0]), dict(known.details))
        if given.proved:
            return given
    found = finder.best_plan(starts) if settings.frozen or finder.is_certain else finder.best_live()
    if known and known.value is not None and found.value is not None and known.value < found.value:
        return replace(known, lower_bound=finder.bound)
    return found


class _Finder:
    def __init__(self, problem: Problem, settings: Settings, origin: Floor | None) -> None:
        self.problem, self.origin, self.is_certain = problem, origin, is_certain(problem)
        self.bound, self.settings = shop_bound(problem, origin), _leaving_time_to_finish(problem, settings)
        # What the stages divide. They count their work against it, so that `iterations` fixes the answer.
        self.seconds = max(self.settings.seconds_left(), 0.0)
        if settings.iterations is not None:
            self.seconds = settings.iterations * _SECONDS_AN_ITERATION

    def best_plan(self, starts: list[Plan]) -> Answer:
        starts += [nominal_shop_plan(rule, self.origin) for rule in self._rules(_START_SHARES).values()]
        share = 1.0 if self.is_certain else 1.0 - self._valuing_seconds() / max(self.seconds, 1e-9)
        return self.answer(self._searched(starts, max(share, 0.5)), {"found_by": PLAN})

    def best_live(self) -> Answer:
        rules = self._rules(_RULE_SHARES)
        starts = [nominal_shop_plan(rule, self.origin) for rule in rules.values()]
        jobs = len(self.problem.jobs)
        # The more jobs, the less can be learned about each, and the more the plan matters.
        plan = self._searched(starts, 0.15 + 0.45 * jobs / (jobs + 300))
        candidates: dict[str, ShopPolicy] = {PLAN: plan, **rules}
        costs = self._costs(candidates, _STREAMS[0])
        leader = min(costs, key=costs.__getitem__)
        if costs[leader] > self.bound + _PROVED * abs(self.bound) and self.settings.seconds_left() > 0:
            guides = [plan.plan] if leader == PLAN else [plan.plan, starts[list(rules).index(leader)]]
            if guided := self._learned(guides):
                candidates[LEARNED] = guided
                costs = self._costs(candidates, _STREAMS[1])
            elif not rules:
                return self.answer(plan, {"found_by": PLAN}, (NO_TIME,))
        return self.answer(candidates[min(costs, key=costs.__getitem__)], _details(costs))

    def _rules(self, shares: dict[str, float]) -> dict[str, RulePolicy]:
        if _RUNS_TO_JUDGE * seconds_a_run(RulePolicy(self.problem, "wspt", Knobs())) > self.seconds:
            return {}
        self.settings.progress("tuning the rules", 0.0)
        return {
            name: tuned_rule(
                self.problem, name, self.settings.timed_share(share), {}, self.origin, share * self.seconds
            )
            for name, share in shares.items()
        }

    def _searched(self, starts: list[Plan], share: float) -> ShopPlanPolicy:
        plan = search_shop_plan(
            self.problem, self.settings.timed_share(share), starts, self.origin, self.bound
        )
        return ShopPlanPolicy(self.problem, plan)

    def _learned(self, guides: list[Plan]) -> ShopPolicy | None:
        if self.settings.iterations is not None:
            return best_guided(self.problem, guides, self.settings, 0.6 * self.seconds, self.origin)
        kept = self._racing_seconds() + self._valuing_seconds()
        own = replace(self.settings, deadline=self.settings.deadline - kept)
        return best_guided(self.problem, guides, own, own.seconds_left(), self.origin)

    def _costs(self, candidates: dict[str, ShopPolicy], stream: int) -> dict[str, float]:
        policies, seconds = list(candidates.values()), self._racing_seconds()
        own = self.settings
        if own.iterations is None:
            own = own.with_share(min(1.5 * seconds / max(own.seconds_left(), 1e-9), 0.5))
            seconds = min(seconds, own.seconds_left())
        return dict(
            zip(candidates, raced_costs(policies, own, stream, seconds, self.origin).tolist(), strict=True)
        )

    def _racing_seconds(self) -> float:
        return min(_RACE_SHARE * self.seconds, _MOST_RACE_SECONDS)

    def _valuing_seconds(self) -> float:
        if self.settings.iterations is not None:
            return _MOST_VALUE_SECONDS / 10
        return min(_VALUE_SHARE * self.seconds, _MOST_VALUE_SECONDS)

    def answer(
        self, policy: ShopPolicy, details: dict[str, object], warnings: tuple[str, ...] = ()
    ) -> Answer:
        if self.is_certain:
            value, stderr = (
                float(sample_totals(self.problem, policy, np.uint64(0), 1, self.origin)["cost"][0]),
                None,
            )
        else:
            # Only half of an evaluation's seconds go to simulation.
            seconds = 2 * max(min(self._valuing_seconds(), self.settings.seconds_left()), 0.02)
            found = evaluate_shop(self.problem, policy, self.settings.seed, seconds, self.origin)
            value, stderr, warnings = found.value, found.stderr, warnings + found.warnings
        return Answer(
            policy.plan if isinstance(policy, ShopPlanPolicy) else policy,
            value,
            proved=stderr is None and value - self.bound <= _PROVED * abs(value),
            lower_bound=self.bound,
            stderr=stderr,
            details=details,
            warnings=warnings,
        )


def _details(costs: dict[str, float]) -> dict[str, object]:
    """The winner, and the fractions that it saved on the others when they were compared."""
    winner = min(costs, key=costs.__getitem__)
    rule = min((name for name in _RULE_SHARES if name in costs), key=costs.__getitem__, default=winner)
    details: dict[str, object] = {"found_by": winner}
    for key, other in (("saving_on_plan", PLAN), (f"saving_on_{rule}", rule)):
        if other != winner and costs[other] > 0:
            details[key] = round(1 - costs[winner] / costs[other], 4)
    return details


def _leaving_time_to_finish(problem: Problem, settings: Settings) -> Settings:
    """A stage overruns its deadline a little, and the answer must be written out as a plan."""
    jobs, machines = len(problem.jobs), len(problem.machines)
    kept = 0.05 + 0.02 * settings.seconds_left() + 3e-5 * jobs + 3e-7 * jobs * machines
    return replace(settings, deadline=settings.deadline - min(kept, 0.3 * max(settings.seconds_left(), 0.0)))
