"""How a task list was read, for its owner to check."""

from dataclasses import dataclass

from airflow_schedopt.model.clock import Clock


@dataclass(frozen=True, slots=True)
class OwnFinish:
    """When a task list itself says that its plan ends."""

    date: str
    length: float
    margin: float
    """Differences up to this are lost in the rounding of its dates."""
    by_links: float
    """The makespan if nobody had to wait for a performer or a resource."""
    causes: tuple[str, ...]
    """Of any difference between `length` and `by_links`."""

    def compared(self, clock: Clock, makespan: float | None = None) -> str:
        """With a plan's makespan or, without one, with what the links allow."""
        ours = self.by_links if makespan is None else makespan
        stated = f"The file's own dates span {clock.span(self.length)} and end on {self.date}"
        subject = "its links and durations" if makespan is None else "this plan"
        if abs(ours - self.length) <= self.margin:
            return f"{stated}, which agrees with {subject}."
        reasons: list[str] = []
        if abs(self.by_links - self.length) > self.margin:
            reasons += self.causes or ["its dates do not follow from its links and durations"]
        if ours > self.by_links + 1e-6:
            wait = clock.span(ours - self.by_links)
            reasons.append(f"waiting for performers or resources adds {wait} to what links need")
        takes = "take" if makespan is None else "takes"
        why = "; and ".join(reasons) or "the durations or progress in the estimates differ"
        return f"{stated}, but {subject} {takes} {clock.span(ours)}: {why}."


@dataclass(frozen=True, slots=True)
class Reading:
    lines: tuple[str, ...]
    finish: OwnFinish | None = None
