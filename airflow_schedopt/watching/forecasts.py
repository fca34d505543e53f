"""Tonight's forecast for each deliverable, and the cause of any that is at risk."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.budget import usable_cores
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.dispatch.simulation import Simulator
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.usual import usual
from airflow_schedopt.model.project import Project
from airflow_schedopt.watching.causes import Causes, Evidence
from airflow_schedopt.watching.records import Cause, Forecast

_SAMPLES, _FEWEST_SAMPLES = 2000, 1000
"""They put a chance of 20% within about two points, 19 times in 20."""
_DRAWS = 3_000_000
_BLOCK = 125
_MOST_THREADS = 4
"""The worker's other cores belong to the tasks that are being watched."""


def usual_lengths(project: Project) -> dict[str, float]:
    """Each job's median or, for one that is skipped on most nights, nothing."""
    means = _Futures(project).lengths
    medians = zip(means, usual(project).p50.tolist(), strict=True)
    return {job: round(median, 3) if means[job] >= median / 2 else 0.0 for job, median in medians}


class _Futures:
    """Every look draws the same random numbers, so a forecast moves only when the night does."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._simulator = Simulator(project)
        self._priorities = self._simulator.array(current_priorities(project))
        self._deliverables = [job.id for job in project.deliverables]

    @cached_property
    def _durations(self) -> Durations:
        return Durations.of(self._project)

    @cached_property
    def lengths(self) -> dict[str, float]:
        """Each job's expected length."""
        means = self._simulator.lengths(self._durations.means()).tolist()
        return dict(zip(self._project.job_index, means, strict=True))

    @cached_property
    def ends(self) -> dict[str, Floats]:
        """Each deliverable's equally likely ends."""
        durations = self._durations
        count = min(max(_DRAWS // len(self._project.jobs), _FEWEST_SAMPLES), _SAMPLES)
        count = count if durations.method == "simulation" else len(durations.weights)

        def block(first: int) -> Floats:
            rows = durations.draw(0, first, min(_BLOCK, count - first))
            return self._simulator.ends(self._priorities, rows)

        blocks = in_parallel(block, range(0, count, _BLOCK), min(usable_cores(), _MOST_THREADS))
        return dict(zip(self._deliverables, np.vstack(list(blocks))[:, 1:].T, strict=True))

    def replay(self, lengths: Mapping[str, float]) -> dict[str, float]:
        row = np.array([lengths[job] for job in self._project.job_index], np.float64)
        ends = self._simulator.ends(self._priorities, row[None, self._simulator.column_jobs])
        return dict(zip(self._deliverables, ends[0, 1:].tolist(), strict=True))

    def miss_probability(self, deliverable: str) -> float | None:
        deadline = self._project.jobs[self._project.job_index[deliverable]].deadline
        return None if deadline is None else float(np.mean(self.ends[deliverable] > deadline))


class Forecaster:
    """For an imported project with tonight's estimates. Nothing is simulated until it is needed."""

    def __init__(
        self,
        project: Project,
        usual: Mapping[str, float],
        failed: Collection[str],
        start_delays: Mapping[str, float],
    ) -> None:
        self._project = project
        self._usual = usual
        self._failed = failed
        self._start_delays = start_delays
        self._tonight = _Futures(project)

    def forecast(self, deliverable: str, now: datetime) -> Forecast:
        start = self._project.clock.start
        assert start is not None
        offsets = np.quantile(self._tonight.ends[deliverable], [0.05, 0.5, 0.8, 0.95]).tolist()
        p5, p50, p80, p95 = (start.astimezone(UTC) + timedelta(seconds=s) for s in offsets)
        chance = self._tonight.miss_probability(deliverable)
        return Forecast(at=now, p5=p5, p50=p50, p80=p80, p95=p95, miss_probability=chance)

    def cause(self, deliverable: str, max_miss: float) -> Cause:
        cause = self._causes.of(deliverable)
        usually = self._any_night.miss_probability(deliverable) if cause.kind == "unclear" else None
        # A little under the limit, an ordinary night's noise is enough to pass it.
        if usually is not None and usually > max_miss / 2:
            return cause.model_copy(update={"kind": "tight", "usual": usually})
        return cause

    @cached_property
    def _any_night(self) -> _Futures:
        return _Futures(replace(self._project, progress={}, now=0.0))

    @cached_property
    def _causes(self) -> Causes:
        project, expected = self._project, self._tonight.lengths
        # The jobs of a run that is not due tonight take no time.
        lengths = {
            job: self._usual.get(job, length) if length or job in project.progress else 0.0
            for job, length in expected.items()
        }
        evidence = Evidence(project, lengths, expected, self._failed, self._start_delays)
        return Causes(evidence, self._any_night.replay)
