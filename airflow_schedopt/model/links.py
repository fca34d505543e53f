"""Reads the links between jobs, and checks that they lead somewhere and never in a circle."""

import re
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import get_args

from airflow_schedopt.model import values
from airflow_schedopt.model.problems import BadValueError, Fields, Problems, show
from airflow_schedopt.model.project import Job, Link, LinkType

LINK_KEYS = ("job", "type", "lag")
LINK_TYPES: tuple[LinkType, ...] = get_args(LinkType)
_MAX_CYCLES = 5
_MAX_CYCLE_SHOWN = 40


def read_links(fields: Fields, unit: values.Unit) -> tuple[Link, ...]:
    lags: dict[tuple[str, LinkType], float] = {}
    for entry in fields.get("after", values.one_or_more, ()):
        if type(entry) is str and entry.strip():
            lags[entry, "FS"] = max(0.0, lags.get((entry, "FS"), 0.0))
            continue
        written = entry if isinstance(entry, Mapping) else {"job": entry}
        link = Fields(fields.problems, written, f"{fields.where}: after", fields.place("after"))
        earlier = link.only(LINK_KEYS).require("job", values.identifier)
        kind = link.get("type", _link_type, LINK_TYPES[0])
        lag = link.get("lag", lambda value: _lag(value, unit), 0.0)
        if earlier is not None:
            lags[earlier, kind] = max(lag, lags.get((earlier, kind), lag))
    return tuple(Link(earlier, lag, kind) for (earlier, kind), lag in lags.items())


def _link_type(value: object) -> LinkType:
    for kind in LINK_TYPES:
        if isinstance(value, str) and value.strip().upper() == kind:
            return kind
    raise BadValueError(f"expected FS, SS, FF or SF, not {show(value)}")


def _lag(value: object, unit: values.Unit) -> float:
    """A negative lag is a lead."""
    if isinstance(value, str) and value.strip().startswith("-"):
        return 0.0 - values.span(value.strip()[1:], unit)
    if isinstance(value, int | float) and value < 0:
        return -values.span(-value, unit)
    return values.span(value, unit)


def job_hint(problems: Problems, written: str, jobs: Collection[str]) -> str:
    """Never one job for what may be several, since taking that hint would lose a link."""
    parts = {*re.split(r"[\s,;&+/]+", written), *written * (len(written) < 5)}
    if any(part in jobs for part in parts):
        return "; if that is several jobs, list each on its own"
    return problems.hint(written, jobs)


def check_links(jobs: Mapping[str, Job], places: Mapping[str, Fields]) -> None:
    follows: dict[str, list[str]] = {name: [] for name in jobs}
    for name, job in jobs.items():
        for link in job.after:
            if link.job in jobs:
                follows[name].append(link.job)
            else:
                hint = job_hint(places[name].problems, link.job, jobs.keys() - {name})
                places[name].fail(f"comes after unknown job {show(link.job)}{hint}", "after")
    for _ in range(_MAX_CYCLES):
        try:
            TopologicalSorter(follows).prepare()
        except CycleError as error:
            cycle: list[str] = error.args[1]
        else:
            return
        steps = [name if name.isprintable() else show(name) for name in cycle]
        if len(steps) > _MAX_CYCLE_SHOWN:
            half = _MAX_CYCLE_SHOWN // 2
            steps[half:-half] = [f"({len(steps) - 2 * half:,} more)"]
        places[cycle[0]].fail(f"waits for itself, in the cycle {' -> '.join(steps)}", "after")
        for name in cycle:
            follows[name] = []
