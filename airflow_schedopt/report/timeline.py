"""The time axis that a plan's charts share. Under a calendar it runs in clock time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.report.axes import Scale, Tick

_MAX_DEADLINE_STRETCH = 1.6
_NIGHTS_SHADED_UP_TO = timedelta(days=9)
"""On a longer chart they would be stripes, so only whole days off are shaded."""
_THINNEST_SHADE = 0.1


class Timeline:
    def __init__(self, project: Project, schedule: Schedule) -> None:
        self.last = max(schedule.makespan, project.now)
        deadlines = [project.deadline, *(job.deadline for job in project.deliverables)]
        self.high = max([self.last, *(at for at in deadlines if at and self.shows(at))])
        self._clock = clock = project.clock
        self._dated = clock.calendar is not None and clock.moment(self.high) is not None
        self._wall = replace(clock, calendar=None) if self._dated else clock
        self._scale = Scale(0.0, 1.02 * self._elapsed(self.high, starting=False) or 1.0)

    def __call__(self, offset: float, *, starting: bool = False) -> float:
        return min(100.0, self._scale(self._elapsed(offset, starting=starting)))

    def shows(self, deadline: float) -> bool:
        """A deadline that lies far out would crush the plan."""
        return 0 <= deadline <= _MAX_DEADLINE_STRETCH * self.last

    def place(self, deadline: float | None) -> float | None:
        return self(deadline) if deadline is not None and self.shows(deadline) else None

    def ticks(self, most: int) -> list[Tick]:
        return self._scale.time_ticks(self._wall, most)

    @property
    def time_off(self) -> list[tuple[float, float]]:
        """The left edge and the width of each stretch without work."""
        places = ([self._scale(self._wall.offset(at)) for at in off] for off in self._stretches())
        return [(a, round(b - a, 3)) for a, b in places if b - a >= _THINNEST_SHADE]

    def _stretches(self) -> Iterator[tuple[datetime, datetime]]:
        first, last = self._wall.start, self._wall.moment(self._scale.high)
        if not self._dated or first is None or last is None:
            return
        for begins, ends in self._clock.time_off(first, last):
            if last - first <= _NIGHTS_SHADED_UP_TO:
                yield begins, ends
            else:
                yield _midnight(begins + timedelta(days=1, seconds=-1)), _midnight(ends)

    def _elapsed(self, offset: float, *, starting: bool) -> float:
        moment = self._clock.moment(offset, starting=starting) if self._dated else None
        return offset if moment is None else self._wall.offset(moment)


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)
