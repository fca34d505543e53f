"""Reads who and what each task needs, and how much of each there is."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from airflow_schedopt.formats.tables.headers import Column
from airflow_schedopt.formats.tables.table import Row, Table
from airflow_schedopt.formats.tables.tasks import Task, Tasks, rows_of
from airflow_schedopt.formats.tables.times import is_blank
from airflow_schedopt.formats.tables.vocabulary import ASSIGNMENT_LIST, RESOURCE_LIST, folded
from airflow_schedopt.model import values
from airflow_schedopt.model.problems import Problems, listed, show, suggestion
from airflow_schedopt.model.words import count, listing

_WHOLE = 100
"""Amounts are in percent of one person or machine."""
_NOBODY = ("unassigned", "tbd", "tba", "nobody", "?")
_EVERYBODY = ("all", "everyone", "everybody", "whole team", "all team", "all members")
_CONSUMED = re.compile("materia|materie|cost|custo|cout|kost|материал|затрат|材料|成本")
_AMOUNT = re.compile(r"([0-9]{1,9}(?:[.,][0-9]+)?)\s*(%?)")
_HOURS_A_DAY = re.compile(r"([0-9]{1,9}(?:\.[0-9]+)?)h?/d")
_ENTRY = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|\(([0-9.,]+\s*%?)\))")
_COUNTED = re.compile(r"([0-9]{1,3}) ?[x\u00d7] (.+)|(.+?)(?: [x\u00d7]|:) ?([0-9]{1,3})")
_JOINED = re.compile(r" ?[/&+] ?| and ")
_OUTSIDE_BRACKETS = r"(?![^\[\]()]{0,80}[\])])"


@dataclass(slots=True)
class Resource:
    name: str
    capacity: int | None = None
    """None if nothing says."""
    is_consumed: bool = False
    needs: dict[Task, int] = field(default_factory=dict)


class Resources:
    def __init__(self, table: Table, tasks: Tasks, problems: Problems) -> None:
        self.table = table
        self.tasks = tasks
        self.problems = problems
        self.by_name: dict[str, Resource] = {}
        self.by_id: dict[str, Resource] = {}
        self.columns: list[Column] = []
        """Those that turned out to hold resources."""
        self.capacities: dict[str, int] = {}
        self.uses: dict[Task, dict[str, int]] = {}
        self.described: list[str] = []

    def read(self, counts: Mapping[str, int]) -> None:
        """`counts` go before what the file says. One may name a column of amounts."""
        for listed_resources in self.table.side_lists(RESOURCE_LIST):
            self._read_list(listed_resources)
        self._read_names()
        for assignments in self.table.side_lists(ASSIGNMENT_LIST):
            self._read_assignments(assignments)
        for name, number in counts.items():
            if _key(name) not in self.by_name and not self._read_amounts(name):
                hint = suggestion(name, [resource.name for resource in self.by_name.values()])
                self.problems.add(f"--resource: no task needs {show(name)}{hint}")
            self._resource(name).capacity = number * _WHOLE
        self._settle(set(map(_key, counts)))

    def _resource(self, name: str) -> Resource:
        name = " ".join(name.split())
        return self.by_name.setdefault(_key(name), Resource(name))

    def _read_list(self, table: Table) -> None:
        for row in (row for row in table.rows if "resource" in row.cells):
            resource = self._resource(row.cells["resource"])
            resource.is_consumed = _is_consumed(row)
            if "capacity" in row.cells:
                resource.capacity = (
                    _percent(row.cells["capacity"], table.columns["capacity"]) or None
                )
            if "id" in row.cells:
                self.by_id[row.cells["id"]] = resource

    def _read_names(self) -> None:
        cells = {task: task.row.cells.get("resources", "") for task in self.tasks.values()}
        # A column of numbers says how many are needed, and not who.
        if all(is_blank(cell) or values.is_number(cell) for cell in cells.values()):
            cells = {}
        else:
            self.columns += self.table.header.found["resources"]
        entries = {task: list(self._entries(cell)) for task, cell in cells.items()}
        named = {_key(entry.partition("[")[0]) for own in entries.values() for entry in own}
        for task, own in entries.items():
            for entry in (part for whole in own for part in self._parts(whole, named)):
                found = _ENTRY.fullmatch(entry[:200]) if _key(entry) not in self.by_name else None
                resource = self._resource(found[1] if found else entry)
                amount = _percent(found[2] or found[3] or "") if found else _WHOLE
                if amount is None:
                    resource.is_consumed = True  # Such as Cement[5 tons] or Travel[$200].
                resource.needs[task] = amount or 0
        for task in self.tasks.values():
            # GanttProject writes each resource's id and load, as in 1:50.00;2:100.00.
            loads = re.findall(r"([0-9]+):([0-9.,]+)", task.row.cells.get("assignments", ""))
            for key, load in loads:
                if key in self.by_id:
                    self.by_id[key].needs[task] = _percent(f"{load}%") or 0

    def _entries(self, cell: str) -> Iterator[str]:
        if is_blank(cell) or _key(cell) in self.by_name:
            pieces = [cell]
        else:
            # Between semicolons, a comma may be that of "Surname, Name".
            marks = r"[;\n]" if ";" in cell else r"[,|\n]"
            pieces = re.split(marks + _OUTSIDE_BRACKETS, cell)
        for piece in (piece.strip() for piece in pieces):
            joined = [piece] if _key(piece) in self.by_name else re.split(r" [&+] ", piece)
            yield from (e for e in joined if not is_blank(e) and e.casefold() not in _NOBODY)

    def _parts(self, entry: str, named: set[str]) -> list[str]:
        """`Ana/Ben` is two if either is also named alone. `Mason x2` becomes `Mason[2]`."""
        if _key(entry) in self.by_name or "[" in entry:
            return [entry]
        parts = list(filter(None, _JOINED.split(entry)))
        if named.isdisjoint(map(_key, parts)):
            parts = [entry]
        counted = ((part, _COUNTED.fullmatch(part[:200])) for part in parts)
        return [f"{c[2] or c[3]}[{c[1] or c[4]}]" if c else part for part, c in counted]

    def _read_assignments(self, table: Table) -> None:
        """Project's sheet gives tasks by name, in their order, and names may repeat."""
        known: dict[str, list[Task]] = {}
        by_id = table.columns["task"].key.endswith("id")
        for task in self.tasks.values():
            label = task.id if by_id else task.row.cells.get("name", task.id)
            known.setdefault(label, []).append(task)
        unknown: dict[str, None] = {}
        doubtful: dict[str, None] = {}
        seen = set()
        for row in table.rows:
            key, name = row.cells.get("task"), row.cells.get("resource")
            if key is None or name is None or name.casefold() in _NOBODY:
                continue
            if key not in known:
                unknown[key] = None
                continue
            resource = (
                self.by_id.get(name) if table.columns["resource"].key == "resourceid" else None
            )
            resource = resource or self._resource(name)
            alike = [task for task in known[key] if not task.parts] or known[key]
            # The task's own cell of resources tells twins apart. Without one, their order must.
            told = [task for task in alike if task in resource.needs and self.columns]
            task = next((t for t in told or alike if (t, resource.name) not in seen), alike[-1])
            if len(alike) > 1 and not told:
                doubtful[key] = None
            seen.add((task, resource.name))
            amount = _percent(row.cells.get("units", "1"), table.columns.get("units"))
            resource.is_consumed |= amount is None or _is_consumed(row)
            resource.needs[task] = amount or 0
        if unknown:
            self.problems.warn(f"assignments name tasks that the plan lacks: {listed(unknown, 4)}")
        if doubtful:
            self.problems.warn(
                f"several tasks are called {listed(doubtful, 4)}, so their assignments are given "
                "out in order; export the Resource Names column to be sure"
            )

    def _read_amounts(self, header: str) -> bool:
        for column in self.table.all_columns:
            if column.header.casefold() == header.casefold():
                self.columns.append(column)
                for task in self.tasks.values():
                    cell = task.row.under(column)
                    if (amount := 0 if is_blank(cell) else _percent(cell)) is None:
                        where = f"row {task.row.number}: {show(column.header)}"
                        self.problems.add(f"{where}: expected a number, not {show(cell)}")
                    self._resource(column.header).needs[task] = amount or 0
                return True
        return False

    def _settle(self, given: set[str]) -> None:
        on_summaries, raised = set(), []
        for key, resource in self.by_name.items():
            if resource.is_consumed:
                continue
            on_summaries |= {task for task in resource.needs if task.parts}
            needs = {t: n for t, n in resource.needs.items() if n and t.length and not t.parts}
            if not needs:
                continue
            capacity, most = resource.capacity or _WHOLE, max(needs.values())
            if most > capacity and key in given:
                greedy = [task for task, amount in needs.items() if amount > capacity]
                self.problems.add(
                    f"--resource gives {capacity / _WHOLE:g} of {show(resource.name)}, but up to "
                    f"{most / _WHOLE:g} are needed at once by {rows_of(greedy)}"
                )
            elif most > capacity:
                raised.append(resource.name)
            capacity = max(capacity, most)
            # The model counts whole units, so each resource is counted in its largest common share.
            share = math.gcd(_WHOLE, capacity, *needs.values())
            self.capacities[resource.name] = capacity // share
            for task, amount in needs.items():
                self.uses.setdefault(task, {})[resource.name] = amount // share
            shares = f", in shares of {share}%" if share < _WHOLE else ""
            self.described.append(f"{resource.name} ({capacity / _WHOLE:g}{shares})")
        self._warn(on_summaries, raised)

    def _warn(self, on_summaries: set[Task], raised: list[str]) -> None:
        if raised:
            self.problems.warn(
                f"one task needs more of {listed(raised, 4)} than there is known to be, so there "
                "is taken to be just enough for it; --resource NAME=COUNT gives the real number"
            )
        everybody = [name for name in self.capacities if _key(name) in _EVERYBODY]
        if everybody and len(self.capacities) > len(everybody):
            self.problems.warn(
                f"{show(everybody[0])} is read as one more resource, so its tasks keep nobody else "
                "busy; list the names if they do"
            )
        if on_summaries:
            self.problems.warn(f"resources on summaries are not held: {rows_of(on_summaries)}")

    def account(self) -> Iterator[str]:
        if self.described:
            yield (
                f"{count(len(self.described), 'resource')}: {listing(self.described, 8)}. A job "
                "needs all that it names; --resource NAME=COUNT changes how many there are."
            )
        if consumed := [r.name for r in self.by_name.values() if r.is_consumed and r.needs]:
            yield f"Materials and costs, which hold no job up: {listing(consumed)}."


def _is_consumed(row: Row) -> bool:
    return bool(_CONSUMED.match(folded(row.cells.get("kind", ""))))


def _key(name: str) -> str:
    """One person typed in two ways must not become two people."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


def _percent(text: str, column: Column | None = None) -> int | None:
    """From `50%`, `0.5` or Primavera's `4h/d`. None for anything else."""
    if hours := _HOURS_A_DAY.fullmatch(text.strip()):
        return math.ceil(float(hours[1]) / 8 * _WHOLE)
    if (found := _AMOUNT.fullmatch(text.strip())) is None:
        return None
    amount = float(found[1].replace(",", "."))
    # Under "Units", tools write 100 for 100%, and a spreadsheet's cell of 100% holds 1.
    in_percent = found[2] or (column is not None and "units" in column.words and amount >= 25)
    return math.ceil(round(amount if in_percent else amount * _WHOLE, 6))
