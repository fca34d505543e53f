"""A working calendar: the map between working time and clock time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import MAXYEAR, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

from airflow_schedopt.model.words import count

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAY = 86400
MAX_YEARS = 200
"""How far from its start a calendar is followed."""


@dataclass(frozen=True, slots=True)
class Calendar:
    """Shifts are set by the wall clock, so one in which the clocks change is shorter or longer."""

    days: tuple[int, ...] = (0, 1, 2, 3, 4)
    """Monday is 0."""
    shifts: tuple[tuple[int, int], ...] = ((8 * 3600, 12 * 3600), (13 * 3600, 17 * 3600))
    """Seconds from midnight, in order. A night shift ends after more than a day's seconds."""
    holidays: frozenset[date] = frozenset()

    @property
    def day(self) -> int:
        """The seconds in a working day."""
        return sum(end - start for start, end in self.shifts)

    @property
    def week(self) -> int:
        return self.day * len(self.days)

    def worked(self, start: datetime, end: datetime) -> float:
        """The working seconds between two aware times, in the zone of the first."""
        first, last = start.timestamp(), end.timestamp()
        years = (_year(self, start.tzinfo, n) for n in range(start.year - 1, end.year + 2))
        return sum(year.before(last) - year.before(first) for year in years)

    def after(self, start: datetime, seconds: float, *, starting: bool) -> float | None:
        """The POSIX time by which so much is worked, or None if that is too far off.

        Between two shifts, this is the second one's start if `starting`, else the first one's end.
        """
        if seconds > MAX_YEARS * 52 * self.week:
            return None
        find = bisect_right if starting or seconds <= 0 else bisect_left
        for number in range(start.year - 1, start.year + MAX_YEARS):
            year = _year(self, start.tzinfo, number)
            target = year.before(start.timestamp()) + max(0.0, seconds)
            shift = max(0, find(year.worked, target) - 1)
            if shift < len(year.starts):
                return year.starts[shift] + target - year.worked[shift]
            seconds = target - year.worked[-1]
        return None

    def time_off(self, start: datetime, end: datetime) -> Iterator[tuple[float, float]]:
        """The stretches without work between two aware times, as POSIX times."""
        free, last = start.timestamp(), end.timestamp()
        for number in range(start.year - 1, end.year + 1):
            year = _year(self, start.tzinfo, number)
            for opens, closes in zip(year.starts, year.ends, strict=True):
                if free < min(opens, last):
                    yield free, min(opens, last)
                free = max(free, closes)
        if free < last:
            yield free, last

    def describe(self) -> str:
        """Such as `Mon to Fri, 8 h a day, 2 holidays`."""
        names = [WEEKDAYS[day].title() for day in self.days]
        in_a_run = self.days[-1] - self.days[0] + 1 == len(names) > 2
        days = f"{names[0]} to {names[-1]}" if in_a_run else " ".join(names)
        holidays = f", {count(len(self.holidays), 'holiday')}" if self.holidays else ""
        return f"{days}, {self.day / 3600:.4g} h a day{holidays}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "days": [WEEKDAYS[day] for day in self.days],
            "hours": [f"{_wall(start)}-{_wall(end)}" for start, end in self.shifts],
            "holidays": [day.isoformat() for day in sorted(self.holidays)],
        }


class _Year(NamedTuple):
    """The shifts of a year's working days, as POSIX times."""

    starts: list[float]
    ends: list[float]
    worked: list[float]
    """Before each shift, and then in all."""

    def before(self, moment: float) -> float:
        begun = bisect_right(self.starts, moment)
        return self.worked[begun] - max(0.0, self.ends[begun - 1] - moment) if begun else 0.0


@lru_cache(maxsize=2 * MAX_YEARS)
def _year(calendar: Calendar, zone: tzinfo | None, year: int) -> _Year:
    starts: list[float] = []
    ends: list[float] = []
    if 1 < year < MAXYEAR:
        for ordinal in range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()):
            day = date.fromordinal(ordinal)
            if day.weekday() not in calendar.days or day in calendar.holidays:
                continue
            midnight = datetime.combine(day, time(), zone)
            for shift in calendar.shifts:
                opens, closes = ((midnight + timedelta(seconds=s)).timestamp() for s in shift)
                # A time that the clocks skip would otherwise let two shifts overlap.
                opens = max([opens, *ends[-1:]])
                if opens < closes:
                    starts.append(opens)
                    ends.append(closes)
    lengths = (end - start for start, end in zip(starts, ends, strict=True))
    return _Year(starts, ends, list(accumulate(lengths, initial=0.0)))


def _wall(seconds: int) -> str:
    hours, minutes = divmod((seconds - DAY if seconds > DAY else seconds) // 60, 60)
    return f"{hours:02}:{minutes:02}"
