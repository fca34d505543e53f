"""The HTML report. Only `render_report` searches, so that the UI can draw without the solver."""

from typing import TYPE_CHECKING

from airflow_schedopt.model.project import Project

if TYPE_CHECKING:
    from airflow_schedopt.analysis.arguments import ScheduleLike

__all__ = ["render_report"]


def render_report(
    project: Project,
    schedule: "ScheduleLike | None" = None,
    *,
    previous: "ScheduleLike | None" = None,
    tolerance: float = 0.05,
    time_limit: float = 10,
    seed: int = 0,
    workers: int | None = None,
    solved_from: Project | None = None,
) -> str:
    """One self-contained HTML page on the schedule's plan. Without a schedule, solve for one.

    The page lists what changed since `previous`. `solved_from` is as in `check`. All the analyses
    share `time_limit`, and the page says what they did not reach.
    """
    from airflow_schedopt.report.analyses import analyse
    from airflow_schedopt.report.page import report_page

    findings = analyse(
        project,
        schedule,
        previous=previous,
        tolerance=tolerance,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        solved_from=solved_from,
    )
    return report_page(findings)
