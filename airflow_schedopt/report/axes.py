"""Scales and tick marks. Positions are percentages, so charts stretch and their text does not."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.report import words

_HOUR, _DAY = 3600, 86400
_SYMBOLS = {"seconds": "s", "minutes": "min"}
"""Small units, which ticks carry with them so that long times can be read in larger ones."""
_CLOCK_STEPS = (
    *(seconds * scale for scale in (1, 60) for seconds in (1, 2, 5, 10, 15, 30)),
    *(hours * _HOUR for hours in (1, 2, 3, 6, 12)),
    *(days * _DAY for days in (1, 2, 7, 14, 28, 56, 91, 182, 364)),
)


@dataclass(frozen=True, slots=True)
class Tick:
    at: float
    label: str


@dataclass(frozen=True, slots=True)
class Scale:
    low: float
    high: float

    @classmethod
    def around(cls, *values: float, margin: float = 0.08, least: float = 0.0) -> Self:
        """A scale that holds the values with room to spare, and never goes below zero.

        It spans at `least` so much, or a trifling difference would fill the chart.
        """
        padding = max(0.0, least - (max(values) - min(values))) / 2
        low, high = min(values) - padding, max(values) + padding
        spread = high - low if high - low > 1e-9 * high else high or 1.0
        return cls(max(0.0, low - margin * spread), high + margin * spread)

    def __call__(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 3)

    def down(self, value: float) -> float:
        """The position on a vertical axis, which SVG counts from the top."""
        return round(100 - self(value), 3)

    def ticks(self, most: int = 8) -> list[Tick]:
        rough = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(rough))
        step = power * next((m for m in (1, 2, 5) if m * power >= rough), 10)
        digits = max(0, -math.floor(math.log10(step) + 1e-9))
        return [Tick(self(value), f"{value:,.{digits}f}") for value in self._multiples(step)]

    def time_ticks(self, clock: Clock, most: int = 8) -> list[Tick]:
        """Round clock times when the project has a start, and round offsets otherwise."""
        unit = clock.unit_seconds
        first = clock.moment(self.low)
        step = next((s for s in _CLOCK_STEPS if s * most >= (self.high - self.low) * unit), None)
        if first is None or clock.moment(self.high) is None:
            return self._offset_ticks(clock, step, most)
        if clock.calendar is not None:
            return self._working_ticks(clock, most)
        step = step or _CLOCK_STEPS[-1] * math.ceil(
            (self.high - self.low) * unit / 364 / _DAY / most
        )
        days_since_monday = first.weekday() * (step >= 7 * _DAY)
        since = days_since_monday * _DAY + first.hour * _HOUR + first.minute * 60 + first.second
        origin = self.low - since / unit
        offsets = self._multiples(step / unit, origin)
        return [Tick(self(at), _label(m, step)) for at in offsets if (m := clock.moment(at))]

    def inner_ticks(self, clock: Clock) -> list[Tick]:
        """For a narrow column: few, and clear of its edges. One alone would show no scale."""
        few, more = ([t for t in self.time_ticks(clock, n) if 8 < t.at < 92] for n in (4, 5))
        return few if len(few) > 1 else more

    def _offset_ticks(self, clock: Clock, step: int | None, most: int) -> list[Tick]:
        if clock.time_unit not in _SYMBOLS:
            return self.ticks(most)
        unit = clock.unit_seconds
        if step is None or step >= _DAY or (self.high - self.low) * unit < 3:
            symbol = _SYMBOLS[clock.time_unit]
            return [Tick(tick.at, f"{tick.label} {symbol}") for tick in self.ticks(most)]
        return [Tick(self(at), _in_parts(round(at * unit))) for at in self._multiples(step / unit)]

    def _working_ticks(self, clock: Clock, most: int) -> list[Tick]:
        """On an axis of working time: whole working days or hours, each named by when it begins."""
        assert clock.calendar is not None
        day, rough = clock.calendar.day, (self.high - self.low) * clock.unit_seconds / most
        step = next((s for s in _CLOCK_STEPS if 2 * rough <= s < day), day * math.ceil(rough / day))
        return [
            Tick(self(at), words.day(moment) + f" {moment:%H:%M}" * (step < day))
            for at in self._multiples(step / clock.unit_seconds)
            if (moment := clock.moment(at, starting=True))
        ]

    def _multiples(self, step: float, origin: float = 0.0) -> list[float]:
        first = math.ceil((self.low - origin) / step - 1e-9)
        last = math.floor((self.high - origin) / step + 1e-9)
        return [origin + multiple * step for multiple in range(first, last + 1)]


def time_title(clock: Clock) -> str:
    if clock.start is not None:
        return "clock time" if clock.calendar is None else "working time"
    return f"{'time' if clock.time_unit in _SYMBOLS else clock.time_unit} from the start"


def _in_parts(seconds: int) -> str:
    parts = zip(
        (seconds // _HOUR, seconds // 60 % 60, seconds % 60), ("h", "min", "s"), strict=True
    )
    return " ".join(f"{number} {symbol}" for number, symbol in parts if number) or "0"


def _label(moment: datetime, step: int) -> str:
    if step >= _DAY:
        # A change to or from summer time moves midnight by an hour.
        moment += timedelta(hours=2)
        return f"{words.day(moment)} {moment.year}" if step > 28 * _DAY else words.day(moment)
    if (moment.hour, moment.minute, moment.second) == (0, 0, 0):
        return words.day(moment)
    return f"{moment:%H:%M:%S}" if step < 60 else f"{moment:%H:%M}"
