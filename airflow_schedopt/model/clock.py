"""Offsets from a project's start, as clock times and as words."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from airflow_schedopt.model.calendar import Calendar
from airflow_schedopt.model.words import down

SECONDS_PER_UNIT = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
_SYMBOLS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d"}
_LONG = {"seconds": 600, "minutes": 120}
"""From so many of a small unit, a time is easier to grasp in larger ones."""


@dataclass(frozen=True, slots=True)
class Clock:
    """With a calendar, offsets and lengths count working time alone."""

    time_unit: str = "minutes"
    start: datetime | None = None
    """Aware, and in the zone used for display and for the calendar's shifts."""
    calendar: Calendar | None = None

    @property
    def unit_seconds(self) -> float:
        """The seconds in one time unit. Under a calendar, a day is a working day."""
        if self.calendar is not None and self.time_unit == "days":
            return self.calendar.day
        return SECONDS_PER_UNIT[self.time_unit]

    def moment(self, offset: float, *, starting: bool = False) -> datetime | None:
        """The clock time at an offset, to the second; None without a start or too far off.

        An offset between two shifts is the first one's end or, if `starting`, the next one's start.
        """
        if self.start is None:
            return None
        try:
            seconds = offset * self.unit_seconds
            if self.calendar is None:
                return self._local(self.start.timestamp() + seconds)
            reached = self.calendar.after(self.start, round(seconds), starting=starting)
            return None if reached is None else self._local(reached)
        except OverflowError:
            return None

    def offset(self, moment: datetime) -> float:
        """Of an aware time, on a clock that has a start. It is negative before the start."""
        assert self.start is not None
        # Subtracting within one zone would ignore a change of clocks.
        seconds = (moment.astimezone(UTC) - self.start.astimezone(UTC)).total_seconds()
        if self.calendar is not None and seconds > 0:
            seconds = self.calendar.worked(self.start, moment)
        return seconds / self.unit_seconds

    def time_off(self, first: datetime, last: datetime) -> list[tuple[datetime, datetime]]:
        """The breaks, nights, weekends and holidays between two times, merged where they touch."""
        if self.calendar is None or self.start is None:
            return []
        stretches = self.calendar.time_off(first.astimezone(self.start.tzinfo), last)
        return [(self._local(start), self._local(end)) for start, end in stretches]

    def timestamp(self, offset: float, *, starting: bool = False) -> str | None:
        moment = self.moment(offset, starting=starting)
        return None if moment is None else moment.isoformat()

    def span(self, value: float, rounded: Callable[[float], int] = down) -> str:
        """A length of time for people, such as `12.5 min`, `1 h 11 min` or `3 working days`.

        `rounded` settles the smaller of two parts: pass `up` for a figure that is an upper limit.
        """
        seconds = value * self.unit_seconds
        if self.calendar and (self.time_unit == "days" or seconds >= self.calendar.day):
            days = readable(seconds / self.calendar.day)
            return f"{days} working day{'' if days == '1' else 's'}"
        if self.time_unit in _LONG and _LONG[self.time_unit] <= value < float("inf"):
            return _in_two_parts(seconds, rounded)
        return f"{readable(value)} {_SYMBOLS[self.time_unit]}"

    def dated(self, offset: float) -> str:
        """An offset, followed by its timestamp if it has one."""
        return self.span(offset) + (f" ({at})" if (at := self.timestamp(offset)) else "")

    def _local(self, posix: float) -> datetime:
        assert self.start is not None
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(posix))
        return moment.astimezone(self.start.tzinfo)


def _in_two_parts(seconds: float, rounded: Callable[[float], int]) -> str:
    # Hours do not become days, which a reader could take for working ones.
    large, small, step = ("h", "min", 60) if seconds >= 3600 else ("min", "s", 1)
    whole, rest = divmod(rounded(seconds / step), 60)
    return f"{whole:,} {large}" + (f" {rest} {small}" if rest else "")


def readable(value: float) -> str:
    """Four significant digits, and never an exponent for a large number."""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
