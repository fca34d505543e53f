"""What `apply_plan` did, and how it says so."""

from dataclasses import dataclass

from airflow_schedopt.model.clock import Clock, readable
from airflow_schedopt.model.gain import Shift
from airflow_schedopt.model.words import count, listing

_MOST_NAMED = 12


@dataclass(frozen=True)
class AppliedPlan:
    """The makespans are in `time_unit`, and None when unknown."""

    applied: bool
    notes: tuple[str, ...] = ()
    version: int | None = None
    time_unit: str | None = None
    planned_makespan: float | None = None
    expected_makespan: float | None = None
    """The DAG's end under a simulated scheduler that follows the new priorities."""
    default_makespan: float | None = None
    """The same with the priorities that the DAG had."""
    ends: tuple[Shift, ...] = ()
    """Each deliverable of a plan of priorities, before and after. In a joint plan, each DAG."""
    dag_id: str | None = None
    is_fixed: bool = True

    def __str__(self) -> str:
        others = sorted(self._others, key=lambda end: end.current.mean - end.planned.mean)
        moves = [
            f"{end.id} {self._span(end.current.mean)} to {self._span(end.planned.mean)}"
            + " (later)" * _is_later(end)
            for end in others
        ]
        return self._headline + f" Other ends: {listing(moves, _MOST_NAMED)}." * bool(moves)

    @property
    def documentation(self) -> str:
        """It names no other DAG, since the reader may not be allowed to know of them."""
        later = sum(map(_is_later, self._others))
        joint = f" Of {count(len(self._others), 'other end')} in the plan, {later} will be later."
        return self._headline + joint * bool(self._others)

    @property
    def _others(self) -> list[Shift]:
        return [end for end in self.ends if end.id != self.dag_id]

    @property
    def _headline(self) -> str:
        if not self.applied:
            return "No plan is applied, and the DAG runs as before."
        plan = "a plan" if self.version is None else f"version {self.version} of the plan"
        expected, default = self.expected_makespan, self.default_makespan
        if expected is None or default is None:
            return f"Priorities follow {plan}."
        text = f"Priorities follow {plan}: expect {self._span(expected)}"
        if self.is_fixed:
            return (
                f"{text}, against {self._span(default)} in the default order. "
                f"The plan itself takes {self._span(self.planned_makespan or 0)}."
            )
        return (
            f"{text}, {'as' if expected == default else f'against {self._span(default)}'} before."
        )

    def _span(self, value: float) -> str:
        return Clock(self.time_unit).span(value) if self.time_unit else readable(value)


def _is_later(end: Shift) -> bool:
    return end.planned.mean > end.current.mean * 1.005
