"""What `stability` returns. Changes are in the project's time unit, except the uniform one."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from airflow_schedopt.model.schedule import FORMAT_VERSION, Schedule


@dataclass(frozen=True, slots=True)
class Radius:
    """How far a change may go before the plan is beaten by more than the tolerance."""

    status: Literal["proved", "unproven", "not_reached", "simulated"]
    proved_until: float | None = 0.0
    """The plan is within the tolerance at every change up to this one. None: without limit."""
    beaten_at: float | None = None
    """A change at which a better schedule is known. None: never found beaten."""
    held_until: float | None = None
    """The last change tried at which no better priorities were found. Only when simulated."""
    at_risk_at: float | None = None
    """A change at which a deadline's chance of a miss is past the limit. Only when simulated."""
    at_risk: str | None = None
    """The deliverable with that deadline; None for the project's own."""

    def to_dict(self) -> dict[str, Any]:
        if self.status == "simulated":
            return asdict(self)
        return {key: getattr(self, key) for key in ("status", "proved_until", "beaten_at")}


@dataclass(frozen=True, slots=True)
class JobStability:
    id: str
    slack: float | None
    """How far the job may grow before the plan's end moves. None: the end never does."""
    grow: Radius
    shrink: Radius
    shrink_limit: float | None
    """Where shrinking ends, as the job's shortest time reaches zero. None: it cannot change."""
    searched: bool = True
    """False if the time ran out before better plans were sought for this job."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "slack": self.slack,
            "grow": self.grow.to_dict(),
            "shrink": self.shrink.to_dict(),
            "shrink_limit": self.shrink_limit,
            "searched": self.searched,
        }


@dataclass(frozen=True, slots=True)
class Segment:
    """A stretch of ε and the plan to use on it."""

    from_: float
    to: float | None
    """None: unbounded."""
    schedule: Schedule
    """Timed at `from_`."""
    proved: bool
    """Whether the plan is proved within the tolerance all along the stretch."""
    curve: tuple[tuple[float, float], ...] = field(repr=False)
    """Pairs of ε and the plan's makespan, over the whole map so that plans can be compared."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "from": self.from_,
            "to": self.to,
            "proved": self.proved,
            "schedule": self.schedule.to_dict(),
            "curve": [list(point) for point in self.curve],
        }


@dataclass(frozen=True)
class _Stability:
    tolerance: float
    schedule: Schedule
    """The given plan."""
    makespan: float
    """Of the given plan with no change."""
    lower_bound: float
    """No plan is shorter with no change."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "project": self.schedule.project,
            "time_unit": self.schedule.clock.time_unit if self.schedule.clock else None,
            "tolerance": self.tolerance,
            "makespan": self.makespan,
            "lower_bound": self.lower_bound,
            "schedule": self.schedule.to_dict(),
        }


@dataclass(frozen=True)
class StabilityTable(_Stability):
    uniform: Radius
    """As a fraction of every duration, each moving up or down independently."""
    jobs: tuple[JobStability, ...] = field(repr=False)
    """Most fragile first."""

    def to_dict(self) -> dict[str, Any]:
        jobs = [job.to_dict() for job in self.jobs]
        return {**super().to_dict(), "uniform": self.uniform.to_dict(), "jobs": jobs}


@dataclass(frozen=True)
class StabilityMap(_Stability):
    perturb: tuple[str, ...]
    """What grows by ε, each as `JOB` or `JOB@PERFORMER`."""
    up_to: float | None
    radius: Radius
    segments: tuple[Segment, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "perturb": list(self.perturb),
            "up_to": self.up_to,
            "radius": self.radius.to_dict(),
            "segments": [segment.to_dict() for segment in self.segments],
        }
