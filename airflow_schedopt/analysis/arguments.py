"""Checks on what callers pass to the public functions."""

import math
from collections.abc import Mapping
from numbers import Real
from os import PathLike
from typing import TypeAlias

from airflow_schedopt.formats.load import Source, load_schedule
from airflow_schedopt.model import values
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.document import json_safe
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.moments import Timeline
from airflow_schedopt.model.problems import BadValueError
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule

ScheduleLike: TypeAlias = Schedule | Source

DEFAULT_MAX_MISS = 0.1
"""The chance of a miss up to which a deadline counts as met, unless the caller says otherwise."""


def require_project(project: object) -> None:
    if not isinstance(project, Project):
        raise InputError(f"expected a project from load_project, not {type(project).__name__}")


def as_schedule(schedule: ScheduleLike) -> Schedule:
    if isinstance(schedule, Schedule):
        return schedule
    if not isinstance(schedule, str | PathLike | Mapping) and not hasattr(schedule, "read_bytes"):
        raise InputError(
            f"expected a schedule, or its path or document, not {type(schedule).__name__}"
        )
    return load_schedule(schedule)


def require_current(current: bool, project: Project, schedule: Schedule | None) -> None:
    if current and (schedule is not None or project.dispatch != "priority"):
        other = "a schedule as well" if schedule is not None else "a project with fixed plans"
        raise InputError(f"current asks about the priorities that jobs have today, and got {other}")


def require_non_negative(**arguments: object) -> None:
    for name, value in arguments.items():
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not 0 <= float(value) < math.inf
        ):
            raise InputError(f"{name} must be a number, 0 or more, not {value!r}")


def require_fraction(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be from 0 to 1, not {value!r}")


def moment(name: str, value: object, clock: Clock) -> float | None:
    """An offset from the start, read as a project file's moments are."""
    if value is None:
        return None
    try:
        return Timeline(clock).offset(json_safe(value, name))
    except BadValueError as error:
        raise InputError(f"{name}: {error}") from None


def length_of_time(name: str, value: object, clock: Clock) -> float:
    """A number in the project's unit, a timedelta, or text such as `90s`."""
    try:
        return values.span(json_safe(value, name), clock)
    except BadValueError as error:
        raise InputError(f"{name}: {error}") from None
