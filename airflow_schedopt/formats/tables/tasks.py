"""A task list's jobs while they are being read."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeAlias

from airflow_schedopt.formats.tables.table import Row, row_list
from airflow_schedopt.formats.tables.vocabulary import folded
from airflow_schedopt.model.project import LinkType

_YES = ("yes", "y", "true", "1", "x", "si", "sim", "ja", "oui", "tak", "да", "是")
_NO = ("no", "n", "false", "0", "nao", "nein", "non", "nee", "nie", "нет", "否")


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

    @property
    def is_manual(self) -> bool:
        """Whether its dates were set by hand, and not by its links."""
        return "manu" in folded(self.row.cells.get("mode", ""))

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
    return row_list(task.row.number for task in tasks)
