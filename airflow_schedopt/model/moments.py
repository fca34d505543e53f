"""Reads moments: offsets from a start, or timestamps."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

from airflow_schedopt.model import values
from airflow_schedopt.model.clock import SECONDS_PER_UNIT
from airflow_schedopt.model.problems import BadValueError, show, suggestion

_DATE = re.compile(r"\s*[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}")


def timezone(value: object) -> tzinfo:
    from zoneinfo import ZoneInfo, available_timezones

    name = values.identifier(value).strip()
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, available_timezones()) or "; expected a name such as Europe/Berlin"
        raise BadValueError(f"unknown time zone {show(name)}{hint}") from None


def is_timestamp(value: object) -> bool:
    return isinstance(value, str) and _DATE.match(value) is not None


def timestamp(value: object, zone: tzinfo | None) -> datetime:
    """An aware time. One without an offset is read in `zone`, or else in UTC."""
    try:
        text = value.strip().upper() if isinstance(value, str) else ""
        moment = datetime.fromisoformat(re.sub(r" (?=[+-][0-9]|Z$)", "", text.replace("UTC", "Z")))
    except ValueError:
        raise BadValueError(
            f"{show(value)} is not a timestamp such as 2027-03-01T02:00:00+01:00"
        ) from None
    if not 1 < moment.year < 9999:
        raise BadValueError(f"the year of {show(value)} is out of range")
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

    unit: str
    origin: datetime | None = None
    zone: tzinfo | None = None

    def signed(self, value: object) -> float:
        """An offset, which is negative for a timestamp before the start."""
        if not is_timestamp(value):
            return values.span(value, self.unit)
        moment = timestamp(value, self.zone)
        if self.origin is None:
            raise BadValueError(
                f"{show(value)} is a timestamp, but the project has no start to count it from"
            )
        # Subtracting within one zone would ignore a change of clocks.
        elapsed = moment.astimezone(UTC) - self.origin.astimezone(UTC)
        return elapsed.total_seconds() / SECONDS_PER_UNIT[self.unit]

    def offset(self, value: object) -> float:
        if (offset := self.signed(value)) < 0 and self.origin is not None:
            raise BadValueError(f"{show(value)} is before the start, {self.origin.isoformat()}")
        return offset

    def earliest(self, value: object) -> float:
        """A moment to wait for. One that has passed at the start is no constraint."""
        return max(0.0, self.signed(value))
