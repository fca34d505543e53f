"""Chooses the weights that give a DAG's tasks a plan's priorities, and keep its standing."""

from collections.abc import Callable, Collection, Mapping, Sequence
from graphlib import TopologicalSorter
from statistics import median_low

from airflow_schedopt.formats.airflow.weights import Weight, authored, effective

_FEW_TASKS = 8
"""So many can each have a level of their own without the DAG's losing its standing."""
_NEAR = 0.1
_CROWDED = 20
"""Below this, DAGs that the plan does not know have nearly every number."""


class Weights:
    """A DAG's weights before the plan."""

    def __init__(
        self, own: Mapping[str, Weight], downstream: Mapping[str, Collection[str]], override: bool
    ) -> None:
        self.own, self.downstream = own, downstream
        self.today = effective(own, downstream)
        self.kept = set() if override else authored(own)

    def keep_what_inherits(self) -> None:
        """A weight of 1,000 also hurries the tasks that lead to it, which is part of its point."""
        plain = {t: w._replace(number=1) if t in self.kept else w for t, w in self.own.items()}
        without = effective(plain, self.downstream)
        self.kept |= {task for task in self.own if without[task] != self.today[task]}

    def overrules(self, task: str, planned: int) -> bool:
        """Whether a kept weight is against the plan. An earlier plan may have moved its sum."""
        today = self.today[task]
        near = _as_good(planned, today, ()) and abs(today - planned) <= abs(planned)
        return task in self.kept and not near

    def for_order(
        self, order: Sequence[str], makespan: Callable[[Mapping[str, int]], float] | None
    ) -> dict[str, int]:
        """Priorities for a fixed plan's order, none of them above the highest that it has today.

        Numbers from N down to 1 would lift a wide DAG over its neighbours, and N numbers from
        today's highest down would sink it. So tasks share as few levels as cost no time.
        """
        tasks = [task for task in order if task not in self.kept]
        values = sorted({self.today[task] for task in tasks}, reverse=True)

        def on(levels: int) -> dict[str, int]:
            scale = [*values, *range(values[-1] - 1, values[-1] - 1 - levels, -1)]
            return {task: scale[rank * levels // len(tasks)] for rank, task in enumerate(tasks)}

        if len(tasks) <= _FEW_TASKS:
            return on(len(tasks)) if tasks else {}
        if makespan is None:
            return on(max(len(values), _FEW_TASKS))
        best, levels = makespan(on(len(tasks))), len(values)
        while levels < len(tasks) and makespan(on(levels)) > 1.005 * best:
            levels *= 2
        return on(min(levels, len(tasks)))

    def changes(
        self, planned: Mapping[str, int], rivals: Collection[int] = ()
    ) -> dict[str, Weight]:
        """The weights to set. `rivals` are the priorities of the whole plan."""
        steered = {t: p for t, p in planned.items() if t in self.own and t not in self.kept}
        numbers = steered | self._for_strangers(steered)
        changed = {task: Weight(number, "absolute") for task, number in numbers.items()}
        # A kept weight that adds up its relatives' would move with them. Followers come first.
        kept = [t for t in TopologicalSorter(self.downstream).static_order() if t in self.kept]
        now = effective({**self.own, **changed}, self.downstream)
        for task in kept:
            own, today = self.own[task], self.today[task]
            if not own.is_custom and not _as_good(now[task], today, {*rivals, *numbers.values()}):
                keeps_number = _as_good(own.number, today, rivals)
                changed[task] = Weight(own.number if keeps_number else today, "absolute")
                now = effective({**self.own, **changed}, self.downstream)
        return changed

    def _for_strangers(self, steered: Mapping[str, int]) -> dict[str, int]:
        """A task that the plan lacks is as urgent as its followers, or else moves with its DAG."""
        shift = median_low([number - self.today[task] for task, number in steered.items()] or [0])
        found: dict[str, int] = {}
        for task in TopologicalSorter(self.downstream).static_order() if steered else ():
            if task not in steered and task not in self.kept:
                later = (found.get(t, steered.get(t, self.today[t])) for t in self.downstream[task])
                found[task] = max(later, default=self.today[task] + shift)
        return found


def _as_good(number: int, wanted: int, rivals: Collection[int]) -> bool:
    low, high = sorted((number, wanted))
    passes = low < _CROWDED or any(low <= rival <= high and rival != wanted for rival in rivals)
    return high - low <= abs(wanted) * (_NEAR if passes else 1)
