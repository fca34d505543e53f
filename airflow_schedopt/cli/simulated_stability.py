"""The stability of priorities, as a terminal shows it."""

from collections.abc import Callable

from airflow_schedopt.analysis.stability.results import Radius, StabilityMap, StabilityTable
from airflow_schedopt.cli import terminal
from airflow_schedopt.model.clock import readable
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.words import percent


def show_simulated(project: Project, result: StabilityMap | StabilityTable, limit: float) -> None:
    """`limit` is the chance of a miss past which a deadline is at risk."""
    dated = project.has_deadlines
    if isinstance(result, StabilityMap):
        grown = " and ".join(result.perturb)
        terminal.say(*_sentences(f"{grown} may grow", result.radius, project.clock.span, dated))
    else:
        _show_table(project, result, dated)
        terminal.say(*_sentences("All jobs may grow", result.uniform, percent, dated))
    risk = f" A deadline is at risk past a {percent(limit)} chance of a miss." * dated
    terminal.say(
        "",
        "These figures are simulated, not proved. Priorities should change when others that were",
        f"tried beat them by more than {percent(result.tolerance)}.{risk}",
    )
    radius = result.radius if isinstance(result, StabilityMap) else result.uniform
    deadlines = [project.deadline, *(job.deadline for job in project.deliverables)]
    if radius.at_risk_at != 0 and sum(at is not None for at in deadlines) > 1:
        terminal.say("Any deadline that is at risk already is left out; `schedopt risk` has those.")


def _show_table(project: Project, result: StabilityTable, dated: bool) -> None:
    def figure(amount: float | None) -> str:
        return "not found" if amount is None else readable(amount)

    searched = [job for job in result.jobs if job.searched]
    headers = ["Job", "Slack", "Change priorities at", "At risk at", "Deadline"][
        : 5 if dated else 3
    ]
    rows = [
        [
            job.id,
            "-" if job.slack is None else readable(job.slack),
            figure(job.grow.beaten_at),
            figure(job.grow.at_risk_at),
            "-" if job.grow.at_risk_at is None else job.grow.at_risk or "(all jobs)",
        ][: len(headers)]
        for job in searched
    ]
    terminal.table(headers, rows, right={1, 2, 3})
    unit = project.clock.time_unit
    terminal.say("", f"In {unit} added to one job at a time, most fragile first.")
    terminal.say("Past its slack a job moves an end or, with uncertain durations, does so by 1%.")
    if missed := len(result.jobs) - len(searched):
        terminal.say(f"The time ran out before the {missed:,} least critical jobs were reached.")


def _sentences(
    subject: str, radius: Radius, size: Callable[[float], str], dated: bool
) -> list[str]:
    held = size(radius.held_until or 0.0)
    if radius.beaten_at == 0:
        lines = ["Other priorities are better already. Solve again."]
    elif radius.beaten_at is None:
        lines = [f"{subject} by {held}, the most that was tried, with the same priorities."]
    else:
        lines = [f"{subject} by {held} before the priorities should change."]
    deadline = "The deadline" + (f" of {radius.at_risk}" if radius.at_risk else "")
    if radius.at_risk_at == 0:
        lines.append(f"{deadline} is at risk already.")
    elif radius.at_risk_at is not None:
        lines.append(f"{deadline} is at risk at a growth of {size(radius.at_risk_at)}.")
    elif dated:
        lines.append("No such growth was found to put a deadline at risk that is safe today.")
    return lines
