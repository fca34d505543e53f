"""What a report shows. Results that the UI also reads from a store are held as documents."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule

if TYPE_CHECKING:
    from airflow_schedopt.analysis.backtest.result import BacktestResult
    from airflow_schedopt.analysis.risk.result import RiskResult
    from airflow_schedopt.analysis.whatif.result import WhatIfResult

Document = Mapping[str, Any]


@dataclass(frozen=True)
class Findings:
    project: Project
    schedule: Schedule
    """Timed under the project's durations."""
    check: Document
    time_limit: float
    seed: int
    previous: Schedule | None = None
    obstacles: tuple[str, ...] = ()
    """Why the given plan cannot run. All else is then about the plan that replaces it."""
    table: Document | None = None
    drift: Document | None = None
    forecast: "RiskResult | None" = None
    today: "RiskResult | None" = None
    """On the same samples, under the project's own priorities. None if the plan has the same."""
    backtest: "BacktestResult | None" = None
    whatif: "WhatIfResult | None" = None
    not_reached: tuple[str, ...] = ()
    """The sections for which no time was left, in words."""

    @cached_property
    def risk(self) -> Document | None:
        """None when no duration is uncertain."""
        if self.forecast is None or self.forecast.method == "no_uncertainty":
            return None
        return self.forecast.to_dict()

    @property
    def verdict(self) -> str:
        """The check's, unless a later analysis has settled what it left open."""
        simulated = self.project.dispatch == "priority"
        if self.check["verdict"] != "unproven" or self.table is None or simulated:
            return str(self.check["verdict"])
        radii = [self.table["uniform"], *([self.drift["radius"]] if self.drift else [])]
        radii += [job[way] for job in self.table["jobs"] for way in ("grow", "shrink")]
        if any(radius["beaten_at"] == 0 for radius in radii):
            return "unstable"
        return "stable" if any(radius["status"] == "proved" for radius in radii) else "unproven"

    @property
    def lower_bound(self) -> float:
        return float(max(found["lower_bound"] for found in (self.check, self.table) if found))
