"""The ranges that an agent was trained on, and the warning outside them."""

import hashlib
import json
import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

from maintgym.agents.quantities import OF_MACHINE, quantities_met, quantities_of
from maintgym.base.errors import InputWarning
from maintgym.engine.generators import Problems, draw_problem, example_of, generator_of
from maintgym.model.problem import Problem

# For each quantity, its choices or [least, most]: the key "ranges" of agent.json.
Ranges = dict[str, list[Any]]

_DRAWS, _FEWEST_DRAWS, _DRAWN_JOBS = 1000, 100, 50_000
_TAIL = 40  # of a sample's most extreme problems, whose spread says how far fresh ones may go
_SLACK = 1.03  # a measure that differs by less than this factor counts as the same
_NAMED = 4  # causes in a warning
_UNKNOWN = "unknown ranges"

# The causes that each agent has warned of. Its copies share them, as a benchmark makes one for each cell.
_said: defaultdict[str, set[str]] = defaultdict(set)


class Ground:
    """Where an agent was trained, from its description."""

    def __init__(self, description: Mapping[str, Any]) -> None:
        self._description = description
        self._trained_on = description["environment"] or description["problem"]
        for allowed in dict(description.get("ranges") or {}).values():
            kinds = {type(each) for each in allowed}
            if kinds != {str} and not (len(allowed) == 2 and kinds <= {int, float}):
                raise ValueError(f"{allowed!r} is no range")

    @cached_property
    def ranges(self) -> Ranges | None:
        """The first release recorded none. Those of an environment follow from its settings."""
        if recorded := self._description.get("ranges"):
            return recorded
        if environment := self._description["environment"]:
            return ranges_of_environment(environment, tuple(self._description["settings"]["jobs"]))
        return None

    def check(self, problem: Problem) -> tuple[str, ...]:
        """Warn of the causes that are new to this agent. Return the sentence for all of them, if any."""
        if not (causes := self._causes(problem)):
            return ()
        said = _said[self._key]
        if new := [words for name, words in causes.items() if name not in said]:
            warnings.warn(self._sentence(new), InputWarning, stacklevel=3)
            said.update(causes)
        return (self._sentence(list(causes.values())),)

    def forget(self) -> None:
        """Warn again of every cause."""
        _said.pop(self._key, None)

    @cached_property
    def _key(self) -> str:
        return hashlib.sha256(json.dumps(self._description).encode()).hexdigest()

    def _causes(self, problem: Problem) -> dict[str, str]:
        if self.ranges is not None:
            return outside(self.ranges, problem)
        return {} if digest_of([problem]) == self._description.get("problem_sha256") else {_UNKNOWN: _UNKNOWN}

    def _sentence(self, causes: list[str]) -> str:
        agent = f"The agent trained on {self._trained_on}"
        if self.ranges is None:
            return f"{agent} records no ranges, and may be far from the best; `train --resume` adds them."
        more = f"; and {len(causes) - _NAMED} more" if len(causes) > _NAMED else ""
        named = "; ".join(causes[:_NAMED])
        return f"{agent} is outside its ranges, and may be far from the best: {named}{more}."


def outside(ranges: Ranges, problem: Problem) -> dict[str, str]:
    """In words, by name, each quantity of the problem that is outside its range; the farthest come first."""
    found = []
    for name, values in quantities_of(problem).items():
        # A quantity without a range belongs to a choice, such as a law, that is itself outside.
        if not (allowed := ranges.get(name) or ranges.get(name.partition(OF_MACHINE)[0])):
            continue
        if isinstance(allowed[0], str):
            if strangers := sorted(set(values) - set(allowed)):
                found.append((math.inf, name, f"{name} is {strangers[0]}, not {' or '.join(allowed)}"))
            continue
        distance, value = max((_distance(each, *allowed), each) for each in (min(values), max(values)))
        if distance > (0.0 if isinstance(value, int) else 1 - 1 / _SLACK):
            span = " to ".join(dict.fromkeys(map(_shown, allowed)))
            found.append((distance, name, f"{name} is {_shown(value)}, not {span}"))
    return {name: words for _, name, words in sorted(found, key=lambda cause: -cause[0])}


def ranges_of(sources: Iterable[Problems]) -> Ranges:
    """What these lists and generators of problems cover together."""
    return joined(_covered(_sample(source)) for source in sources)


@lru_cache(maxsize=16)
def ranges_of_environment(environment: str, sizes: tuple[int, ...]) -> Ranges:
    """`sizes` are the numbers of jobs, or none for the environment's own. The result is shared."""
    return ranges_of(generator_of(environment, jobs) for jobs in dict.fromkeys(sizes) or [None])


def joined(parts: Iterable[Ranges]) -> Ranges:
    """The least ranges that hold all these."""
    whole = defaultdict[str, list[Any]](list)
    for ranges in parts:
        for name, allowed in ranges.items():
            whole[name] += allowed
    return {name: _span(values) for name, values in whole.items()}


def digest_of(problems: Iterable[Problem]) -> str:
    return hashlib.sha256("".join(json.dumps(problem.to_dict()) for problem in problems).encode()).hexdigest()


def _sample(source: Problems) -> Iterable[Problem]:
    if not callable(source):
        return source
    count = min(max(_DRAWN_JOBS // len(example_of(source).jobs), _FEWEST_DRAWS), _DRAWS)
    return (draw_problem(source, seed) for seed in range(count))


def _covered(problems: Iterable[Problem]) -> Ranges:
    spans = defaultdict(list)
    for problem in problems:
        for name, values in quantities_met(problem).items():
            spans[name].append(_span(values))
    ranges = {}
    for name, own in spans.items():
        values = [value for span in own for value in span]
        if isinstance(values[0], float):
            lows, highs = zip(*own, strict=True)
            values = [_beyond(sorted(lows)), _beyond(sorted(highs, reverse=True))]
        ranges[name] = _span(values)
    return ranges


def _span(values: list[Any]) -> list[Any]:
    return sorted(set(values)) if isinstance(values[0], str) else [min(values), max(values)]


def _beyond(extremes: Sequence[float]) -> float:
    """As far past the first of these as that is past the end of their tail, to three digits."""
    first, inner = extremes[0], extremes[min((len(extremes) - 1) // 2, _TAIL)]
    if first == 0:  # few quantities can pass it
        return 0.0
    reach = first * (first / inner) if first > 0 and inner > 0 else 2 * first - inner
    return float(f"{min(reach, 1e300):.3g}")


def _distance(value: float, least: float, most: float) -> float:
    """0 inside, and else the difference from the nearer end, as a share of the larger of the two."""
    nearest = min(max(value, least), most)
    return 0.0 if value == nearest else abs(value - nearest) / max(abs(value), abs(nearest))


def _shown(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:.3g}"
