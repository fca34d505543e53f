"""Times and names as a page shows them."""

import math
from collections.abc import Callable
from datetime import date, datetime

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.project import Job, Link, Project
from airflow_schedopt.model.tasks import dag_id_of
from airflow_schedopt.model.words import chance, count, listing, up


def brief(clock: Clock, length: float, rounded: Callable[[float], int] = round) -> str:
    """A length of time to three digits. Rounding `up` or `down` keeps a proved figure true."""
    if length < 1e-9:
        return clock.span(0)
    if clock.time_unit == "seconds" and 60 <= length < 600:
        # Beside longer times, which have minutes, these would be hard to compare without.
        minutes, seconds = divmod(rounded(length), 60)
        return f"{minutes} min" + f" {seconds} s" * bool(seconds)
    scale = 10.0 ** max(0, 2 - math.floor(math.log10(length)))
    return clock.span(rounded(length * scale) / scale, rounded)


def terse(clock: Clock, length: float) -> str:
    """For a narrow column, in which it goes without saying that days are working ones."""
    return brief(clock, length).replace("working days", "d").replace("working day", "d")


def odds(fraction: float, samples: int | None) -> str:
    """A chance. A sampled one is given to a tenth of a percent, which is all that it knows."""
    return chance(round(fraction, 3) if samples else fraction, samples)


def display_name(project: Project, job: str) -> str:
    index = project.job_index.get(job)
    return job if index is None else project.jobs[index].name or job


def size(project: Project) -> str:
    jobs = count(len(project.jobs), "job")
    if project.dispatch == "priority":
        dags = {dag_id_of(job.id) for job in project.jobs} - {None}
        runs = f" · {count(len(project.runs), 'recorded run')}" * project.recorded
        return jobs + f" in {len(dags):,} DAGs" * (len(dags) > 1) + runs
    means = {"performer": len(project.performers), "resource": len(project.resources)}
    return " on ".join(
        filter(None, [jobs, " and ".join(count(n, noun) for noun, n in means.items() if n)])
    )


def uses(job: Job) -> str:
    return listing([name if n == 1 else f"{name} ({n})" for name, n in job.uses.items()])


def links(project: Project, job: Job) -> str:
    """Such as `dig, pour (SS + 2 d)`. The unusual ones come first, so they are never cut."""

    def worded(link: Link) -> str:
        name = display_name(project, link.job)
        lag = f" {'-' if link.lag < 0 else '+'} {terse(project.clock, abs(link.lag))}"
        return f"{name} ({link.type}{lag * bool(link.lag)})" if link != Link(link.job) else name

    return listing([worded(link) for link in sorted(job.after, key=lambda link: link.is_plain)])


def day(moment: date) -> str:
    return f"{moment.day} {moment:%b}"


def when(clock: Clock, offset: float, *, starting: bool = False) -> str:
    """A clock time, with its day if that is not the start's; without a start, the offset."""
    moment = clock.moment(offset, starting=starting)
    if moment is None or clock.start is None:
        return clock.span(offset)
    time = (
        f"{moment:%H:%M:%S}"
        if moment.second and _shows_seconds(clock, offset)
        else f"{moment:%H:%M}"
    )
    if moment.date() == clock.start.date() and clock.calendar is None:
        return time
    year = "" if moment.year == clock.start.year else f" {moment.year}"
    return f"{time} on {day(moment)}{year}"


def at(clock: Clock, offset: float) -> str:
    return f"{'after' if clock.moment(offset) is None else 'at'} {when(clock, offset)}"


def by(clock: Clock, offset: float) -> str:
    """As `when`, but a part of a minute counts as a whole one, so that "ends by" stays true."""
    moment = clock.moment(offset)
    if moment is None:
        return brief(clock, offset, up)
    if _shows_seconds(clock, offset):
        return when(clock, offset)
    return when(clock, offset + -moment.second % 60 / clock.unit_seconds)


def _shows_seconds(clock: Clock, offset: float) -> bool:
    return abs(offset) * clock.unit_seconds < (1200 if clock.time_unit == "seconds" else 600)


def timestamp(moment: datetime) -> str:
    return f"{day(moment)} {moment:%Y, %H:%M %Z}".rstrip()
