"""A task list's jobs while they are being read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeAlias

from airflow_schedopt.formats.tables.headers import folded
from airflow_schedopt.formats.tables.table import Row
from airflow_schedopt.model.project import LinkType
from airflow_schedopt.model.words import named

_YES = ("yes", "y", "true", "1", "x", "si", "sim", "ja", "oui")
_NO = ("no", "n", "false", "0", "nao", "nein", "non")


@dataclass(frozen=True, slots=True)
class TaskLink:
    earlier: "Task"
    type: LinkType = "FS"
    lag: Any = None
    """As a project file holds it."""


@dataclass(eq=False, slots=True)
class Task:
    row: Row
    """The first of its rows. It has several if each names a performer."""
    duration: tuple[str, Any] | None = None
    """`duration` or `durations`, and its value."""
    length: float = 0.0
    """The mean, in the project's unit. A summary keeps the one that its row states."""
    links: list[TaskLink] = field(default_factory=list, repr=False)
    parent: "Task | None" = field(default=None, repr=False)
    parts: list["Task"] = field(default_factory=list, repr=False)
    start: datetime | None = None
    finish: datetime | None = None
    """These two are the file's own dates."""
    release: Any = None
    deadline: Any = None

    @property
    def id(self) -> str:
        return self.row.cells["id"]

    @property
    def kind(self) -> str:
        return folded(self.row.cells.get("kind", ""))

    def says_yes(self, field: str) -> bool:
        return folded(self.row.cells.get(field, "")) in _YES

    def says_no(self, field: str) -> bool:
        return folded(self.row.cells.get(field, "")) in _NO

    def ancestors(self) -> Iterator["Task"]:
        task = self.parent
        while task is not None:
            yield task
            task = task.parent

    def leaves(self) -> Iterator["Task"]:
        waiting = [self]
        while waiting:
            task = waiting.pop()
            waiting += reversed(task.parts)
            if not task.parts:
                yield task


Tasks: TypeAlias = dict[str, Task]


def rows_of(tasks: Iterable[Task]) -> str:
    """Such as `rows 2 and 7`."""
    return named("row", [str(number) for number in sorted({task.row.number for task in tasks})])
