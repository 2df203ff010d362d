"""The best that can be found for a shop when an exact solution is out of reach.

The candidates are the tuned rules, a searched plan, and a live policy that is learned with that plan as its
guide. The winner is valued on fresh random numbers.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from maintgym.base import stopwatch
from maintgym.engine.shop.facts import is_certain
from maintgym.engine.shop.floor import DONE
from maintgym.engine.shop.nominal import nominal_shop_plan
from maintgym.engine.shop.plan_policy import ShopPlanPolicy
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.evaluate_shop import evaluate_in_time, evaluate_shop
from maintgym.evaluation.results import Evaluation
from maintgym.evaluation.shop_sampled import sample_totals, seconds_a_run
from maintgym.model.plan import Plan
from maintgym.model.problem import Problem
from maintgym.solvers.bounds.priced_shop import priced_shop_bound
from maintgym.solvers.bounds.shop import shop_bound
from maintgym.solvers.dispatch.race import Race, race
from maintgym.solvers.dispatch.restarts import best_guided, has_time_to_judge, has_time_to_learn
from maintgym.solvers.dispatch.rule import Knobs, RulePolicy
from maintgym.solvers.dispatch.tuning import tuned_rule
from maintgym.solvers.search.shop.plan_search import search_shop_plan
from maintgym.solvers.shared.method import Answer, Settings

PLAN, LEARNED = "search", "learning"
NO_TIME = "The time was too short for a live policy, so this is a frozen plan; a longer time limit may pay."

_PROVED = 1e-9  # a value this close to the bound has met it
_SECONDS_AN_ITERATION = 1e-4  # of counted work, in all the stages together
# Shares of the time. For a plan, a rule only gives the search its start.
_RULE_SHARES, _START_SHARES = {"atc": 0.06, "edd": 0.015, "wspt": 0.015}, {"atc": 0.02}
_RACE_SHARE, _VALUE_SHARE = 0.03, 0.06
_MOST_RACE_SECONDS, _MOST_VALUE_SECONDS, _VALUE_SECONDS_BY_COUNT = 1.0, 2.0, 0.4
# So many runs of a rule must fit the whole time, for it to give a start and to be a candidate.
_RUNS_TO_START, _RUNS_TO_JUDGE = 3, 50
_LITTLE_CHANCE = 0.02  # a coefficient of variation of the cost, below which reacting gains little
_MOST_SEARCHES = 3
# What fits this is done even past the deadline, which loading the kernels may have used up. It takes a few
# milliseconds, and gives a rule's start and the policy's starting weights.
_ALWAYS_SECONDS = 0.05
_STREAM = 500  # of the choosing keys
_BOUND_SHARE = 0.1


def found_in_shop(problem: Problem, settings: Settings, known: Answer | None = None) -> Answer:
    """`known` is what `exact` left: a plan, a policy with a value, or a bound."""
    finder = _Finder(problem, settings)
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
    def __init__(self, problem: Problem, settings: Settings) -> None:
        origin = settings.origin
        self.problem, self.origin, self.is_certain = problem, origin, is_certain(problem)
        self.bound, self.settings = shop_bound(problem, origin), _leaving_time_to_finish(problem, settings)
        self.jobs = len(problem.jobs) if origin is None else int((origin.jobs["status"] != DONE).sum())
        self.is_timed, self.stream = settings.iterations is None, _STREAM
        if origin is None:
            self.bound = max(self.bound, priced_shop_bound(problem, _for_the_bound(self.settings)))
        # What the stages divide. They count their work against it, so that `iterations` fixes the answer.
        self.seconds = max(self.settings.seconds_left(), 0.0)
        if settings.iterations is not None:
            self.seconds = settings.iterations * _SECONDS_AN_ITERATION
        self.racing_seconds = min(_RACE_SHARE * self.seconds, _MOST_RACE_SECONDS)
        self.valuing_seconds = (
            0.0 if self.is_certain else min(_VALUE_SHARE * self.seconds, _MOST_VALUE_SECONDS)
        )

    def best_plan(self, starts: list[Plan]) -> Answer:
        starts += [nominal_shop_plan(rule, self.origin) for rule in self._rules(_START_SHARES).values()]
        return self.answer(self._searched(starts, self._keeping(self.valuing_seconds)), {"found_by": PLAN})

    def best_live(self) -> Answer:
        rules = self._rules(_RULE_SHARES)
        paths = {name: nominal_shop_plan(rule, self.origin) for name, rule in rules.items()}
        rules = {name: rule for name, rule in rules.items() if self._fits(rule, _RUNS_TO_JUDGE)}
        plans = self._plans(list(paths.values()), self._search_share(rules))
        candidates: dict[str, ShopPolicy] = {PLAN: plans[0], **rules}
        result = self._raced(list(candidates.values()), self.racing_seconds)
        winner = list(candidates)[result.order()[0]]
        if result.costs.min() > self.bound + _PROVED * abs(self.bound):
            guides = [each.plan for each in plans] + ([] if winner == PLAN else [paths[winner]])
            if guided := self._learned(guides):
                candidates[LEARNED] = guided
                result = self._raced(list(candidates.values()), self._last_racing_seconds())
                # Where the race cannot tell, the learned policy is the better bet.
                is_close = result.costs[-1] - result.costs.min() < result.errors[-1]
                winner = LEARNED if is_close else list(candidates)[result.order()[0]]
            elif not rules:
                return self.answer(plans[0], {"found_by": PLAN}, (NO_TIME,))
        costs = dict(zip(candidates, result.costs.tolist(), strict=True))
        return self.answer(candidates[winner], _details(winner, costs))

    def answer(self, policy: ShopPolicy, details: dict[str, Any], warnings: tuple[str, ...] = ()) -> Answer:
        found = self._valued(policy)
        return Answer(
            policy.plan if isinstance(policy, ShopPlanPolicy) else policy,
            found.value,
            proved=found.stderr is None and found.value - self.bound <= _PROVED * abs(found.value),
            lower_bound=self.bound,
            stderr=found.stderr,
            details=details,
            warnings=warnings + found.warnings,
        )

    def _rules(self, shares: dict[str, float]) -> dict[str, RulePolicy]:
        untuned = RulePolicy(self.problem, "atc", Knobs())
        if not self._fits(untuned, _RUNS_TO_JUDGE):
            return {"atc": untuned} if self._fits(untuned, _RUNS_TO_START) else {}
        self.settings.progress("tuning the rules", 0.0)
        return {
            name: tuned_rule(self.problem, name, self.settings.timed_share(share), {}, share * self.seconds)
            for name, share in shares.items()
        }

    def _fits(self, policy: ShopPolicy, runs: int) -> bool:
        seconds = self.seconds if self.settings.seconds_left() > 0 else 0.0
        return runs * seconds_a_run(policy) < max(seconds, _ALWAYS_SECONDS)

    def _search_share(self, rules: dict[str, RulePolicy]) -> float:
        """The more jobs and the less chance, the less there is to learn, and the more the plan matters."""
        if not rules or not has_time_to_learn(self.jobs, len(self.problem.machines), 0.4 * self.seconds):
            return 0.6
        runs = int(np.clip(0.005 * self.seconds / seconds_a_run(rules["atc"]), 4, 200))
        key = self.settings.choosing_key(_STREAM)
        costs = sample_totals(self.problem, rules["atc"], key, runs, self.origin)["cost"]
        if costs.std() <= _LITTLE_CHANCE * costs.mean():
            return 0.7
        return 0.15 + 0.45 * self.jobs / (self.jobs + 300)

    def _plans(self, starts: list[Plan], share: float) -> list[ShopPlanPolicy]:
        """The best first. A search that converges early leaves time for others, which give other guides."""
        stage, began = self.settings.timed_share(share), stopwatch.now()
        plans = [self._searched(starts, stage)]
        took = stopwatch.now() - began
        while self.is_timed and len(plans) < _MOST_SEARCHES and stage.seconds_left() > 0.5 * took:
            plans.append(self._searched([], replace(stage, seed=stage.seed + len(plans))))
        plans = list({each.plan: each for each in plans}.values())
        return (
            [plans[at] for at in self._raced(plans, self.racing_seconds).order()] if len(plans) > 1 else plans
        )

    def _searched(self, starts: list[Plan], settings: Settings) -> ShopPlanPolicy:
        plan = search_shop_plan(self.problem, settings, starts, self.bound)
        return ShopPlanPolicy(self.problem, plan)

    def _learned(self, guides: list[Plan]) -> ShopPolicy | None:
        own = self._keeping(self.racing_seconds + self.valuing_seconds)
        is_counted = not self.is_timed and own.seconds_left() > 0
        seconds = max(0.6 * self.seconds if is_counted else own.seconds_left(), _ALWAYS_SECONDS)
        if not has_time_to_judge(self.jobs, len(self.problem.machines), seconds):
            return None
        return best_guided(self.problem, guides, own, seconds)

    def _keeping(self, seconds: float) -> Settings:
        """Settings that keep this long for what follows."""
        return (
            replace(self.settings, deadline=self.settings.deadline - seconds)
            if self.is_timed
            else self.settings
        )

    def _last_racing_seconds(self) -> float:
        """With a part of what learning has left over."""
        spare = 0.5 * (self.settings.seconds_left() - self.valuing_seconds) if self.is_timed else 0.0
        return max(self.racing_seconds, min(spare, _MOST_RACE_SECONDS))

    def _raced(self, policies: Sequence[ShopPolicy], seconds: float) -> Race:
        own = self._keeping(max(self.settings.seconds_left() - 1.5 * seconds, self.valuing_seconds))
        self.stream += 1
        return race(policies, own, self.stream, seconds)

    def _valued(self, policy: ShopPolicy) -> Evaluation:
        if self.is_certain:
            run = sample_totals(self.problem, policy, np.uint64(0), 1, self.origin)[0]
            return Evaluation(float(run["cost"]), float(run["pms"]), float(run["failures"]))
        self.settings.progress("valuing the answer", 1.0)
        left = self.settings.seconds_left()
        if left < -stopwatch.LONGEST_LIMIT / 2:  # after Ctrl-C, a usable value is worth a moment
            left = _VALUE_SECONDS_BY_COUNT
        if not self.is_timed and left > _VALUE_SECONDS_BY_COUNT:
            return evaluate_shop(
                self.problem, policy, self.settings.seed, _VALUE_SECONDS_BY_COUNT, self.origin
            )
        seconds = min(left, _MOST_VALUE_SECONDS)
        return evaluate_in_time(self.problem, policy, self.settings.seed, seconds, self.origin)


def _details(winner: str, costs: dict[str, float]) -> dict[str, Any]:
    """The winner, and the fractions that it saved on the others when they were compared."""
    rule = min((name for name in _RULE_SHARES if name in costs), key=costs.__getitem__, default=winner)
    details: dict[str, Any] = {"found_by": winner}
    for key, other in (("saving_on_plan", PLAN), (f"saving_on_{rule}", rule)):
        if other != winner and costs[other] > 0:
            details[key] = round(1 - costs[winner] / costs[other], 4)
    return details


def _for_the_bound(settings: Settings) -> Settings:
    if settings.iterations is None:
        return settings.with_share(_BOUND_SHARE)
    return replace(settings, iterations=settings.iterations // 40)  # the bound's iterations are longer


def _leaving_time_to_finish(problem: Problem, settings: Settings) -> Settings:
    """A stage overruns its deadline a little, and the answer must be written out as a plan."""
    jobs, machines, left = len(problem.jobs), len(problem.machines), max(settings.seconds_left(), 0.0)
    kept = 0.03 + min(0.02 * left, 0.5) + 2e-5 * jobs + 1.5e-7 * jobs * machines
    return replace(settings, deadline=settings.deadline - min(kept, 0.3 * left))
