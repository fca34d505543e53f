"""What `whatif` finds, and the document it is stored as."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.gain import Aim, Prospect
from airflow_schedopt.model.schedule import FORMAT_VERSION


@dataclass(frozen=True, slots=True)
class DeliverableForecast(Prospect):
    id: str
    deadline: float | None


@dataclass(frozen=True, slots=True)
class SizeForecast(Prospect):
    """Of the project's end. Its `miss_probability` is the greatest of any deadline's."""

    size: int
    deliverables: tuple[DeliverableForecast, ...]


@dataclass(frozen=True, slots=True)
class Capacity:
    id: str
    kind: Literal["pool", "resource"]
    size: int
    """Today's."""
    enough: int | None
    """The least size found to meet all deadlines. None if none was, or there are none."""
    sizes: tuple[SizeForecast, ...]
    """Rising. Empty if the time ran out first."""


@dataclass(frozen=True, slots=True)
class Speedup:
    id: str
    """A job, or a mapped task with all of its instances."""
    duration: float
    """Its mean today."""
    saved: float
    """Of the result's `aim`, by halving it."""
    lateness_saved: float


@dataclass(frozen=True)
class WhatIfResult:
    project: str
    aim: Aim
    """What speed-ups are measured by: the makespan, or the mean end of the deliverables."""
    max_miss: float
    samples: int | None
    """For each size. None if nothing is sampled."""
    capacity: tuple[Capacity, ...]
    speedups: tuple[Speedup, ...] = field(repr=False)
    """The most time saved first."""
    warnings: tuple[str, ...]
    clock: Clock = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        def sized(forecast: SizeForecast) -> dict[str, Any]:
            deliverables = [asdict(item) for item in forecast.deliverables]
            return {"size": forecast.size, **asdict(forecast), "deliverables": deliverables}

        return {
            "format_version": FORMAT_VERSION,
            "project": self.project,
            "time_unit": self.clock.time_unit,
            "aim": self.aim,
            "max_miss": self.max_miss,
            "samples": self.samples,
            "capacity": [
                {name: getattr(pool, name) for name in ("id", "kind", "size", "enough")}
                | {"sizes": [sized(forecast) for forecast in pool.sizes]}
                for pool in self.capacity
            ],
            "speedups": [asdict(speedup) for speedup in self.speedups],
            "warnings": list(self.warnings),
        }
