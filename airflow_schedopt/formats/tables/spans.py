"""Finds summaries in a list that keeps no trace of its outline but their durations."""

import math
from collections.abc import Mapping, Sequence

from airflow_schedopt.formats.tables.tasks import Task, rows_of
from airflow_schedopt.model.problems import Problems

_MAX_PARTS = 200
"""Only the first row, which may sum up the whole plan, is compared with more rows than this."""


def by_durations(
    tasks: Sequence[Task], starts: Mapping[Task, float], problems: Problems
) -> dict[Task, Task]:
    """Each part's summary: a row outside the links that lasts exactly as long as those below.

    Chance could make one such row, so the list must begin with one. Either most rows outside the
    links are such rows, or it names nobody while its parts do. Otherwise there is only a warning.
    """
    linked = {end for task in tasks for link in task.links for end in (task, link.earlier)}
    loose = [n for n, task in enumerate(tasks) if task.length and task not in linked]
    if not loose or loose[0] > 0 or len(loose) > len(linked):
        return {}
    parts: dict[Task, list[Task]] = {}
    for index in reversed(loose):
        below = tasks[index + 1 : index + 1 + _MAX_PARTS if index else None]
        if rows := _spanned(tasks[index], [row for row in below if row not in parts], starts):
            parts[tasks[index]] = rows
    first = parts.get(tasks[0], [])
    if not any(link.earlier in first for row in first[:_MAX_PARTS] for link in row.links):
        return {}
    only_heads = all(
        "resources" not in head.row.cells and any("resources" in row.row.cells for row in rows)
        for head, rows in parts.items()
    )
    if only_heads or len(parts) >= max(2, 0.8 * len(loose)):
        parents: dict[Task, Task] = {}
        for head, rows in parts.items():  # From the last up, so the inner ones come first.
            for row in rows:
                while row in parents:
                    row = parents[row]
                if row is not head:
                    parents[row] = head
        return {task: parents[task] for task in tasks if task in parents}
    problems.warn(
        "planned as work, though as long as the linked rows below, like a summary: "
        f"{rows_of(parts)}; indent the names of a summary's parts"
    )
    return {}


def _spanned(head: Task, below: Sequence[Task], starts: Mapping[Task, float]) -> list[Task]:
    first, last = math.inf, -math.inf
    for count, row in enumerate(below, start=1):
        first, last = min(first, starts[row]), max(last, starts[row] + row.length)
        if math.isclose(last - first, head.length):
            return list(below[:count])
        if last - first > head.length:
            break
    return []
