"""Measure every ratio beside its peer, and print a Markdown table. Run it on a quiet machine.

python benchmarks/run.py [PART] ...    # by default all of PARTS
"""

import sys
from importlib import import_module

PARTS = (
    "solvers",
    "environments",
    "training",
    "published",
    "fast_paths",
    "parallel",
    "shop",
    "shop_best",
    "shop_exact",
    "first_run",
)


def main() -> None:
    print("| what | measured | target | behind it |\n|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for row in import_module(part).measure():
            limits = [
                f"{sign} {limit:,g}" for sign, limit in (("≥", row.at_least), ("≤", row.at_most)) if limit
            ]
            value = f"{row.value:,.0f}" if row.value >= 1000 else f"{row.value:.{3 if row.unit else 7}g}"
            unit = row.unit if row.unit in "×%" else f" {row.unit}"
            target = ", ".join(limits) + ("" if row.met else " **missed**")
            print(f"| {row.what} | {value}{unit} | {target} | {row.detail} |", flush=True)


if __name__ == "__main__":
    main()
