"""Tonight's forecast for each deliverable, and the cause of any that is at risk."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.dispatch.simulation import Simulator
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.usual import usual
from airflow_schedopt.model.project import Project
from airflow_schedopt.watching.causes import Causes, Evidence
from airflow_schedopt.watching.records import Cause, Forecast

_SAMPLES = 2000
"""They put a chance of 20% within two points, 19 times in 20."""
_BLOCK = 250


class _Futures:
    """Every look draws the same random numbers, so a forecast moves only when the night does."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._durations = Durations.of(project)

    @cached_property
    def _simulator(self) -> Simulator:
        return Simulator(self._project)

    @cached_property
    def lengths(self) -> dict[str, float]:
        """Each job's expected length."""
        means = self._simulator.lengths(self._durations.means()).tolist()
        return dict(zip(self._project.job_index, means, strict=True))

    @cached_property
    def ends(self) -> dict[str, Floats]:
        """Each deliverable's equally likely ends."""
        simulator, durations = self._simulator, self._durations
        priorities = simulator.array(current_priorities(self._project))
        count = _SAMPLES if durations.method == "simulation" else len(durations.weights)
        blocks = [
            simulator.ends(priorities, durations.draw(0, first, min(_BLOCK, count - first)))
            for first in range(0, count, _BLOCK)
        ]
        ends = np.vstack(blocks)[:, 1:].T
        return {job.id: row for job, row in zip(self._project.deliverables, ends, strict=True)}

    def miss_probability(self, deliverable: str) -> float | None:
        deadline = self._project.jobs[self._project.job_index[deliverable]].deadline
        return None if deadline is None else float(np.mean(self.ends[deliverable] > deadline))


class Forecaster:
    """For an imported project with tonight's estimates. Nothing is simulated until it is needed."""

    def __init__(
        self, project: Project, failed: Collection[str], start_delays: Mapping[str, float]
    ) -> None:
        self._project = project
        self._failed = failed
        self._start_delays = start_delays

    def forecast(self, deliverable: str, now: datetime) -> Forecast:
        start = self._project.clock.start
        assert start is not None
        offsets = np.quantile(self._tonight.ends[deliverable], [0.05, 0.5, 0.8, 0.95]).tolist()
        p5, p50, p80, p95 = (start.astimezone(now.tzinfo) + timedelta(seconds=s) for s in offsets)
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
    def _tonight(self) -> _Futures:
        return _Futures(self._project)

    @cached_property
    def _any_night(self) -> _Futures:
        return _Futures(replace(self._project, progress={}, now=0.0))

    @cached_property
    def _causes(self) -> Causes:
        means, expected = self._any_night.lengths, self._tonight.lengths
        medians = zip(means, usual(self._project).p50.tolist(), strict=True)
        # A job that is skipped on most nights usually takes no time.
        lengths = {job: median if means[job] >= median / 2 else 0.0 for job, median in medians}
        return Causes(Evidence(self._project, lengths, expected, self._failed, self._start_delays))
