"""`report` and `render_report`. Every Airflow process loads this file, so its imports wait."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from airflow_schedopt.analysis.arguments import ScheduleLike
    from airflow_schedopt.model.project import Project
    from airflow_schedopt.report.result import ReportResult


def report(
    project: "Project",
    schedule: "ScheduleLike | None" = None,
    *,
    previous: "ScheduleLike | None" = None,
    tolerance: float = 0.05,
    time_limit: float = 10,
    seed: int = 0,
    workers: int | None = None,
    solved_from: "Project | None" = None,
) -> "ReportResult":
    """One self-contained page on the schedule's plan, as `html`. Without a schedule, solve for one.

    The page lists what changed since `previous`. `solved_from` is as in `check`. All the analyses
    share `time_limit`, and the page says what they did not reach.
    """
    from airflow_schedopt.report.analyses import analyse
    from airflow_schedopt.report.result import ReportResult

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
    return ReportResult.of(findings)


def render_report(
    project: "Project",
    schedule: "ScheduleLike | None" = None,
    *,
    previous: "ScheduleLike | None" = None,
    tolerance: float = 0.05,
    time_limit: float = 10,
    seed: int = 0,
    workers: int | None = None,
    solved_from: "Project | None" = None,
) -> str:
    """The `html` of `report`."""
    return report(
        project,
        schedule,
        previous=previous,
        tolerance=tolerance,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        solved_from=solved_from,
    ).html
