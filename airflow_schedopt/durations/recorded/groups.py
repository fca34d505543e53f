"""Which durations may move together, and how each group moved from run to run."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.durations.recorded.series import (
    FINEST,
    changes,
    counts,
    filled,
    mean_squares,
    medians,
    sums_by,
    tamed,
)
from airflow_schedopt.model.project import Job
from airflow_schedopt.model.tasks import JobName, dag_id_of

_MOSTLY = 0.7
_NUMBER = re.compile(r"[0-9]+")


@dataclass(frozen=True, eq=False)
class Tier:
    """The cells, their families, their DAGs, or the night."""

    series: Floats
    """Runs by nodes: the logarithm of each one's duration, or of its members' common factor."""
    noise: Floats
    """The variance of a series that is only its members' own noise, not averaged away."""
    lone: Flags
    """Whether a series is that of a single member, and so says nothing of its group."""
    work: Floats
    waits: Flags
    active: Flags
    """False for a group of one, which leaves everything to its member."""
    parents: Ints

    @property
    def weights(self) -> Floats:
        """Long jobs decide when a run ends, but no one job should speak for all."""
        return np.sqrt(self.work) * np.where(self.waits, 1e-4, 1.0)


def tiers_of(jobs: Sequence[Job], logs: Floats, work: Floats) -> list[Tier]:
    """From the cells up to the night. `jobs` has each cell's job."""
    waits = np.array([job.is_wait for job in jobs])
    if waits.mean() > _MOSTLY:
        # Where few jobs hold a performer or a resource, the others are the work itself.
        waits.fill(False)
    dags = [dag_id_of(job.id) for job in jobs]
    families = map(_family, (job.id for job in jobs))
    levels = [numbered(zip(dags, families, waits.tolist(), strict=True)), numbered(dags)]
    below = np.arange(len(jobs))
    everyone = np.ones(len(jobs), np.bool_)
    tier = Tier(logs, np.zeros(len(jobs)), ~everyone, work, waits, everyone, below)
    tiers = []
    for level in [*levels, None]:
        if level is not None and level.max() in (0, below.max()):
            continue
        parents = np.zeros(below.max() + 1, np.int64)
        if level is not None:
            parents[below], below = level, level
        tiers.append(replace(tier, parents=parents))
        tier = _merged(tiers[-1])
    return [*tiers, replace(tier, active=np.ones(1, np.bool_))]


def _family(job_id: str) -> Hashable:
    """Instances of a mapped task, and tasks made in a loop, differ only in a number."""
    name = JobName.of(job_id)
    return _NUMBER.sub("", name.task), name.part


def numbered(keys: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def _merged(tier: Tier) -> Tier:
    """Each group's series is a mean of its members', in which short and wild ones count little."""
    parents, seen = tier.parents, ~np.isnan(tier.series)
    # One value alone cannot tell a slow night from a slow job.
    voices = seen & (counts(tier.series) > 1)
    work = sums_by(parents, tier.work * np.where(tier.waits, 1e-4, 1.0))
    waits = sums_by(parents, np.where(tier.waits, 0.0, 1.0)) == 0
    voices &= tier.waits == waits[parents]
    deviations = np.where(voices, tier.series - medians(tier.series), np.nan)
    common = _medians_by(parents, deviations)
    for _ in range(3):
        deviations -= medians(deviations - common[:, parents])
        apart = deviations - common[:, parents]
        scales = np.sqrt(mean_squares(tamed(changes(apart))))
        scales = scales.clip(0.7 * np.median(scales)) + FINEST
        weights = voices * tier.weights / (1 + np.square(np.square(filled(apart) / (3.5 * scales))))
        totals = sums_by(parents, weights).clip(1e-300)
        common = sums_by(parents, weights * filled(deviations)) / totals
    shares = (weights / totals[:, parents]).sum(axis=0) / counts(deviations).clip(1)
    own = mean_squares(tamed(changes(deviations - common[:, parents]))) / (1 - shares).clip(0.05)
    heard = sums_by(parents, voices.astype(np.float64))
    runs = np.count_nonzero(heard, axis=0).clip(1)
    noise = sums_by(parents, np.square(weights / totals[:, parents]) * own).sum(axis=0) / runs
    active = np.bincount(parents) > 1
    series = np.where(heard > 0, common, np.nan)
    lone = heard.max(axis=0) < 2
    noise = np.where(lone, mean_squares(tamed(changes(series))), noise)
    return Tier(series, noise, lone, work, waits, active, np.zeros(len(work), np.int64))


def _medians_by(groups: Ints, values: Floats) -> Floats:
    """For each run, the median of each group that is nearest to 0: one of two is no majority."""
    span = 1000.0
    ordered = np.sort(groups * span + np.where(np.isnan(values), span / 3, values), axis=1)
    first = np.append(0, np.cumsum(np.bincount(groups))[:-1])
    seen = sums_by(groups, (~np.isnan(values)).astype(np.float64)).astype(np.int64)
    low, high = (np.take_along_axis(ordered, first + k // 2, 1) for k in ((seen - 1).clip(0), seen))
    floor = np.arange(len(first)) * span
    return np.where(seen > 0, np.clip(0, low - floor, high - floor), 0.0)
