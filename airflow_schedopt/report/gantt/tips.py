"""What a job's bar says when pointed at."""

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import ScheduledJob
from airflow_schedopt.model.words import listing
from airflow_schedopt.report import words


def tip(project: Project, job: ScheduledJob, *, critical: bool) -> str:
    clock, name = project.clock, words.display_name(project, job.id)
    written = project.jobs[project.job_index[job.id]]
    lines = [name if name == job.id else f"{name} ({job.id})"]
    if job.takes_time:
        times = f"{words.when(clock, job.start, starting=True)} to {words.when(clock, job.end)}"
        lines.append(f"{times}, {words.brief(clock, job.end - job.start)}")
    else:
        lines.append(f"milestone at {words.when(clock, job.end)}")
    if job.team and project.dispatch == "fixed":
        members = [
            f"{member} (from {words.when(clock, job.joins[member], starting=True)})"
            if member in job.joins
            else member
            for member in job.team
        ]
        lines.append(f"by {listing(members, 8)}")
    if written.uses:
        lines.append(f"uses {words.uses(written)}")
    if not all(link.is_plain for link in written.after):
        lines.append(f"after {words.links(project, written)}")
    if job.priority is not None and job.takes_time:
        lines.append(f"priority {job.priority:,}")
    if job.state != "planned":
        lines.append(job.state)
    if critical:
        lines.append("on the critical chain")
    return "\n".join(lines)
