"""Airflow's priorities: what a task's weight and rule come to, and who set them."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from airflow_schedopt.dispatch.weights import summed_weights

_RULES = ("downstream", "upstream", "absolute")
_MARK = re.compile(r"Its priority follows a plan\. Without it: weight (-?\d+), rule `([^`]+)`\.")


class Weight(NamedTuple):
    number: int = 1
    rule: str = "downstream"

    @classmethod
    def of(cls, number: float | None, rule: object) -> "Weight":
        """Airflow gives a rule as a name, an enum, a strategy or the path of its class."""
        named = getattr(rule, "value", rule) or _RULES[0]
        text = named if isinstance(named, str) else type(named).__qualname__
        own = re.search(r"(?:^|\.)_(\w+)PriorityWeightStrategy$", text)
        return cls(1 if number is None else int(number), own[1].lower() if own else text)

    @property
    def is_custom(self) -> bool:
        return self.rule not in _RULES

    @property
    def mark(self) -> str:
        """For the task's documentation, the one place where the API shows what a plan replaced."""
        return f"Its priority follows a plan. Without it: weight {self.number}, rule `{self.rule}`."

    def unplanned(self, documentation: str | None) -> "Weight":
        found = _MARK.search(documentation or "")
        return Weight(int(found[1]), found[2]) if found else self


def effective(
    weights: Mapping[str, Weight], downstream: Mapping[str, Collection[str]]
) -> dict[str, int]:
    """What the scheduler sorts by. A custom rule is taken as absolute."""
    numbers = {task: weight.number for task, weight in weights.items()}
    below = {task: [other for other in downstream[task] if other in weights] for task in weights}
    above: dict[str, list[str]] = {task: [] for task in weights}
    for task, others in below.items():
        for other in others:
            above[other].append(task)
    priorities = dict(numbers)
    for rule, relatives in (("downstream", below), ("upstream", above)):
        if ruled := [task for task, weight in weights.items() if weight.rule == rule]:
            sums = summed_weights(relatives, numbers)
            priorities |= {task: sums[task] for task in ruled}
    return priorities


def authored(weights: Mapping[str, Weight]) -> set[str]:
    """The tasks whose priority somebody chose. A rule that a whole DAG shares is only a habit."""
    shared = len({weight.rule for weight in weights.values()}) == 1
    return {
        task
        for task, weight in weights.items()
        if weight.number != 1 or weight.is_custom or not (shared or weight.rule == _RULES[0])
    }
