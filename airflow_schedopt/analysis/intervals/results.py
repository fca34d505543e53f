"""What `intervals` returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from airflow_schedopt.model.schedule import FORMAT_VERSION, Schedule

Durations = Mapping[str, Any]
"""In the form of an estimates file's `durations`."""


@dataclass(frozen=True, slots=True)
class Candidate:
    """A plan that may be optimal somewhere in the box."""

    schedule: Schedule
    makespan_min: float
    makespan_max: float
    witness: Durations | None = field(repr=False)
    """Durations at which no listed plan is shorter, if any were found."""
    witness_proved: bool
    """Whether no plan at all is shorter there."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "makespan_min": self.makespan_min,
            "makespan_max": self.makespan_max,
            "witness": None if self.witness is None else dict(self.witness),
            "witness_proved": self.witness_proved,
            "schedule": self.schedule.to_dict(),
        }


@dataclass(frozen=True, slots=True)
class GivenPlan:
    schedule: Schedule
    makespan_min: float
    makespan_max: float
    worst_regret_at_least: float
    """Shown at some durations in the box."""
    worst_regret_at_most: float | None
    """Proved for the whole box. None: no bound, as when the best case takes no time."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "makespan_min": self.makespan_min,
            "makespan_max": self.makespan_max,
            "worst_regret_at_least": self.worst_regret_at_least,
            "worst_regret_at_most": self.worst_regret_at_most,
            "schedule": self.schedule.to_dict(),
        }


@dataclass(frozen=True)
class IntervalsResult:
    ranges: int
    """How many durations are not fixed."""
    best_case: float
    """The shortest makespan found with every duration at its minimum."""
    best_case_bound: float
    """No plan is shorter there. It equals `best_case` when that is proved."""
    worst_case: float
    """The shortest makespan found with every duration at its maximum."""
    worst_case_bound: float
    given: GivenPlan
    dominant: Schedule | None
    """Proved optimal throughout the box."""
    complete: bool
    """Whether at every point of the box one listed plan is optimal."""
    schedules: tuple[Candidate, ...] = field(repr=False)
    """Those with a witness first, and among them the most often best."""
    _shortest_at: Callable[[Durations], Sequence[int]] = field(repr=False, compare=False)

    def best_at(self, durations: Durations) -> tuple[Candidate, ...]:
        """The candidates whose region holds these durations: no listed plan is shorter there.

        Durations that are not named keep their mean.
        """
        return tuple(self.schedules[index] for index in self._shortest_at(durations))

    def to_dict(self) -> dict[str, Any]:
        schedule = self.given.schedule
        return {
            "format_version": FORMAT_VERSION,
            "project": schedule.project,
            "time_unit": schedule.clock.time_unit if schedule.clock else None,
            "ranges": self.ranges,
            "best_case": self.best_case,
            "best_case_bound": self.best_case_bound,
            "worst_case": self.worst_case,
            "worst_case_bound": self.worst_case_bound,
            "given": self.given.to_dict(),
            "dominant": None if self.dominant is None else self.dominant.to_dict(),
            "complete": self.complete,
            "schedules": [candidate.to_dict() for candidate in self.schedules],
        }
