"""Gathers each job's durations from its rows, for task lists and for tables of estimates."""

import re
from collections.abc import Mapping
from typing import Any

from airflow_schedopt.formats.tables.table import Table
from airflow_schedopt.formats.tables.table_reader import read_table
from airflow_schedopt.formats.tables.times import BLANKS, Times
from airflow_schedopt.formats.tables.vocabulary import ESTIMATES
from airflow_schedopt.model.calendar import Calendar
from airflow_schedopt.model.document import Placed
from airflow_schedopt.model.problems import Problems, listed, show


def read_estimates_table(
    data: bytes,
    problems: Problems,
    named: Mapping[str, str],
    *,
    strict: bool,
    sheet: str | None,
    calendar: Calendar | None,
) -> Placed:
    """A row with no duration changes nothing."""
    table = read_table(data, problems, ESTIMATES, named, strict=strict, sheet=sheet)
    times = Times(table, problems, calendar)
    times.check_headers()
    durations = Placed(unit="row")
    durations.key_lines = {row.cells["id"]: row.number for row in reversed(table.rows)}
    durations.update((job, value) for job, (_, value) in durations_by_job(table, times)[0].items())
    if blank := [job for job in durations.key_lines if job not in durations]:
        problems.warn(f"no duration is given for {listed(blank)}, so the project's own holds")
    times.warn_of_assumptions()
    document = Placed()
    document["durations"] = durations
    return document


def durations_by_job(table: Table, times: Times) -> tuple[dict[str, tuple[str, Any]], list[str]]:
    """Each job's `duration` or `durations` as a key and its value, and the performers named."""
    found: dict[str, tuple[str, Any]] = {}
    seen: dict[str, dict[str | None, int]] = {}
    performers: dict[str, None] = {}
    for row in table.rows:
        job, cell = row.cells["id"], row.cells.get("performer", "")
        names = [] if cell.casefold() in BLANKS else re.split(r"\s*[,;\n]\s*", cell)
        names = list(dict.fromkeys(filter(None, names)))
        performers.update(dict.fromkeys(names))
        rows = seen.setdefault(job, {})
        if clashes := [n for name, n in rows.items() if not names or name in (None, *names)]:
            times.problems.add(
                f"row {row.number}: duplicate job {show(job)}, also in row {clashes[0]}; "
                "a job has one row, or one for each performer"
            )
            continue
        rows.update(dict.fromkeys(names or [None], row.number))
        if (value := times.duration(row)) is None:
            continue
        if names:
            _, own = found.setdefault(job, ("durations", Placed(row.number, "row")))
            own.update(dict.fromkeys(names, value))
            own.key_lines.update(dict.fromkeys(names, row.number))
        else:
            found[job] = "duration", value
    return found, list(performers)
