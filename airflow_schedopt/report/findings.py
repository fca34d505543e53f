"""What a report shows. Results are held as their documents, as the UI reads them from a store."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule

Document = Mapping[str, Any]


@dataclass(frozen=True)
class Findings:
    project: Project
    schedule: Schedule
    """Timed under the project's durations."""
    check: Document
    time_limit: float
    seed: int
    previous_makespan: str | None = None
    """In words, since that plan may have had another time unit."""
    obstacles: tuple[str, ...] = ()
    """Why the given plan cannot run. All else is then about the plan that replaces it."""
    table: Document | None = None
    drift: Document | None = None
    risk: Document | None = None
    """None when no duration is uncertain."""
    not_reached: str | None = None
    """The first analysis for which no time was left, in words."""

    @property
    def verdict(self) -> str:
        """The check's, unless a later analysis has settled what it left open."""
        if self.check["verdict"] != "unproven" or self.table is None:
            return str(self.check["verdict"])
        radii = [self.table["uniform"], *([self.drift["radius"]] if self.drift else [])]
        radii += [job[way] for job in self.table["jobs"] for way in ("grow", "shrink")]
        if any(radius["beaten_at"] == 0 for radius in radii):
            return "unstable"
        return "stable" if any(radius["status"] == "proved" for radius in radii) else "unproven"

    @property
    def lower_bound(self) -> float:
        return float(max(found["lower_bound"] for found in (self.check, self.table) if found))
