"""A schedule as a table: written so that a spreadsheet runs none of it, and read back."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

from airflow_schedopt.formats.tables.table_reader import read_table
from airflow_schedopt.formats.tables.times import Notation
from airflow_schedopt.formats.tables.vocabulary import SCHEDULE
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.document import Placed
from airflow_schedopt.model.problems import BadValueError, Problems
from airflow_schedopt.model.schedule import Schedule

_COLUMNS = ("id", "team", "start", "end", "joins", "state", "time_unit")
# Where another locale splits cells at semicolons, a formula could begin after one too.
_FORMULA = re.compile(r"""(^|[;,\t\r\n])(?=[\s"]*[=+\-@'\uff1d\uff0b\uff0d\uff20])|^(?=\s)""")
_ESCAPED = re.compile(r"""(^|[;,\t\r\n])'(?=[\s"]*[=+\-@'\uff1d\uff0b\uff0d\uff20])|^'(?=\s)""")


def schedule_table(schedule: Schedule, delimiter: str, labels: Mapping[str, str]) -> bytes:
    clock = schedule.clock or Clock()
    stamped = clock.start is not None
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    ranked = bool(schedule.priorities)
    optional = ["start_at", "end_at"] * stamped + ["name"] * bool(labels) + ["priority"] * ranked
    writer.writerow([*_COLUMNS, *optional])
    for job in sorted(schedule.jobs, key=lambda job: job.start):
        joins = _joined(f"{member}={moment}" for member, moment in job.joins.items())
        unit = clock.time_unit if schedule.clock else ""
        stamps = [clock.timestamp(job.start, starting=job.takes_time), clock.timestamp(job.end)]
        stamps *= stamped
        label = [_inert(labels.get(job.id, ""))] * bool(labels)
        names = _inert(job.id), _inert(_joined(job.team))
        writer.writerow(
            [*names, job.start, job.end, _inert(joins), job.state, unit, *stamps, *label]
            + [job.priority] * ranked
        )
    # Excel takes a file without a byte-order mark to be in the local code page.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def read_schedule_table(data: bytes, problems: Problems) -> Placed:
    table = read_table(data, problems, SCHEDULE, {})
    notation = Notation(table, ("start", "end"))
    jobs: list[Placed] = []
    for row in table.rows:
        job = Placed(row.number, "row")
        job.update(id=_restored(row.cells["id"]), state=row.cells.get("state"))
        # A table that someone brings may rank its jobs in words, which say nothing of a plan.
        if re.fullmatch("-?[0-9]+", row.cells.get("priority", "")):
            job["priority"] = row.cells["priority"]
        try:
            joins = (entry.rpartition("=") for entry in _split(row.cells.get("joins", "")))
            job["team"] = _split(row.cells.get("team", ""))
            job["joins"] = {member: moment for member, _, moment in joins}
            job.update(
                {k: notation.plain(row.cells[k]) for k in ("start", "end") if k in row.cells}
            )
        except (BadValueError, csv.Error) as error:
            problems.add(f"row {row.number}: {error}")
        else:
            jobs.append(job)
    document = Placed()
    document["jobs"] = jobs
    units = {row.cells.get("time_unit") for row in table.rows} - {None}
    if len(units) > 1:
        problems.add("its rows differ in time_unit")
    document["time_unit"] = next(iter(units), None)
    return document


def _inert(text: str) -> str:
    return _FORMULA.sub(r"\1'", text)


def _restored(text: str) -> str:
    return _ESCAPED.sub(r"\1", text)


def _joined(names: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerow(names)
    return text.getvalue().removesuffix("\r\n")


def _split(cell: str) -> list[str]:
    names = next(csv.reader([_restored(cell)], delimiter=";", skipinitialspace=True), [])
    return [name.strip() for name in names if name.strip()]
