"""What a risk analysis finds, and the document it is stored as."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.duration import Method
from airflow_schedopt.model.schedule import FORMAT_VERSION, Schedule


@dataclass(frozen=True, slots=True)
class Statistics:
    """Of the time at which a plan ends, counted from the project's start."""

    mean: float
    variance: float
    p50: float
    p80: float
    p95: float
    cvar95: float
    """The mean of the worst 5% of outcomes."""
    miss_probability: float | None
    """None without a deadline."""

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Statistics.__slots__}


@dataclass(frozen=True, slots=True)
class JobRisk:
    id: str
    criticality: float
    """The chance that a small delay to the job delays the end."""
    sensitivity: float
    """The correlation of its duration with the end; 0 if either does not vary."""


@dataclass(frozen=True, slots=True)
class Bin:
    """The chance of ending from `start` to `end`. They are equal for a single exact outcome."""

    start: float
    end: float
    probability: float


@dataclass(frozen=True, slots=True)
class Breach:
    key: Literal["max_miss", "max_p95", "max_variance"]
    text: str
    deliverable: str | None = None
    """None for the project's own end."""

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


@dataclass(frozen=True, slots=True)
class DeliverableRisk(Statistics):
    id: str
    deadline: float | None
    sampling_error: Statistics | None = field(repr=False)

    def to_dict(self, clock: Clock | None = None) -> dict[str, Any]:
        document = {"id": self.id, "deadline": self.deadline, **Statistics.to_dict(self)}
        document["sampling_error"] = self.sampling_error and self.sampling_error.to_dict()
        return _dated(document, clock or Clock())


@dataclass(frozen=True, slots=True)
class FrontPlan(Statistics):
    schedule: Schedule = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {**Statistics.to_dict(self), "schedule": self.schedule.to_dict()}


@dataclass(frozen=True, slots=True)
class Choice(Statistics):
    """How the chosen plan fares, and why it was chosen."""

    rule: str
    """In words, such as `the least chance of a miss`."""
    improves: bool
    """Whether it beats the given plan under the rule, by more than the sampling error."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, slots=True)
class RiskResult(Statistics):
    """The statistics, `jobs` and `breaches` are those of the given plan, `schedule`."""

    method: Method
    samples: int | None
    """None unless simulated."""
    sampling_error: Statistics | None
    """Half the width of each statistic's 95% confidence interval. None unless simulated."""
    correlation: float
    deadline: float | None
    chain_risk: float
    jobs: tuple[JobRisk, ...] = field(repr=False)
    histogram: tuple[Bin, ...] = field(repr=False)
    breaches: tuple[Breach, ...]
    warnings: tuple[str, ...]
    schedule: Schedule = field(repr=False)
    front: tuple[FrontPlan, ...] | None = field(default=None, repr=False)
    """By rising mean and falling variance. It and the next three are None unless asked for."""
    front_complete: bool | None = None
    """Whether every plan was tried."""
    chosen: Schedule | None = field(default=None, repr=False)
    choice: Choice | None = None
    deliverables: tuple[DeliverableRisk, ...] = ()

    @property
    def drivers(self) -> tuple[JobRisk, ...]:
        """The jobs that move the end, strongest first: the rows of a tornado chart.

        Sensitivity alone would also rank a job that is never critical but slows with one that is.
        """
        moving = [job for job in self.jobs if job.criticality * job.sensitivity != 0]
        return tuple(sorted(moving, key=lambda job: -abs(job.criticality * job.sensitivity)))

    def to_dict(self) -> dict[str, Any]:
        clock = self.schedule.clock or Clock()
        document: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "project": self.schedule.project,
            "time_unit": clock.time_unit,
            "method": self.method,
            "samples": self.samples,
            "correlation": self.correlation,
            "deadline": self.deadline,
            **Statistics.to_dict(self),
            "chain_risk": self.chain_risk,
            "sampling_error": self.sampling_error and self.sampling_error.to_dict(),
        }
        document = _dated(document, clock)
        document["deliverables"] = [item.to_dict(clock) for item in self.deliverables]
        document["breaches"] = [breach.to_dict() for breach in self.breaches]
        document["warnings"] = list(self.warnings)
        document["jobs"] = [asdict(job) for job in self.jobs]
        document["drivers"] = [job.id for job in self.drivers]
        document["histogram"] = [asdict(bar) for bar in self.histogram]
        document["schedule"] = self.schedule.to_dict()
        if self.front is not None and self.chosen is not None and self.choice is not None:
            document["front"] = [plan.to_dict() for plan in self.front]
            document["front_complete"] = self.front_complete
            document["chosen"] = self.chosen.to_dict()
            document["choice"] = self.choice.to_dict()
        return document


def _dated(document: dict[str, Any], clock: Clock) -> dict[str, Any]:
    """With a timestamp for each time, where the project has a start."""
    if clock.start is None:
        return document
    return document | {
        f"{name}_at": None if document[name] is None else clock.timestamp(document[name])
        for name in ("deadline", "mean", "p50", "p80", "p95", "cvar95")
    }
