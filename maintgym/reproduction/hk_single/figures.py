"""Figures 5 to 9 of von Hoyningen-Huene and Kiesmüller (2015). Only its text's figures can be compared."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from maintgym.report.figures import GREY, PALETTE, new_figure
from maintgym.report.page import Picture
from maintgym.reproduction.hk_single.design import ESTIMATED_RULES, MAIN_ORDERS, OTHER_ORDERS, SCENARIOS
from maintgym.reproduction.hk_single.study import Study
from maintgym.reproduction.rows import Experiment, claim, compare
from maintgym.solvers.published.hk_single.rule_runs import RULES

# (scenario, rule, range of τ), all on order 1
CURVES = (
    *((scenario, "spt", (100, 1400, 1)) for scenario in (0, 2, 3)),
    *((0, rule, (250, 480, 1)) for rule in ("lpt", "random-order", "ffd")),
)
_COLOURS = dict(zip(RULES, PALETTE, strict=False))
_OUR_ORDERS = "The paper's job times are not published, and this may hold only for them."


def cost_curves(results: Sequence[dict[str, Any]]) -> Experiment:
    curves = {
        (scenario, rule): (np.array(found["taus"]), np.array(found["costs"]))
        for (scenario, rule, _), found in zip(CURVES, results, strict=True)
    }
    best = {case: (taus[costs.argmin()], costs.min()) for case, (taus, costs) in curves.items()}
    wide, (whole, near) = new_figure(1, 2, size=(10, 3.8))
    for scenario, colour in ((0, PALETTE[0]), (2, PALETTE[4]), (3, PALETTE[5])):
        (taus, costs), (tau, _) = curves[scenario, "spt"], best[scenario, "spt"]
        label = "scenario {}: mean life {}, cv {}".format(scenario + 1, *SCENARIOS[scenario])
        whole.plot(taus, costs, color=colour, label=label)
        if scenario != 2:
            close = np.abs(taus / tau - 1) < 0.17
            near.step(taus[close], costs[close], where="post", color=colour)
    whole.set(xlabel="PM interval τ", ylabel="cost K", title="spt", ylim=(0, None))
    near.set(xlabel="PM interval τ", title="spt, near the best interval")
    wide.legend(loc="outside lower center", ncols=3, frameon=False)
    by_rule, panel = new_figure(size=(7, 3.8))
    for rule in RULES:
        taus, costs = curves[0, rule]
        shown = (taus >= 280) & (taus <= 440)
        panel.plot(taus[shown], costs[shown], color=_COLOURS[rule], label=rule)
    panel.set(xlabel="PM interval τ", ylabel="cost K")
    panel.legend(frameon=False)
    (low_tau, low), (_, high), (long_tau, _) = (best[scenario, "spt"] for scenario in (0, 2, 3))
    others = np.array([best[0, rule] for rule in RULES if rule != "ffd"]).min(axis=0)
    ffd_tau, ffd_cost = best[0, "ffd"]
    checks = (
        ("least K, scenario 1 against 3", "much lower", f"{low:.0f} against {high:.0f}", low < high / 2),
        (
            "best τ, scenario 4 against 1",
            "much longer",
            f"{long_tau:.0f} against {low_tau:.0f}",
            long_tau > 1.5 * low_tau,
        ),
        (
            "best τ, ffd against the others",
            "shorter",
            f"{ffd_tau:.0f} against {others[0]:.0f}",
            ffd_tau < others[0],
        ),
        (
            "least K, ffd against the others",
            "lower",
            f"{ffd_cost:.0f} against {others[1]:.0f}",
            ffd_cost < others[1],
        ),
    )
    return Experiment(
        "Figures 5 to 7",
        "cost over the interval",
        "Our order 1 at the highest prices. The cost steps down wherever a longer interval saves a PM.",
        [claim(item, theirs, ours, bool(holds), why=_OUR_ORDERS) for item, theirs, ours, holds in checks],
        [
            Picture(wide, "Figures 5 and 6: three lifetimes."),
            Picture(by_rule, "Figure 7: the rules in scenario 1."),
        ],
    )


def figure_8(study: Study) -> Experiment:
    figure, axes = new_figure(1, 2, size=(10, 3.6), sharey=True)
    orders, rows = np.arange(len(MAIN_ORDERS)), []
    sides = (("worst", np.argmax, "mostly short", -1), ("best", np.argmin, "mostly long", 1))
    for panel, (name, pick, published, sign) in zip(axes, sides, strict=True):
        excesses = {}
        for rule in ESTIMATED_RULES:
            costs, intervals = (
                of(rule, 3).on_orders(MAIN_ORDERS).reshape(len(orders), -1)
                for of in (study.cost_excess, study.interval_excess)
            )
            excesses[rule] = intervals[orders, pick(np.abs(costs), axis=1)]
        _bars(panel, MAIN_ORDERS, excesses)
        panel.set(xlabel="order", title=f"Where τ3 does {name}")
        agree = sign * np.array(list(excesses.values())) > 0
        ours = f"{published.split()[1]} in {agree.sum()} of {agree.size}"
        rows.append(
            claim(f"τ3 where it does {name}", published, ours, bool(agree.mean() > 0.5), why=_OUR_ORDERS)
        )
    axes[0].set_ylabel("τ3 above the best interval (%)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    text = (
        "For each order and rule, the error of τ3 in the case where it costs most, and where it costs least. "
        "For ffd on orders 1 to 7, simulation noise decides which case costs least."
    )
    return Experiment("Figure 8", "too short or too long", text, rows, [Picture(figure, "Figure 8.")])


def figure_9(study: Study) -> Experiment:
    figure, axes = new_figure(1, 2, size=(10, 3.6), sharey=True)
    means = {
        estimate: {
            rule: np.array(
                [study.cost_excess(rule, estimate).mean(f"order {order}")[0] for order in OTHER_ORDERS]
            )
            for rule in ESTIMATED_RULES
        }
        for estimate in (2, 3)
    }
    for panel, estimate, lost in zip(axes, means, ("no work lost", "half a job lost"), strict=True):
        _bars(panel, [order.replace("x", " × ") for order in OTHER_ORDERS], means[estimate])
        panel.set(xlabel="jobs × mean time", title=f"τ{estimate}: {lost}")
    axes[0].set_ylabel("mean excess of K (%)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    worst = max(values.max() for values in means[3].values())
    mean, stderr = study.cost_excess("ffd", 2).mean("order 50x100")
    rows = [
        compare("order 50x100, ffd at τ2, mean excess %", "56", mean, stderr=stderr, why=_OUR_ORDERS),
        claim(
            "any rule at τ3, mean excess",
            "below 10%",
            f"at most {worst:.1f}%",
            bool(worst < 10),
            why=_OUR_ORDERS,
        ),
    ]
    text = "What it costs to leave the lost work out of the estimate, for the orders of table 9."
    return Experiment(
        "Figure 9", "the estimates and the job length", text, rows, [Picture(figure, "Figure 9.")]
    )


def _bars(panel: Any, labels: Sequence[str], heights: dict[str, Any]) -> None:
    places = np.arange(len(labels))
    for shift, (rule, values) in enumerate(heights.items(), -1):
        panel.bar(places + 0.27 * shift, values, 0.25, color=_COLOURS[rule], label=rule)
    panel.axhline(0, color=GREY, linewidth=0.6)
    panel.set_xticks(places, labels)
