"""What `report` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.origin import replay_warning
from airflow_schedopt.model.schedule import FORMAT_VERSION
from airflow_schedopt.report.answer import answer
from airflow_schedopt.report.findings import Findings
from airflow_schedopt.report.page import report_page

if TYPE_CHECKING:
    from airflow_schedopt.analysis.risk.result import DeliverableRisk


@dataclass(frozen=True)
class ReportResult:
    summary: str
    """The sentences with which the page opens."""
    deliverables: tuple["DeliverableRisk", ...]
    """As `risk` gives them for the same plan."""
    warnings: tuple[str, ...]
    html: str = field(repr=False)
    clock: Clock = field(repr=False)

    @classmethod
    def of(cls, findings: Findings) -> Self:
        project = findings.project
        deliverables = findings.forecast.deliverables if findings.forecast else ()
        warnings = tuple(filter(None, [replay_warning(project)]))
        return cls(answer(findings), deliverables, warnings, report_page(findings), project.clock)

    def to_dict(self) -> dict[str, Any]:
        """All but the page."""
        return {
            "format_version": FORMAT_VERSION,
            "summary": self.summary,
            "time_unit": self.clock.time_unit,
            "deliverables": [item.to_dict(self.clock) for item in self.deliverables],
            "warnings": list(self.warnings),
        }
