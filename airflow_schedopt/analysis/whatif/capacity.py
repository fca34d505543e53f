"""A project at other sizes of one pool or resource, and the least size that is enough."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Literal

from airflow_schedopt.analysis.whatif.result import Capacity, DeliverableForecast, SizeForecast
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.gain import Prospect
from airflow_schedopt.model.performers import Roster
from airflow_schedopt.model.project import MAX_PERFORMERS, Job, Performer, Project
from airflow_schedopt.model.values import count_from_zero, is_number

Forecast = Callable[[Project], list[Prospect]]
"""For the end, and then for each deliverable."""

SIZES_TRIED = 12
"""For each pool, roughly."""


@dataclass(frozen=True)
class Pool:
    """A group of performers, a resource, or the two together when they share a name."""

    project: Project
    id: str
    members: tuple[Performer, ...]

    @property
    def kind(self) -> Literal["pool", "resource"]:
        return "pool" if self.members else "resource"

    @property
    def size(self) -> int:
        if not self.members:
            return self.project.resources[self.id]
        return sum(member.id not in self.project.unavailable for member in self.members)

    @property
    def demand(self) -> int:
        """The size at which no job would ever wait for it."""
        able = {None, self.id, *(member.id for member in self.members)}
        takes = bool(self.members)
        return sum(
            max(job.uses.get(self.id, 0), job.max_team * (takes and not able.isdisjoint(job.cells)))
            for job in self.project.jobs
        )

    def resized(self, size: int) -> Project | None:
        """None if some job could not run at that size."""
        project, change = self.project, size - self.size
        widest = max(job.uses.get(self.id, 0) for job in project.jobs)
        if size < max(1, widest):
            return None
        if not self.members:
            return replace(project, resources={**project.resources, self.id: size})
        resources = dict(project.resources)
        # Under priorities, unavailable members already come off a resource of the same name.
        if self.id in resources and (change > 0 or project.dispatch == "fixed"):
            resources[self.id] = max(size, resources[self.id] + change)
        if change > 0:
            return self._grown(change, resources)
        present = [member.id for member in self.members if member.id not in project.unavailable]
        out = project.unavailable | set(present[size:])
        lost = len(self.members) - size if project.dispatch == "priority" and change else 0
        if widest and resources[self.id] - lost < widest:
            return None
        roster = Roster(project.performers)
        waiting = (job for job in project.jobs if job.id not in project.progress)
        if not all(roster.can_do(job, out) or project.is_milestone(job) for job in waiting):
            return None
        return replace(project, unavailable=out, resources=resources)

    def _grown(self, more: int, resources: dict[str, int]) -> Project | None:
        project, last = self.project, self.members[-1]
        everyone = len(project.performers)
        if project.dispatch == "fixed" and everyone + more > MAX_PERFORMERS:
            return None
        place = project.performer_index[last.id] + 1
        added = (replace(last, id=f"{self.id}+{number}") for number in range(1, more + 1))
        performers = (*project.performers[:place], *added, *project.performers[place:])
        jobs = project.jobs
        if project.dispatch == "fixed":
            limits = _team_limits(project, everyone + more)
            jobs = tuple(replace(j, max_team=n) for j, n in zip(jobs, limits, strict=True))
        return replace(project, performers=performers, jobs=jobs, resources=resources)


def _team_limits(project: Project, everyone: int) -> list[int]:
    """Among more performers. A job holds its limit cut to today's count, so ask the document."""
    document = project.inputs.project if project.inputs else {}
    written = {str(job["id"]): job.get("max_team") for job in document.get("jobs", ())}

    def limit(job: Job) -> int:
        size = written.get(job.id) or document.get("max_team")
        if job.max_team < len(project.performers) or not size:
            return job.max_team
        return min(everyone, count_from_zero(size)) if is_number(size) else everyone

    return list(map(limit, project.jobs))


def pools_of(project: Project) -> list[Pool]:
    """The groups of performers, and then the resources with the most work for their size."""
    groups: dict[str, list[Performer]] = {}
    for performer in project.performers:
        if performer.group is not None:
            groups.setdefault(performer.group, []).append(performer)
    work = dict.fromkeys(project.resources, 0.0)
    for job in project.jobs:
        for name, amount in job.uses.items():
            work[name] += amount * min(cell.mean for cell in job.cells.values())
    busiest = sorted(
        work.keys() - groups.keys(), key=lambda n: (-work[n] / project.resources[n], n)
    )
    return [Pool(project, name, tuple(groups.get(name, ()))) for name in (*groups, *busiest)]


def capacity_of(
    pool: Pool, forecast: Forecast, max_miss: float, budget: Budget
) -> tuple[Capacity, bool]:
    """Also whether the time sufficed. If not, it has the sizes that were reached."""
    tried: dict[int, SizeForecast | None] = {}
    missed: set[int] = set()

    def at(size: int) -> SizeForecast | None:
        if size not in tried and len(tried) > 1 and budget.spent:
            missed.add(size)
        elif size not in tried:
            project = pool.resized(size)
            tried[size] = None if project is None else _sized(project, size, forecast(project))
        return tried.get(size)

    def meets(size: int) -> bool:
        found = at(size)
        return found is not None and (found.miss_probability or 0.0) <= max_miss

    most = max(1, pool.size, pool.demand)
    if pool.project.dispatch == "fixed" and pool.members:
        most = min(most, MAX_PERFORMERS - len(pool.project.performers) + pool.size)
    shown = {size for size in _around(pool.size) if size <= max(most, pool.size + 1)}
    # These two are tried however late it is, to say whether more would help.
    at(pool.size)
    at(max(shown))
    enough = _least(meets, sorted(shown), most) if pool.project.has_deadlines else None
    if missed:
        enough, shown = None, set(tried)
    elif enough is not None:
        shown |= {enough - 1, enough}
    sizes = tuple(filter(None, map(at, sorted(shown))))
    return Capacity(pool.id, pool.kind, pool.size, enough, sizes), not missed


def _around(size: int) -> Iterator[int]:
    step = max(1, round(size / 8))
    sizes = size - 2 * step, size - step, size, size + step, size + 2 * step, 2 * size
    return (other for other in sizes if other > 0)


def _least(meets: Callable[[int], bool], shown: list[int], most: int) -> int | None:
    """More slots can make a scheduler slower, so this bisects only between sizes that it tried."""
    low = 0
    doubled = (shown[-1] << power for power in range(1, most.bit_length()))
    for high in (*shown, *(size for size in doubled if size < most), most):
        if meets(high):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if meets(middle) else (middle, high)
            return high
        if high == shown[-1] and not meets(most):
            break
        low = high
    return None


def _sized(project: Project, size: int, prospects: list[Prospect]) -> SizeForecast:
    whole, *parts = prospects
    chances = [each.miss_probability for each in prospects if each.miss_probability is not None]
    return SizeForecast(
        **asdict(replace(whole, miss_probability=max(chances, default=None))),
        size=size,
        deliverables=tuple(
            DeliverableForecast(**asdict(part), id=job.id, deadline=job.deadline)
            for job, part in zip(project.deliverables, parts, strict=True)
        ),
    )
