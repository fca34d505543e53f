"""Gives tasks their links, from columns of predecessors or successors and from lists of links."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from airflow_schedopt.formats.tables.keys import Keys
from airflow_schedopt.formats.tables.link_columns import link_cells
from airflow_schedopt.formats.tables.predecessors import Reference, link_type
from airflow_schedopt.formats.tables.table import Row
from airflow_schedopt.formats.tables.tasks import Task, TaskLink, Tasks
from airflow_schedopt.formats.tables.times import Times, is_blank
from airflow_schedopt.formats.tables.vocabulary import LINK_LIST
from airflow_schedopt.model import values
from airflow_schedopt.model.links import job_hint
from airflow_schedopt.model.problems import listed, show
from airflow_schedopt.model.words import count

_ARROW = re.compile(r"\(?([0-9]{1,6})\s*(?:[-,\u2013\u2192]|->)\s*([0-9]{1,6})\)?")
_LETTER_RANGE = re.compile(r"(?<![\w-])([A-Z])\s*-\s*([A-Z])(?![\w-])")
_LAG_AFTER_TYPE = re.compile(r"[SF]\s*([+\u2212\u2013-]\s*[0-9][^()]*)", re.IGNORECASE)
_MAX_LISTED = 5
"""More links than this that lead nowhere have one cause, as a rule."""


class LinkReader:
    def __init__(self, keys: Keys, tasks: Tasks, times: Times, *, partial: bool) -> None:
        """`partial` says that the file is an extract, whose links may lead out of it."""
        self.keys = keys
        self.tasks = tasks
        self.times = times
        self.partial = partial
        self.problems = times.problems
        self.unknown: list[tuple[str, str, str]] = []
        """The place of each link that leads nowhere, how it relates, and its text."""
        self.total = 0

    def read(self) -> None:
        table = self.keys.table
        for links in table.side_lists(LINK_LIST):
            unit = links.columns["lag"].unit if "lag" in links.columns else None
            for row in links.rows:
                self._read_listed(row, links.sheet, unit)
        # Beside its list of links, Primavera names the predecessors again, without types or lags.
        said = self._pairs()
        for row in table.rows:
            task = self.tasks[row.cells["id"]]
            for reference in self._references(row, "after"):
                earlier = self._task(reference, _place(row), "comes after")
                if earlier and (earlier, task) not in said:
                    task.links.append(self._link(row, earlier, reference))
        self._read_successors()
        if not self.total and "after" not in table.columns:
            self._read_arrows()
        self._warn_of_ranges()
        self._report()

    def _pairs(self) -> set[tuple[Task, Task]]:
        return {(link.earlier, task) for task in self.tasks.values() for link in task.links}

    def _read_successors(self) -> None:
        """Beside predecessors, these mostly say the same again, and may lack the links' types."""
        said = self._pairs()
        for row in self.keys.table.rows:
            task = self.tasks[row.cells["id"]]
            for reference in self._references(row, "before"):
                if said and not reference.jobs and not self.partial:
                    continue  # Such as "End".
                later = self._task(reference, _place(row), "comes before")
                if later is not None and (task, later) not in said:
                    later.links.append(self._link(row, task, reference))

    def _read_arrows(self) -> None:
        """Textbooks also draw each job as an arrow from one numbered event to another."""
        arrows: dict[Task, tuple[int, int]] = {}
        for task in self.tasks.values():
            cells = task.row.cells
            given = f"{cells.get('tail')}-{cells.get('head')}"
            found = _ARROW.fullmatch(given) or _ARROW.fullmatch(task.id)
            if found is None or int(found[1]) >= int(found[2]):
                return
            arrows[task] = int(found[1]), int(found[2])
        arriving: dict[int, list[TaskLink]] = {}
        for task, (_, head) in arrows.items():
            arriving.setdefault(head, []).append(TaskLink(task))
        for task, (tail, _) in arrows.items():
            task.links += arriving.get(tail, ())

    def _read_listed(self, row: Row, sheet: str | None, unit: str | None) -> None:
        place = f"sheet {show(sheet)}, row {row.number}" if sheet else f"row {row.number}"
        texts = [row.cells[field] for field in ("earlier", "later") if field in row.cells]
        ends = [Reference(text, self.keys.predecessors.jobs(text)) for text in texts]
        found = [task for end in ends if (task := self._task(end, place, "names the"))]
        if len(found) == 2:
            kind = link_type(row.cells.get("link_type", ""))
            reference = replace(ends[0], type=kind, lag=row.cells.get("lag"))
            found[1].links.append(self._link(row, found[0], reference, unit))

    def _references(self, row: Row, field: str) -> Iterator[Reference]:
        """Columns of types and lags hold one for all the row's links, or one for each."""
        for cells in link_cells(self.keys.table, row, field):
            references = list(self.keys.predecessors.read(cells.links))
            types = re.split(r"\s*[,;/|\n]\s*", cells.types)
            lags = re.split(r"\s*[,;\n]\s*", cells.lags)
            if len(types) != len(references):
                if references and len(set(map(link_type, types)) - {None}) > 1:
                    self.problems.add(
                        f"{_place(row)}: has {count(len(references), 'link')} but the types "
                        f"{show(cells.types)}; give one type for all, or one for each"
                    )
                types = [cells.types] * len(references)
            if len(lags) != len(references):
                lags = [cells.lags] * len(references)
            for reference, kind, lag in zip(references, types, lags, strict=True):
                is_bare = cells.lag_unit and values.is_number(lag.replace(",", "."))
                beside = _LAG_AFTER_TYPE.search(kind)
                own = beside[1] if beside else f"{lag} {cells.lag_unit}" if is_bare else lag
                yield replace(
                    reference, type=reference.type or link_type(kind), lag=reference.lag or own
                )

    def _task(self, reference: Reference, place: str, relation: str) -> Task | None:
        self.total += 1
        if len(reference.jobs) == 1:
            return self.tasks[reference.jobs[0]]
        if reference.jobs:
            self.problems.add(
                f"{place}: {show(reference.text)} could mean {len(reference.jobs)} jobs; "
                "give the id of one"
            )
        else:
            self.unknown.append((place, relation, reference.text))
        return None

    def _link(
        self, row: Row, earlier: Task, reference: Reference, unit: str | None = None
    ) -> TaskLink:
        lag: Any = None
        if reference.lag and not is_blank(reference.lag):
            sign = "-" if reference.lag[0] in "-\u2212\u2013" else ""
            text = reference.lag.lstrip("+-\u2212\u2013 ")
            if "%" in text:
                lag = sign + text  # It becomes a time once the durations are known.
            else:
                span = self.times.span(row, text, "after", unit)
                lag = f"-{span}" if sign else span
        return TaskLink(earlier, reference.type or "FS", lag)

    def _warn_of_ranges(self) -> None:
        """Some write `A-C` for A and C, and others for A, B and C."""
        for task in self.tasks.values():
            found = _LETTER_RANGE.search(task.row.cells.get("after", ""))
            if found and {found[1], found[2]} <= {link.earlier.id for link in task.links}:
                between = set(map(chr, range(ord(found[1]) + 1, ord(found[2])))) - {task.id}
                if between & self.tasks.keys():
                    self.problems.warn(
                        f"{_place(task.row)}: {show(found[0])} and the like are read as two jobs; "
                        "if those between are meant too, list each on its own"
                    )
                    return

    def _report(self) -> None:
        texts = dict.fromkeys(text for _, _, text in self.unknown)
        advice = self.keys.advice
        if self.partial and texts:
            self.problems.warn(
                f"links lead to {listed(texts, 4)}, which the file lacks, so the plan does not "
                "wait for them; export them too if they are still open"
            )
        elif len(self.unknown) > _MAX_LISTED or (advice and texts):
            table = self.keys.table
            column = table.columns.get("after") or table.columns.get("before")
            if advice is None and column and 2 * len(self.unknown) > self.total:
                advice = (
                    f"the ids are read from {show(table.columns['id'].header)} and the links from "
                    f"{show(column.header)}; if either is wrong, name the right one with "
                    "--column id=HEADER or --column after=HEADER"
                )
            self.problems.add(
                f"{len(self.unknown):,} of {self.total:,} links name no job, such as "
                f"{listed(texts, 4)} (first in {self.unknown[0][0].partition(':')[0]}); "
                + (advice or "rows seem to be missing, so export the plan without a filter")
            )
        else:
            for place, relation, text in self.unknown:
                hint = job_hint(self.problems, text, self.tasks)
                if text.endswith(("...", "\u2026")):
                    hint = "; the export has cut the list short, so copy the whole of it in"
                self.problems.add(f"{place}: {relation} unknown job {show(text)}{hint}")


def _place(row: Row) -> str:
    return f"row {row.number}: job {show(row.cells['id'])}"
