"""A DAG's deadline: a time of day in its own time zone, or a time after its run is due."""

import re
from collections.abc import Collection, Mapping
from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import TypeAlias

from airflow_schedopt.model import moments, values
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.origin import DagOrigin
from airflow_schedopt.model.problems import BadValueError, show, suggestion

Deadline: TypeAlias = str | timedelta | None

_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?")
_FIXED_ZONE = re.compile(r"[+-][0-9]{2}:[0-9]{2}")


def check_deadline(deadline: object) -> str | float | None:
    """The deadline as a project keeps it: a time of day, or seconds."""
    if deadline is None:
        return None
    seconds = deadline.total_seconds() if isinstance(deadline, timedelta) else 0.0
    if isinstance(deadline, str):
        text = deadline.strip()
        if _TIME_OF_DAY.fullmatch(text):
            return text
        # A bare number could be an hour of the day, and 25:00 is a mistake more often than a span.
        if ":" not in text and not values.is_number(text):
            try:
                seconds = values.span(text, "seconds")
            except BadValueError:
                seconds = 0.0
    if seconds <= 0:
        raise InputError(
            f"{show(deadline)} is not a deadline; give a time of day such as 06:00, or a time "
            "after the run is due such as 90m"
        )
    return seconds


def checked_deadlines(
    deadlines: Mapping[str, Deadline], dag_ids: Collection[str]
) -> dict[str, str | float]:
    if not isinstance(deadlines, Mapping):
        raise InputError(f"deadlines must map DAG ids to times, not {show(deadlines)}")
    for dag_id in deadlines:
        if dag_id not in dag_ids:
            hint = suggestion(str(dag_id), dag_ids)
            raise InputError(f"a deadline is for {show(dag_id)}, which is not imported{hint}")
    return {name: due for name, given in deadlines.items() if (due := check_deadline(given))}


def deadline_after(due: float, deadline: str | float, zone: str) -> float:
    """The first such moment after `due`. Both are seconds since 1970."""
    if not isinstance(deadline, str):
        return due + deadline
    if (match := _TIME_OF_DAY.fullmatch(deadline)) is None:
        raise InputError(f"the deadline {show(deadline)} is not a time of day such as 06:00")
    hour, minute, second = (int(part or 0) for part in match.groups())
    local = datetime.fromtimestamp(due, zone_named(zone))
    days = (local.date() + timedelta(days) for days in range(3))
    times = (datetime.combine(day, time(hour, minute, second), local.tzinfo) for day in days)
    return next(moment.timestamp() for moment in times if moment.timestamp() > due)


def deadline_of(about: DagOrigin, night: float, due: float) -> float:
    """A run that another DAG starts after the time of day is late, and not due the next day."""
    by_night = isinstance(about.deadline, str) and about.started_by == "dag"
    return deadline_after(night if by_night else due, about.deadline or 0.0, about.timezone)


def zone_named(name: str | None) -> tzinfo:
    """Airflow gives a zone's name or its offset, sometimes inside the name of a class."""
    if fixed := _FIXED_ZONE.search(name or ""):
        return datetime.strptime(fixed[0], "%z").tzinfo or UTC
    try:
        return moments.timezone(re.sub(r"Timezone\('(.+)'\)", r"\1", name or "UTC"))
    except BadValueError:
        raise InputError(f"this machine does not know the time zone {show(name)}") from None
