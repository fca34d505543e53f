"""What `backtest` finds, and the document it is stored as."""

from dataclasses import asdict, dataclass, field
from typing import Any

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.gain import AIM_IN_WORDS, Aim
from airflow_schedopt.model.schedule import FORMAT_VERSION
from airflow_schedopt.model.words import count, percent


@dataclass(frozen=True, slots=True)
class End:
    """One end in one run. The forecast is for today's priorities, and did not see the run."""

    actual: float | None
    """None where it is not recorded."""
    replayed: float
    """With the run's own durations, under today's priorities."""
    planned: float
    """With the same, under priorities that were made without the run."""
    p50: float
    p80: float
    p95: float


@dataclass(frozen=True, slots=True)
class DeliverableEnd(End):
    id: str
    deadline: float | None


@dataclass(frozen=True, slots=True)
class TestedRun(End):
    name: str
    deliverables: tuple[DeliverableEnd, ...]


@dataclass(frozen=True, slots=True)
class BacktestGain:
    """Means over the runs, under today's priorities and under the planned ones."""

    aim: Aim
    current: float
    planned: float
    saved: float
    low: float
    high: float
    """With `low`, the 95% confidence interval of `saved`."""


@dataclass(frozen=True, slots=True)
class Coverage:
    """The shares of runs that ended by each forecast. A replay stands in for an unknown end."""

    p50: float
    p80: float
    p95: float


@dataclass(frozen=True)
class BacktestResult:
    project: str
    runs: tuple[TestedRun, ...] = field(repr=False)
    """Oldest first."""
    error: float | None
    """How far replayed ends are from real ones, as a mean fraction. None if none is recorded."""
    gain: BacktestGain
    coverage: Coverage
    warnings: tuple[str, ...]
    clock: Clock = field(repr=False)

    @property
    def summary(self) -> str:
        return " ".join((self._gain_in_words(), self._coverage_in_words(), self._error_in_words()))

    def _gain_in_words(self) -> str:
        gain, span = self.gain, self.clock.span
        aim = AIM_IN_WORDS[gain.aim].removeprefix("mean ")
        opening = f"Over {count(len(self.runs), 'run')}, planned priorities would"
        if gain.low == gain.high == 0:
            return f"{opening} have changed nothing."
        if gain.saved == 0:
            return f"{opening} have gained as much in some as they lost in others."
        low, high = ("-" * (edge < 0) + span(abs(edge)) for edge in (gain.low, gain.high))
        before, after = span(gain.current), span(gain.planned)
        size = f"from {before} to {after}"
        if before == after:
            size = f"by {span(abs(gain.saved))}, from {before}"
        change = f"the average {aim} {size} (95% interval of the gain: {low} to {high})"
        doubt = "" if gain.low > 0 or gain.high < 0 else ", which may be chance"
        return f"{opening} have {'cut' if gain.saved > 0 else 'raised'} {change}{doubt}."

    def _coverage_in_words(self) -> str:
        runs = len(self.runs)
        middle, high = (round(share * runs) for share in (self.coverage.p50, self.coverage.p95))
        return f"Of those runs, {middle} ended by their forecast P50 and {high} by their P95."

    def _error_in_words(self) -> str:
        if self.error is None:
            return "No real ends are recorded, so the replays stand in for them, unchecked."
        return f"The replays are {percent(self.error)} off the real ends on average."

    def to_dict(self) -> dict[str, Any]:
        runs = [asdict(run) for run in self.runs]
        return {
            "format_version": FORMAT_VERSION,
            "project": self.project,
            "time_unit": self.clock.time_unit,
            "summary": self.summary,
            "runs": [
                {"name": r["name"], **r, "deliverables": list(r["deliverables"])} for r in runs
            ],
            "error": self.error,
            "gain": asdict(self.gain),
            "coverage": asdict(self.coverage),
            "warnings": list(self.warnings),
        }
