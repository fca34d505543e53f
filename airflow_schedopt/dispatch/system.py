"""Lays a project out for the scheduler's rule."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate

from airflow_schedopt.dispatch.layout import ANY, UNLIMITED, System
from airflow_schedopt.dispatch.needs import Need, Needs
from airflow_schedopt.model.project import Job, Project


def system_of(needs: Needs) -> System:
    project = needs.project
    jobs, progress, delays = project.jobs, project.progress, project.delays
    numbers: dict[Need, int] = {}
    need = [numbers.setdefault(needs.of(job), len(numbers)) for job in jobs]
    distinct = list(numbers)
    queues: dict[tuple[frozenset[int], tuple[tuple[int, int], ...]], int] = {}
    queue_of_need = [
        queues.setdefault((frozenset(option.pool for option in n.options), n.uses), len(queues))
        for n in distinct
    ]
    queue = [queue_of_need[number] for number in need]
    sizes = Counter(queue)
    required = [[*uses, *([(min(pools), 1)] * (len(pools) == 1))] for pools, uses in queues]
    gate = _gates(required, sizes, needs.capacity)
    at_gate = Counter(gate[number] for number in queue)

    followers: list[list[tuple[int, float]]] = [[] for _ in jobs]
    links, ready_at, events = [], [], []
    for index, job in enumerate(jobs):
        ready, awaited = _readiness(project, job)
        for earlier, lag in awaited:
            followers[earlier].append((index, lag))
        links.append(ANY if job.waits_for_any else len(awaited))
        ready_at.append(ready)
        if ready < math.inf and (job.waits_for_any or not awaited):
            events.append((ready, len(jobs) + index))
    capacity = list(needs.capacity)
    for pool, performers in enumerate(needs.pools):
        for performer in performers:
            if performer.available_from > project.now:
                capacity[pool] -= 1
                events.append((performer.available_from, 2 * len(jobs) + pool))
    events.sort()
    running = [project.job_index[name] for name, work in progress.items() if work.end is None]
    records = [progress.get(job.id) for job in jobs]
    return System(
        now=float(project.now),
        capacity=capacity,
        release=[job.release for job in jobs],
        ready_at=ready_at,
        links=links,
        started_at=[work.start if work else math.nan for work in records],
        ended_at=[math.nan if not work or work.end is None else work.end for work in records],
        column=_starts(len(job.cells) for job in jobs)[:-1],
        need=need,
        queue=queue,
        follower_first=_starts(map(len, followers)),
        follower=[follower for later in followers for follower, _ in later],
        lag=[lag for later in followers for _, lag in later],
        option_first=_starts(len(n.options) for n in distinct),
        option_pool=[option.pool for n in distinct for option in n.options],
        option_cell=[option.cell for n in distinct for option in n.options],
        option_speed=[option.speed for n in distinct for option in n.options],
        use_first=_starts(len(n.uses) for n in distinct),
        used=[resource for n in distinct for resource, _ in n.uses],
        amount=[amount for n in distinct for _, amount in n.uses],
        start_delay=[delays.start * n.delayed for n in distinct],
        end_delay=[delays.end * n.delayed for n in distinct],
        gate=gate,
        queue_first=_starts(sizes[number] for number in range(len(queues))),
        gate_first=_starts(at_gate[resource] for resource in range(len(capacity))),
        running=running,
        running_pool=_running_pools(needs, [(jobs[j], distinct[need[j]]) for j in running]),
        due_time=[*(time for time, _ in events), math.inf],
        due_code=[code for _, code in events],
    )


def _starts(sizes: Iterable[int]) -> list[int]:
    return list(accumulate(sizes, initial=0))


def _gates(
    required: Sequence[Sequence[tuple[int, int]]], sizes: Counter[int], capacity: Sequence[int]
) -> list[int]:
    """For each queue, the resource that is most in demand of those that it cannot do without."""
    load = [0.0] * len(capacity)
    for queue, resources in enumerate(required):
        for resource, amount in resources:
            load[resource] += sizes[queue] * amount / max(1, capacity[resource])
    return [
        max((resource for resource, _ in resources), key=load.__getitem__, default=UNLIMITED)
        for resources in required
    ]


def _readiness(project: Project, job: Job) -> tuple[float, list[tuple[int, float]]]:
    """When the links from done jobs let the job start, and the links that it still awaits."""
    if job.id in project.progress:
        return math.inf, []
    met, awaited = [], []
    for link in job.after:
        earlier, work = project.job_index[link.job], project.progress.get(link.job)
        if work is None or work.end is None:
            awaited.append((earlier, link.lag))
        else:
            delayed = work.end > work.start and not project.jobs[earlier].is_wait
            met.append(work.end + project.delays.end * delayed + link.lag)
    first_is_enough = job.waits_for_any and job.after
    ready = min(met, default=math.inf) if first_is_enough else max(met, default=0.0)
    return max(ready, job.release), awaited


def _running_pools(needs: Needs, running: Sequence[tuple[Job, Need]]) -> list[int]:
    """The pool of the recorded performer, or without one the quickest that has room."""
    pool_of = {p.id: pool for pool, performers in enumerate(needs.pools) for p in performers}
    teams = {job.id: needs.project.progress[job.id].team for job, _ in running}
    # A performer that has since become unavailable finishes its job outside any pool.
    pools = {name: pool_of.get(team[0], UNLIMITED) for name, team in teams.items() if team}
    taken = Counter(pools.values())
    for job, need in running:
        if job.id not in pools:
            able = [option.pool for option in need.options]
            pools[job.id] = next((p for p in able if taken[p] < needs.capacity[p]), able[0])
            taken[pools[job.id]] += 1
    return [pools[job.id] for job, _ in running]
