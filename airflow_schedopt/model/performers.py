"""Reads a project's performers, and resolves the names that stand for them."""

import math
from collections.abc import Collection, Mapping, Sequence

from airflow_schedopt.model import values
from airflow_schedopt.model.moments import Timeline
from airflow_schedopt.model.problems import Fields, show
from airflow_schedopt.model.project import MAX_PERFORMERS, Job, Performer

PERFORMER_KEYS = ("id", "speed", "available_from", "count")
DEFAULT_GROUP = "slot"
"""What `performers: N` calls them."""


class Roster:
    """The performers by every name that they answer to: their own, and their group's."""

    def __init__(self, performers: Sequence[Performer], *, complete: bool = True) -> None:
        self.performers = tuple(performers)
        self.complete = complete
        """False when the list was bad, so that a name missing from it is no further error."""
        self.named: dict[str, list[Performer]] = {}
        for performer in performers:
            if performer.group is not None:
                self.named.setdefault(performer.group, []).append(performer)
            self.named[performer.id] = [performer]

    def knows(self, name: str, fields: Fields, at: str) -> bool:
        if name not in self.named and self.complete:
            fields.fail(
                f"unknown performer {show(name)}{fields.problems.hint(name, self.named)}", at
            )
        return name in self.named

    def can_do(self, job: Job, without: Collection[str] = ()) -> bool:
        if not job.max_team:
            return job.cells.keys() == {None} and job.cells[None].mean < math.inf
        return any(
            performer.id not in without and job.time(performer) < math.inf
            for key in job.cells
            for performer in (self.performers if key is None else self.named[key])
        )


def read_performers(root: Fields, timeline: Timeline) -> Roster:
    given = root.values.get("performers")
    if given is None:
        return Roster(())
    if values.is_number(given):
        size = root.get("performers", values.count, None)
        given = [] if size is None else [{"id": DEFAULT_GROUP, "count": size}]
    elif not given or not isinstance(given, list):
        found = f"holds {show(given)}" if given else "is empty"
        root.fail(f"performers {found}; give a list of them, or their number", "performers")
        given = []

    performers: list[Performer] = []
    taken: set[str] = set()
    complete = bool(given)
    for number, entry in enumerate(given, start=1):
        written = entry if isinstance(entry, Mapping) else {"id": entry}
        fields = Fields(root.problems, written, f"performer {number}", root.place("performers"))
        if (name := fields.require("id", values.identifier)) is not None:
            fields.where = f"performer {show(name)}"
        fields.only(PERFORMER_KEYS)
        speed = fields.get("speed", values.positive, 1.0)
        available_from = fields.get("available_from", timeline.earliest, 0.0)
        size = fields.get("count", values.count, None)
        if (total := len(performers) + (size or 1)) > MAX_PERFORMERS:
            fields.fail(f"makes {total:,} performers, and the limit is {MAX_PERFORMERS}")
            return Roster(performers, complete=False)
        if name is None or (size is None and fields.has("count")):
            complete = False
            continue
        members = [name] if size is None else [f"{name}-{n}" for n in range(1, size + 1)]
        if repeated := taken.intersection([name, *members]):
            fields.fail(f"duplicate id {show(min(repeated))}; another performer has it")
            continue
        taken.update(members, [name])
        group = None if size is None else name
        performers += [Performer(member, speed, available_from, group) for member in members]
    return Roster(performers, complete=complete)
