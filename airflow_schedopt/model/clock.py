"""Offsets from a project's start, as clock times and as words."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

SECONDS_PER_UNIT = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
_SYMBOLS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d"}


@dataclass(frozen=True, slots=True)
class Clock:
    time_unit: str = "minutes"
    start: datetime | None = None
    """Aware, and in the zone used for display."""

    def moment(self, offset: float) -> datetime | None:
        """The clock time at an offset, to the second; None without a start or past year 9999."""
        if self.start is None:
            return None
        try:
            # Adding in UTC keeps elapsed time true across daylight-saving changes.
            seconds = self.start.timestamp() + offset * SECONDS_PER_UNIT[self.time_unit]
            moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(seconds))
            return moment.astimezone(self.start.tzinfo)
        except OverflowError:
            return None

    def timestamp(self, offset: float) -> str | None:
        moment = self.moment(offset)
        return None if moment is None else moment.isoformat()

    def span(self, value: float) -> str:
        """A length of time for people, such as `12.5 min`."""
        return f"{readable(value)} {_SYMBOLS[self.time_unit]}"

    def dated(self, offset: float) -> str:
        """An offset, followed by its timestamp if it has one."""
        return self.span(offset) + (f" ({at})" if (at := self.timestamp(offset)) else "")


def readable(value: float) -> str:
    """Four significant digits, and never an exponent for a large number."""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
