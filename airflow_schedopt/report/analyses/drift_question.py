"""Which job the report maps along ε, and what the table of jobs learns from that map."""

from typing import Any

from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.report.findings import Document


def carry_over(drift: Document, table: Document) -> None:
    """The map has longer for its one job than the table had, and the two must not disagree."""
    found = drift["radius"]
    for row in table["jobs"]:
        if [row["id"]] == drift["perturb"] and (grow := row["grow"])["beaten_at"] is not None:
            if found["beaten_at"] is not None:
                grow["beaten_at"] = min(grow["beaten_at"], found["beaten_at"])
            if found["status"] == "proved" and found["proved_until"] >= grow["proved_until"]:
                grow.update(status="proved", proved_until=found["proved_until"])


def drift_question(table: Document, schedule: Schedule) -> dict[str, Any] | None:
    """The job whose growth beats the plan soonest, and a range that shows what follows."""
    jobs = [job for job in table["jobs"] if job["shrink_limit"] is not None]
    remaining = schedule.makespan - schedule.now
    if not jobs or remaining <= 0:
        return None
    growths = {job["id"]: at for job in jobs if (at := job["grow"]["beaten_at"]) is not None}
    if growths:
        name = min(growths, key=growths.__getitem__)
        reach = max(3 * growths[name], remaining / 4)
    else:
        # Where slowing a job for everyone beats no plan, slowing it for one performer still may.
        tight = {job["id"] for job in jobs if job["slack"] == 0} or {jobs[0]["id"]}
        job = max((j for j in schedule.jobs if j.id in tight), key=lambda j: j.end - j.start)
        name, reach = "@".join([job.id, *job.team[:1]]), remaining
    return {"perturb": [name], "up_to": float(f"{reach:.2g}")}
