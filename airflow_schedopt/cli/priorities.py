"""What priorities are expected to gain, as a terminal shows it."""

from airflow_schedopt.cli import terminal
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.gain import Gain, Prospect
from airflow_schedopt.model.words import chance

_LOSS_SHOWN = 0.002
"""Of the end. A smaller change either way is shown as none."""


def show_gain(gain: Gain, clock: Clock, before: str = "Today", after: str = "Planned") -> None:
    """Each deliverable's expected end before and after, with those that lose first."""
    shifts = sorted(gain.deliverables, key=lambda s: s.current.mean - s.planned.mean)
    shifts += [gain.end] * (not shifts or gain.end.deadline is not None)
    dated = any(shift.deadline is not None for shift in shifts)
    changes = gain.saved > 0

    def miss(prospect: Prospect) -> str:
        late = prospect.miss_probability
        return "-" if late is None else chance(late, gain.samples)

    rows = []
    for shift in shifts:
        was, will = shift.current, shift.planned
        row = [shift.id or "(all jobs)", clock.span(was.mean)]
        if changes:
            row += [clock.span(will.mean), _change(was.mean, will.mean, clock)]
        if dated:
            row += ["-" if shift.deadline is None else clock.span(shift.deadline), miss(was)]
            row += [miss(will)] * changes
        rows.append(row)
    headers = ["Expected end of", before, *[after, "Change"] * changes]
    if dated:
        headers += ["Deadline", f"Miss {before.lower()}", *[f"Miss {after.lower()}"] * changes]
    terminal.table(headers, rows, right=range(1, len(headers)), limit=None)


def _change(before: float, after: float, clock: Clock) -> str:
    if abs(after - before) <= _LOSS_SHOWN * before:
        return "none"
    return f"{clock.span(abs(after - before))} {'later' if after > before else 'sooner'}"
