"""Times and names as a page shows them."""

import math
from collections.abc import Callable
from datetime import datetime

from airflow_schedopt.model.clock import SECONDS_PER_UNIT, Clock
from airflow_schedopt.model.project import Project


def brief(clock: Clock, length: float, rounded: Callable[[float], int] = round) -> str:
    """A length of time to three digits. Rounding `up` or `down` keeps a proved figure true."""
    if length < 1e-9:
        return clock.span(0)
    scale = 10.0 ** max(0, 2 - math.floor(math.log10(length)))
    return clock.span(rounded(length * scale) / scale)


def display_name(project: Project, job: str) -> str:
    index = project.job_index.get(job)
    return job if index is None else project.jobs[index].name or job


def day(moment: datetime) -> str:
    return f"{moment.day} {moment:%b}"


def when(clock: Clock, offset: float) -> str:
    """A clock time, with its day if that is not the start's; without a start, the offset."""
    moment = clock.moment(offset)
    if moment is None or clock.start is None:
        return clock.span(offset)
    time = (
        f"{moment:%H:%M:%S}"
        if moment.second and _shows_seconds(clock, offset)
        else f"{moment:%H:%M}"
    )
    if moment.date() == clock.start.date():
        return time
    year = "" if moment.year == clock.start.year else f" {moment.year}"
    return f"{time} on {day(moment)}{year}"


def by(clock: Clock, offset: float) -> str:
    """As `when`, but a part of a minute counts as a whole one, so that "ends by" stays true."""
    moment = clock.moment(offset)
    if moment is None or _shows_seconds(clock, offset):
        return when(clock, offset)
    return when(clock, offset + -moment.second % 60 / SECONDS_PER_UNIT[clock.time_unit])


def _shows_seconds(clock: Clock, offset: float) -> bool:
    return clock.time_unit == "seconds" or abs(offset) * SECONDS_PER_UNIT[clock.time_unit] < 600


def timestamp(moment: datetime) -> str:
    return f"{day(moment)} {moment:%Y, %H:%M %Z}".rstrip()
