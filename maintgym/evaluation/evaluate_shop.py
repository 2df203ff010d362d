"""The expected value of a plan or a policy in a shop: exact where the outcomes are few, else simulated."""

from maintgym.base.randomness import root_key
from maintgym.engine.shop.floor import Floor
from maintgym.engine.shop.policy import ShopPolicy
from maintgym.evaluation.results import LUMPED, Evaluation, standard_error
from maintgym.evaluation.shop_exact import exact_totals
from maintgym.evaluation.shop_sampled import runs_within, sample_totals
from maintgym.model.problem import Problem

USUAL_SECONDS = 2.0
_LEAST_RUNS_IN_HASTE, _LEAST_RUNS, _MOST_RUNS = 3, 32, 400_000


def evaluate_shop(
    problem: Problem,
    policy: ShopPolicy,
    seed: int,
    seconds: float = USUAL_SECONDS,
    origin: Floor | None = None,
) -> Evaluation:
    """`seconds` sets the effort. From a state `origin`, the value includes that state's cost so far."""
    if (totals := exact_totals(problem, policy, seconds, origin)) is not None:
        return Evaluation(*totals.tolist())
    least = _LEAST_RUNS if seconds >= USUAL_SECONDS else _LEAST_RUNS_IN_HASTE
    runs = min(max(runs_within(problem, policy, seconds / 2, origin), least), _MOST_RUNS)
    sample = sample_totals(problem, policy, root_key(seed), runs, origin)
    value, pms, failures = (float(sample[name].mean()) for name in ("cost", "pms", "failures"))
    warnings = (LUMPED,) if sample["lumped"].any() else ()
    return Evaluation(value, pms, failures, stderr=standard_error(sample["cost"]), warnings=warnings)
