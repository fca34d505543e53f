"""Checks on what callers pass to the public functions."""

import math
from numbers import Real

from airflow_schedopt.model import values
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import BadValueError
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule


def require_project(project: object) -> None:
    if not isinstance(project, Project):
        raise InputError(f"expected a project from load_project, not {type(project).__name__}")


def require_schedule(schedule: object) -> None:
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"expected a schedule from solve or load_schedule, not {type(schedule).__name__}"
        )


def require_non_negative(**arguments: object) -> None:
    for name, value in arguments.items():
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not 0 <= float(value) < math.inf
        ):
            raise InputError(f"{name} must be a number, 0 or more, not {value!r}")


def length_of_time(name: str, value: object, clock: Clock) -> float:
    """A number in the project's unit, or text such as `90s`."""
    try:
        return values.span(value, clock.time_unit)
    except BadValueError as error:
        raise InputError(f"{name}: {error}") from None
