"""What `check` finds."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.feasibility import is_late
from airflow_schedopt.model.gain import Gain
from airflow_schedopt.model.schedule import FORMAT_VERSION, Schedule
from airflow_schedopt.model.words import listing, percent, up

Verdict = Literal["stable", "unstable", "unproven"]


@dataclass(frozen=True, slots=True)
class DeliverableCheck:
    id: str
    deadline: float | None
    end: float
    """At mean durations, under the kept plan or, if that cannot run, the better one."""
    misses_deadline: bool
    """Under priorities: more likely than not."""
    miss_probability: float | None = None
    """None for a fixed plan, and without a deadline."""


@dataclass(frozen=True)
class CheckResult:
    verdict: Verdict
    makespan: float | None
    """Of the kept plan; None if it cannot run."""
    best_makespan: float
    lower_bound: float
    regret: float | None
    """Against the best schedule found, so the true regret is no less. None if it cannot run."""
    max_regret: float | None
    """Against the lower bound, so the true regret is no more."""
    better_schedule: Schedule | None = field(repr=False)
    causes: tuple[str, ...]
    reasons: tuple[str, ...]
    """A key for each cause, free of figures, to tell a new alert from a repeated one."""
    changed: bool
    """Whether anything that bears on the makespan differs from what the plan was made for."""
    misses_deadline: bool
    """The kept plan misses the project's or a deliverable's. If it cannot run, every plan does."""
    deadline: float | None
    tolerance: float
    min_gain: float
    clock: Clock = field(repr=False)
    deliverables: tuple[DeliverableCheck, ...] = ()
    gain: Gain | None = field(default=None, repr=False)
    """Under priorities, of the best ones found over the kept ones."""

    @property
    def summary(self) -> str:
        """The verdict in a sentence or two."""
        parts = self._verdict_in_words(), self._deadline_in_words(), self._deliverables_in_words()
        return " ".join(filter(None, parts))

    def _deliverables_in_words(self) -> str:
        late = [item for item in self.deliverables if item.misses_deadline]
        if not late:
            return ""
        sampled = self.gain is not None and self.gain.samples is not None
        doubt = sampled or any(item.miss_probability not in (None, 1) for item in late)
        verb = "will probably" if doubt else "will"
        names = listing([item.id for item in late], last=" and ")
        if len(late) > 1 or late[0].deadline is None:
            return f"Deliverables {names} {verb} miss their deadlines."
        deadline = self.clock.span(late[0].deadline)
        return f"Deliverable {names} {verb} miss its deadline of {deadline}."

    def _verdict_in_words(self) -> str:
        best = self.clock.span(self.best_makespan)
        if self.makespan is None or self.regret is None:
            return f"The plan can no longer run. A new one takes {best}."
        takes = f"it takes {self.clock.span(self.makespan)}"
        regret = f"a regret of {percent(self.regret)}"
        if self.verdict == "unstable":
            return f"The plan is unstable: {takes} where another takes {best}, {regret}."
        if self.verdict == "unproven":
            return (
                f"The time ran out with no verdict on the plan: {takes}, the best found takes "
                f"{best}, and the best possible at least {self.clock.span(self.lower_bound)}."
            )
        if self.max_regret == 0:
            return f"The plan is stable: {takes}, and no plan is shorter."
        if self.best_makespan == self.lower_bound:
            return f"The plan is stable: {takes} where the best takes {best}, {regret}."
        most = self.clock.span(self.makespan - self.lower_bound, up)
        return f"The plan is stable: {takes}, and no plan saves more than {most}."

    def _deadline_in_words(self) -> str:
        if self.deadline is None:
            return ""
        deadline = f"the deadline of {self.clock.span(self.deadline)}"
        if self.makespan is None:
            if is_late(self.lower_bound, self.deadline):
                return f"No plan can meet {deadline}."
            return f"That misses {deadline}." if is_late(self.best_makespan, self.deadline) else ""
        if not is_late(self.makespan, self.deadline):
            return ""
        late = f"It misses {deadline} by {self.clock.span(self.makespan - self.deadline)}"
        if is_late(self.lower_bound, self.deadline):
            return f"{late}, and no plan can meet it."
        meets = not is_late(self.best_makespan, self.deadline)
        return f"{late}; the better plan meets it." if meets else f"{late}."

    def to_dict(self) -> dict[str, Any]:
        better = self.better_schedule
        return {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "summary": self.summary,
            "makespan": self.makespan,
            "best_makespan": self.best_makespan,
            "lower_bound": self.lower_bound,
            "regret": self.regret,
            "max_regret": self.max_regret,
            "tolerance": self.tolerance,
            "min_gain": self.min_gain,
            "time_unit": self.clock.time_unit,
            "deadline": self.deadline,
            "misses_deadline": self.misses_deadline,
            "deliverables": [asdict(item) for item in self.deliverables],
            **({} if self.gain is None else {"gain": self.gain.to_dict()}),
            "changed": self.changed,
            "causes": list(self.causes),
            "reasons": list(self.reasons),
            "better_schedule": None if better is None else better.to_dict(),
        }
