"""Lines the runs of several DAGs up into nights. A night is one round of their timetables."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median_low

from airflow_schedopt.formats.airflow.records import Dag, DagRun
from airflow_schedopt.model.origin import DagOrigin, Origin

DAY = 86400.0
Turn = tuple[str, int]
"""A DAG, and which of its runs in the night, from 1."""
Runs = Mapping[str, Sequence[DagRun]]
"""By DAG, oldest first."""

_NO_TIMETABLE = ("None", "Asset", "Partitioned Asset", "@once", "@continuous")
_LONGEST_LULL = DAY / 2


@dataclass
class Night:
    start: float
    runs: dict[Turn, DagRun] = field(default_factory=dict)
    scheduled: bool = False
    until: float = math.inf
    """When the next one starts."""

    @property
    def end(self) -> float:
        return max((run.end_date or self.start for run in self.runs.values()), default=self.start)


def about(dag: Dag, runs: Sequence[DagRun], period: float | None = None) -> DagOrigin:
    """What starts a DAG, going by its latest runs."""
    known = DagOrigin(schedule=dag.timetable_summary, timezone=dag.timezone or "UTC")
    # An even number of gaps, so that two which alternate give the same answer after either run.
    dues = sorted({run.due for run in runs if run.scheduled})[-9:]
    if dues and dag.timetable_summary not in _NO_TIMETABLE:
        if len(dues) == 1 and (dag.next_dagrun_run_after or 0) > dues[0]:
            dues.append(dag.next_dagrun_run_after or 0)
        every = median_low([later - earlier for earlier, later in pairwise(dues)] or [DAY])
        often = period is not None and every < 0.75 * period
        return replace(known, started_by="frequent" if often else "timetable", every=every)
    driven = 2 * sum(run.driven for run in runs) > len(runs)
    return replace(known, started_by="dag" if driven else "hand")


def rhythm(dags: Collection[Dag], runs: Runs) -> Origin:
    """The longest timetable of up to a day sets the nights, which begin after the longest lull."""
    gaps = [every for dag in dags if (every := about(dag, runs[dag.dag_id]).every)]
    period = max((gap for gap in gaps if gap <= 1.05 * DAY), default=min(gaps, default=None))
    if period and abs(period - DAY) <= 3600:  # The clocks changed.
        period = DAY
    known = {dag.dag_id: about(dag, runs[dag.dag_id], period) for dag in dags}
    latest = {
        dag_id: max(run.due for run in runs[dag_id] if run.scheduled)
        for dag_id, each in known.items()
        if each.started_by == "timetable"
    }
    if period and latest:
        phases = {dag_id: (due - max(latest.values())) % period for dag_id, due in latest.items()}
        ordered = sorted(phases.values())
        lulls = zip([ordered[-1] - period, *ordered], ordered, strict=False)
        _, first = max(lulls, key=lambda lull: lull[1] - lull[0])
        for dag_id, phase in phases.items():
            known[dag_id] = replace(known[dag_id], offset=round((phase - first) % period, 3))
    return Origin(known, period=period)


def leaders(origin: Origin) -> list[str]:
    """The DAGs whose runs open nights. The others' runs join the night in which they fall."""
    asked = {dag_id: each for dag_id, each in origin.dags.items() if not each.neighbour}
    own = [dag_id for dag_id, each in asked.items() if each.started_by in ("timetable", "hand")]
    return own or list(asked)


def is_nightly(origin: Origin, dag_id: str) -> bool:
    each = origin.dags[dag_id]
    return each.started_by == "timetable" and (each.every or 0) < 1.5 * (origin.period or DAY)


def open_nights(origin: Origin, runs: Runs) -> list[Night]:
    """Oldest first, with the leaders' runs alone."""
    timed: list[tuple[float, str, DagRun]] = []
    by_hand: list[tuple[str, DagRun]] = []
    for dag_id in leaders(origin):
        each = origin.dags[dag_id]
        ordinary = [run for run in runs.get(dag_id, ()) if run.run_type != "backfill"]
        for run in ordinary or runs.get(dag_id, ()):
            if run.scheduled and each.started_by == "timetable":
                timed.append((run.due - each.offset, dag_id, run))
            else:
                by_hand.append((dag_id, run))
    nights = _by_timetable(timed, origin) + _by_hand(by_hand)
    return sorted(nights, key=lambda night: night.start)


def bound(nights: Sequence[Night], period: float | None) -> None:
    """End each night where the next begins."""
    for night, later in zip(nights, [*nights[1:], None], strict=True):
        longest = period if period and night.scheduled else math.inf
        night.until = min(later.start if later else math.inf, night.start + longest)


def falling_in(night: Night, runs: Sequence[DagRun], *, neighbour: bool) -> list[DagRun]:
    """A neighbour's run counts also if it is left over from before the night."""
    # DAGs that are triggered in one go need not be triggered in the same order.
    lead = 0.0 if night.scheduled else 2.0

    def is_left_over(run: DagRun) -> bool:
        return neighbour and run.due < night.start < (run.end_date or math.inf)

    return [
        run
        for run in runs
        if run.run_type != "backfill"
        and (night.start - lead <= run.due < night.until - lead or is_left_over(run))
    ]


def _by_timetable(timed: list[tuple[float, str, DagRun]], origin: Origin) -> list[Night]:
    """Each run implies when its night began. Where they differ, the one due first is right."""
    nights: list[Night] = []
    opened = earliest = -math.inf
    for implied, dag_id, run in sorted(timed, key=lambda entry: entry[0]):
        if implied - opened > (origin.period or DAY) / 2 or (dag_id, 1) in nights[-1].runs:
            nights.append(Night(implied, scheduled=True))
            opened, earliest = implied, run.due
        elif run.due < earliest:
            nights[-1].start, earliest = implied, run.due
        nights[-1].runs[dag_id, 1] = run
    return nights


def _by_hand(runs: list[tuple[str, DagRun]]) -> list[Night]:
    """When a DAG comes round again, a night has ended, at the longest lull since its last run."""
    groups: list[list[tuple[str, DagRun]]] = [[]]
    for dag_id, run in sorted(runs, key=lambda entry: entry[1].due):
        group = groups[-1]
        seen = [other for other, _ in group]
        group.append((dag_id, run))
        lulls, busy = [-math.inf], -math.inf
        for (_, before), (_, after) in pairwise(group):
            busy = max(busy, before.end_date or before.due + _LONGEST_LULL * (not before.finished))
            lulls.append(after.due - busy)
        if dag_id in seen or lulls[-1] > _LONGEST_LULL:
            first = len(seen) if lulls[-1] > _LONGEST_LULL else seen.index(dag_id) + 1
            cut = max(range(first, len(group)), key=lambda place: (lulls[place], place))
            groups[-1:] = [group[:cut], group[cut:]]
    return [
        Night(group[0][1].due, {(dag_id, 1): run for dag_id, run in group})
        for group in groups
        if group
    ]
