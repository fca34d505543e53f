"""What a plan's priorities are expected to gain over today's. It is stored with the plan."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from airflow_schedopt.model.clock import Clock

Aim = Literal["lateness", "deliverables", "makespan"]
"""Total lateness, the mean end of the deliverables, or the end of the last job."""
AIMS: tuple[Aim, ...] = get_args(Aim)
AIM_IN_WORDS = {
    "lateness": "total lateness",
    "deliverables": "mean end of the deliverables",
    "makespan": "makespan",
}


@dataclass(frozen=True, slots=True)
class Prospect:
    """When something may end."""

    mean: float
    p50: float
    p80: float
    p95: float
    miss_probability: float | None
    """None without a deadline."""


@dataclass(frozen=True, slots=True)
class Shift:
    """One end under today's priorities and under the plan's."""

    id: str | None
    """A deliverable, or None for the whole project."""
    deadline: float | None
    current: Prospect
    planned: Prospect


@dataclass(frozen=True, slots=True)
class Gain:
    """Measured on samples that no choice of priorities was made on."""

    aim: Aim
    """The first aim that the plan changes, or the project's first if it changes none."""
    current: float
    planned: float
    low: float
    high: float
    """With `low`, the 95% confidence interval of `saved`."""
    samples: int | None
    """None when every scenario was run, which leaves no sampling error."""
    end: Shift
    deliverables: tuple[Shift, ...]

    @property
    def saved(self) -> float:
        return self.current - self.planned

    def summary(self, clock: Clock) -> str:
        aim, span = AIM_IN_WORDS[self.aim], clock.span
        if self.saved <= 0:
            return (
                "There is nothing to gain: no priorities were found that beat today's. "
                f"The expected {aim} is {span(self.planned)}."
            )
        saved = span(self.saved)
        if self.samples is not None:
            saved += f" (95% interval: {span(self.low)} to {span(self.high)})"
        return (
            f"These priorities cut the expected {aim} from {span(self.current)} to "
            f"{span(self.planned)}, a gain of {saved} over today's."
        )

    def to_dict(self) -> dict[str, Any]:
        deliverables = [asdict(shift) for shift in self.deliverables]
        return asdict(self) | {"saved": self.saved, "deliverables": deliverables}
