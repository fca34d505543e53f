"""The linear bound: work may be split among performers, but paths and loads must both fit.

Performers of one kind share their columns. Besides the paths and the total loads, the work
that must come before a job, after it, or between two jobs has to fit there too. Those rows
are many, so only the ones that a solution breaks are added.
"""

from math import inf

import highspy
import numpy as np
from numpy.typing import NDArray

from airflow_schedopt.compute.arrays import Floats, Ints, owners
from airflow_schedopt.solver.teams.instance import Instance

Row = tuple[Ints, Floats, float]
"""Columns, their coefficients, and the least that their sum may be."""

_MOST_PAIRS = 3_000_000
"""Of jobs, times kinds of performer. Past this, finding broken rows takes too long."""
_ROWS_IN_A_ROUND = 60


class LinearBound:
    """Columns: the makespan, each job's start, each job's duration, then shares of jobs."""

    def __init__(
        self, instance: Instance, head: Floats, tail: Floats, lower: float, upper: float
    ) -> None:
        self._instance, self._head, self._tail, self._upper = instance, head, tail, upper
        _, leaders, self._counts = np.unique(instance.kind, return_index=True, return_counts=True)
        times = instance.times[:, leaders]
        # A plan under `upper` gives no job to one performer who takes longer than that.
        usable = np.isfinite(times) & ((times <= upper) | (instance.max_team[:, None] > 1))
        self._job, self._kind = np.nonzero(usable)
        self._time = np.minimum(times[usable], 1e6 * upper)
        jobs = len(times)
        self._start, self._duration = 1 + np.arange(jobs), 1 + jobs + np.arange(jobs)
        self._share = 1 + 2 * jobs + np.arange(len(self._job))
        self._low = np.concatenate([[0.0], head, np.zeros(jobs + len(self._job))])
        self._high = np.concatenate([np.full(1 + 2 * jobs, upper), np.ones(len(self._job))])
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._least = np.empty(0)
        self._before: NDArray[np.float32] | None = None

        self._highs = highspy.Highs()
        # With presolve, a run that stops at the pivot limit would start over the next time.
        for option, value in (("output_flag", False), ("presolve", "off")):
            self._highs.setOptionValue(option, value)
        self._highs.addVars(len(self._low), self._low, self._high)
        self._highs.changeColCost(0, 1.0)
        self._add_model(lower)

    def advance(self, pivots: int) -> bool:
        """Pivot for a while; true once there is nothing more to do."""
        self._highs.setOptionValue("simplex_iteration_limit", pivots)
        self._highs.run()
        return bool(self._highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit)

    @property
    def solved(self) -> bool:
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def bound(self) -> float:
        """Worked out from the duals, so that it holds whatever the solver's tolerances."""
        duals = self._duals()
        reduced = np.zeros(len(self._low))
        reduced[0] = 1.0
        for rows, columns, values in self._entries:
            reduced -= np.bincount(columns, duals[rows] * values, len(reduced))
        bound = duals @ self._least + reduced @ np.where(reduced > 0, self._low, self._high)
        return min(float(bound), self._upper)

    def prices(self) -> Floats:
        """The worth of each performer's time; all zero where only paths bind."""
        return np.asarray((self._duals()[: len(self._counts)] / self._counts)[self._instance.kind])

    def urgency(self) -> Floats:
        """What the bound gains for each unit that a job lasts longer, its load aside."""
        duals, urgency = self._duals(), np.zeros(len(self._low))
        for rows, columns, values in self._entries:
            urgency -= np.bincount(columns, duals[rows] * np.minimum(values, 0), len(urgency))
        return urgency[self._duration]

    def tighten(self) -> bool:
        """Add the most broken rows for work before, after and between jobs, if there are any."""
        jobs = len(self._start)
        if jobs**2 * len(self._counts) > _MOST_PAIRS or not self.solved:
            return False
        before = self._before = _ancestry(self._instance) if self._before is None else self._before
        values = np.array(self._highs.getSolution().col_value)
        load = np.zeros((len(self._counts), jobs + 2), np.float32)
        load[self._kind, self._job] = values[self._share] * self._time / self._counts[self._kind]
        start = np.append(values[self._start], [0.0, values[0]])
        end = start + np.append(values[self._duration], [0.0, 0.0])
        pairs = jobs**3 * len(load) < 3e9

        broken: list[tuple[float, int, int, int]] = []
        for kind, work in enumerate(load):
            between = (before * work) @ before if pairs else np.zeros_like(before)
            between[jobs], between[:, jobs + 1] = work @ before, before @ work
            excess = np.where(between > 0, between - (start[None, :] - end[:, None]), 0.0)
            for last in np.argsort(-excess.max(axis=0))[:_ROWS_IN_A_ROUND].tolist():
                first = int(excess[:, last].argmax())
                broken.append((excess[first, last], kind, first, last))
            for first in np.argsort(-excess[:jobs, -1])[:_ROWS_IN_A_ROUND].tolist():
                broken.append((excess[first, -1], kind, first, jobs + 1))
        worst = sorted(set(broken), reverse=True)[:_ROWS_IN_A_ROUND]
        rows = [self._between(before, *cut[1:]) for cut in worst if cut[0] > 1e-4 * values[0]]
        if rows:
            self._add(
                np.array([row[2] for row in rows]),
                *((np.full(len(row[0]), n), row[0], row[1]) for n, row in enumerate(rows)),
            )
        return bool(rows)

    def _between(self, before: NDArray[np.float32], kind: int, first: int, last: int) -> Row:
        inside = (before[first] * before[:, last])[self._job].astype(bool) & (self._kind == kind)
        columns = self._share[inside].tolist()
        values = (-self._time[inside] / self._counts[kind]).tolist()
        least, jobs = 0.0, len(self._start)
        if first < jobs:
            columns += [self._start[first], self._duration[first]]
            values += [-1.0, -1.0]
        else:
            least += self._head[self._job[inside]].min()
        if last >= jobs:
            least += self._tail[self._job[inside]].min()
        columns.append(self._start[last] if last < jobs else 0)
        return np.array(columns), np.array([*values, 1.0]), least

    def _add_model(self, lower: float) -> None:
        instance, job, kind, time = self._instance, self._job, self._kind, self._time
        share, start, duration, counts = self._share, self._start, self._duration, self._counts
        kinds, jobs = np.arange(len(counts)), np.arange(len(start))
        late = np.bincount(instance.kind, np.minimum(instance.available, lower)) / counts
        self._add(late, (kinds, 0 * kinds, 1.0), (kind, share, -time / counts[kind]))
        self._add((instance.max_team > 0).astype(float), (job, share, 1.0))
        self._add(np.zeros(len(jobs)), (jobs, duration, instance.max_team), (job, share, -time))
        capped = counts[kind] < instance.max_team[job]
        rows = np.arange(capped.sum())
        self._add(
            np.zeros(len(rows)),
            (rows, duration[job[capped]], counts[kind[capped]]),
            (rows, share[capped], -time[capped]),
        )
        rows, later, earlier = (
            np.arange(len(instance.pred)),
            owners(instance.pred_first),
            instance.pred,
        )
        self._add(
            instance.pred_lag,
            (rows, start[later], 1.0),
            (rows, start[earlier], -1.0),
            (rows, duration[earlier], -1.0),
        )
        self._add(self._tail, (jobs, 0 * jobs, 1.0), (jobs, start, -1.0), (jobs, duration, -1.0))

    def _add(self, least: Floats, *terms: tuple[Ints, Ints, Floats | Ints | float]) -> None:
        """Add rows whose terms, each given as rows, columns and values, sum to `least` or more."""
        rows = np.concatenate([term[0] for term in terms])
        columns = np.concatenate([term[1] for term in terms])
        values = np.concatenate([np.broadcast_to(term[2], len(term[0])) for term in terms])
        order = np.argsort(rows, kind="stable")
        first = np.searchsorted(rows[order], np.arange(len(least)))
        most = np.full(len(least), inf)
        self._highs.addRows(
            len(least), least, most, len(rows), first, columns[order], values[order]
        )
        self._entries.append((rows + len(self._least), columns, values))
        self._least = np.concatenate([self._least, least])

    def _duals(self) -> Floats:
        duals = np.array(self._highs.getSolution().row_dual)
        if len(duals) != len(self._least) or not np.isfinite(duals).all():
            return np.zeros(len(self._least))
        return np.asarray(np.maximum(duals, 0.0))


def _ancestry(instance: Instance) -> NDArray[np.float32]:
    """1 where the row's job comes before the column's. Two more stand for the start and end."""
    jobs = len(instance.max_team)
    after = np.zeros((jobs + 2, jobs + 2), bool)
    after[:jobs, jobs] = after[jobs + 1, : jobs + 1] = True
    for job, earlier in zip(owners(instance.pred_first), instance.pred, strict=True):
        after[job] |= after[earlier]
        after[job, earlier] = True
    return after.T.astype(np.float32)
