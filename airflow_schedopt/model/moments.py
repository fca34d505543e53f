"""Reads moments: offsets from a start, or timestamps."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from airflow_schedopt.model import dates, values
from airflow_schedopt.model.calendar import MAX_YEARS
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.problems import BadValueError, show, suggestion


def timezone(value: object) -> tzinfo:
    from zoneinfo import ZoneInfo, available_timezones

    name = values.identifier(value).strip()
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, available_timezones()) or "; expected a name such as Europe/Berlin"
        raise BadValueError(f"unknown time zone {show(name)}{hint}") from None


def is_timestamp(value: object) -> bool:
    return isinstance(value, str) and dates.is_date(value)


def timestamp(value: object, zone: tzinfo | None) -> datetime:
    """An aware time. One without an offset is read in `zone`, or else in UTC."""
    moment = dates.read(value)
    if moment.tzinfo is not None:
        return moment
    moment = moment.replace(tzinfo=zone or UTC)
    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
        raise BadValueError(
            f"{show(value)} is skipped or repeated when clocks change in {zone}; add its UTC offset"
        )
    return moment


@dataclass(frozen=True, slots=True)
class Timeline:
    """What the times of one document are counted from, and in."""

    clock: Clock

    def signed(self, value: object) -> float:
        """An offset, which is negative for a timestamp before the start."""
        if not is_timestamp(value):
            return values.span(value, self.clock)
        start = self.clock.start
        moment = timestamp(value, start.tzinfo if start else None)
        if start is None:
            raise BadValueError(
                f"{show(value)} is a timestamp, but the project has no start to count it from"
            )
        if self.clock.calendar is not None and moment.year - start.year >= MAX_YEARS:
            raise BadValueError(f"{show(value)} is over {MAX_YEARS} years after the start")
        return self.clock.offset(moment)

    def offset(self, value: object) -> float:
        if (offset := self.signed(value)) < 0 and self.clock.start is not None:
            start = self.clock.start.isoformat()
            raise BadValueError(f"{show(value)} is before the start, {start}")
        return offset

    def earliest(self, value: object) -> float:
        """A moment to wait for. One that has passed at the start is no constraint."""
        return max(0.0, self.signed(value))
