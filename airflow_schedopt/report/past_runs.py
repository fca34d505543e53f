"""The geometry of forecast against actual, for each recorded run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from statistics import fmean
from typing import TYPE_CHECKING

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.feasibility import is_late
from airflow_schedopt.model.words import shortened
from airflow_schedopt.report import words
from airflow_schedopt.report.axes import Scale, Tick
from airflow_schedopt.report.deliverables import Landing

if TYPE_CHECKING:
    from airflow_schedopt.analysis.backtest.result import BacktestResult, End

_CHARTS = 4
_RUNS_DRAWN = 60
_RUNS_NAMED = 3
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Record:
    """One deliverable over all the runs."""

    name: str
    deadline: float | None
    ends: Sequence["End"]

    @property
    def ended(self) -> list[float]:
        """A replay stands in for an end that is not recorded."""
        return [end.replayed if end.actual is None else end.actual for end in self.ends]

    @property
    def error(self) -> float | None:
        errors = [abs(end.replayed / end.actual - 1) for end in self.ends if end.actual]
        return fmean(errors) if errors else None

    @property
    def by_p95(self) -> int:
        pairs = zip(self.ended, self.ends, strict=True)
        return sum(not is_late(ended, end.p95) for ended, end in pairs)

    def late(self, how: str) -> int:
        return sum(is_late(getattr(end, how), self.deadline) for end in self.ends)


@dataclass(frozen=True, slots=True)
class Night:
    x: float
    p50: float
    p95: float
    ended: float
    planned: float
    real: bool
    late: bool
    tip: str


@dataclass(frozen=True)
class History:
    record: Record
    nights: list[Night]
    width: float
    deadline: float | None
    across: list[Tick]
    up: list[Tick]


def records(result: "BacktestResult", order: Sequence[Landing]) -> list[Record]:
    columns = zip(*(run.deliverables for run in result.runs), strict=True)
    ends: dict[str | None, Sequence[End]] = {column[0].id: column for column in columns}
    ends[None] = result.runs
    return [Record(item.name, item.deadline, ends[item.id]) for item in order if item.id in ends]


def histories(result: "BacktestResult", found: Sequence[Record]) -> list[History]:
    # Each run has a start of its own, so ends are counted from that.
    clock = Clock(result.clock.time_unit, calendar=result.clock.calendar)
    names = [run.name for run in result.runs[-_RUNS_DRAWN:]]
    # Deadlines get half of the charts at least, however many others lose under the plan.
    dated = [n for n, record in enumerate(found) if record.deadline is not None][: _CHARTS // 2]
    drawn = list(dict.fromkeys([*dated, *range(len(found))]))[:_CHARTS]
    return [_history(found[n], names, clock) for n in sorted(drawn)]


def _history(record: Record, names: Sequence[str], clock: Clock) -> History:
    ends, ended = record.ends[-len(names) :], record.ended[-len(names) :]
    values = [*ended, *(value for end in ends for value in (end.p50, end.planned))]
    # A forecast from few runs has a long tail, which must not flatten the rest.
    values.append(min(max(end.p95 for end in ends), 2 * max(values)))
    near = record.deadline is not None and 0.5 * min(values) <= record.deadline <= 1.5 * max(values)
    deadline = record.deadline if near else None
    y = Scale.around(*values, *filter(None, [deadline]), least=0.1 * max(values))
    x = Scale(-0.5, len(names) - 0.5)
    nights = [
        Night(
            x(place),
            p50=y.down(end.p50),
            p95=max(0.0, y.down(end.p95)),
            ended=y.down(at),
            planned=y.down(end.planned),
            real=end.actual is not None,
            late=is_late(at, record.deadline),
            tip=_tip(name, end, clock),
        )
        for place, (name, end, at) in enumerate(zip(names, ends, ended, strict=True))
    ]
    step = -(-len(names) // _RUNS_NAMED)
    across = [Tick(x(n), _short(names[n])) for n in range(step // 2, len(names), step)]
    line = None if deadline is None else y.down(deadline)
    width = round(min(5.0, 60 / len(names)), 3)
    return History(record, nights, width, line, across, y.time_ticks(clock, 5))


def _tip(name: str, end: "End", clock: Clock) -> str:
    figures = {
        "really ended after": end.actual,
        "replayed": end.replayed,
        "with planned priorities": end.planned,
        "forecast P50": end.p50,
        "forecast P95": end.p95,
    }
    lines = (f"{what} {words.brief(clock, at)}" for what, at in figures.items() if at is not None)
    return "\n".join([name, *lines])


def _short(name: str) -> str:
    try:
        return words.day(date.fromisoformat(_DATE.findall(name)[0]))
    except (IndexError, ValueError):
        return shortened(name, 10)
