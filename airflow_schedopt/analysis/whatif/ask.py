"""The function `whatif`."""

from functools import partial

from airflow_schedopt.analysis.arguments import (
    DEFAULT_MAX_MISS,
    ScheduleLike,
    as_schedule,
    require_current,
    require_fraction,
    require_project,
)
from airflow_schedopt.analysis.risk import warm_up
from airflow_schedopt.analysis.whatif.capacity import SIZES_TRIED, capacity_of, pools_of
from airflow_schedopt.analysis.whatif.fixed import FixedTrials
from airflow_schedopt.analysis.whatif.priorities import PriorityTrials
from airflow_schedopt.analysis.whatif.result import Capacity, WhatIfResult
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch import simulation
from airflow_schedopt.model.origin import replay_warning
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.words import count

_SHARE_TO_SOLVE = 0.2
_SHARE_FOR_SPEEDUPS = 0.25
_MOST_POOLS_PLANNED_FOR = 6
"""The time is shared among so many. Any others get what those leave."""
_SECONDS_TO_FINISH_A_POOL = 2.0
"""Past the time limit, since a search for `enough` that is cut short answers nothing."""


def whatif(
    project: Project,
    schedule: ScheduleLike | None = None,
    *,
    current: bool = False,
    max_miss: float = DEFAULT_MAX_MISS,
    time_limit: float = 10,
    seed: int = 0,
    workers: int | None = None,
) -> WhatIfResult:
    """Forecast each pool and resource at other sizes, and each job at half its duration.

    A size is `enough` if no deadline's chance of a miss is over `max_miss`. Each size is planned
    anew, unless a `schedule` of priorities is given or `current` asks for today's.
    """
    require_project(project)
    schedule = None if schedule is None else as_schedule(schedule)
    require_current(current, project, schedule)
    require_fraction("max_miss", max_miss)
    pools = pools_of(project)
    for_sizes = (1 - _SHARE_TO_SOLVE - _SHARE_FOR_SPEEDUPS) * time_limit
    a_size = for_sizes / SIZES_TRIED / min(max(1, len(pools)), _MOST_POOLS_PLANNED_FOR)
    start = partial(Budget.start, time_limit, seed=seed, workers=workers)
    trials: FixedTrials | PriorityTrials
    if project.dispatch == "priority":
        budget = start(warm_up=simulation.warm_up)
        solving = budget.part(_SHARE_TO_SOLVE * time_limit)
        trials = PriorityTrials(project, schedule, solving, a_size, current=current)
    else:
        budget = start(warm_up=partial(warm_up, project, front=False))
        trials = FixedTrials(project, schedule, budget.part(_SHARE_TO_SOLVE * time_limit), a_size)

    tried = list(trials.speedups(budget.part(_SHARE_FOR_SPEEDUPS * time_limit)))
    speedups = sorted(filter(None, tried), key=lambda found: (-found.saved, -found.lateness_saved))
    forecast = partial(trials.forecast, budget=budget)
    overtime = budget.extended(_SECONDS_TO_FINISH_A_POOL)
    capacity: list[Capacity] = []
    warnings = list(filter(None, [replay_warning(project)]))
    for pool in pools:
        if capacity and budget.spent:
            capacity.append(Capacity(pool.id, pool.kind, pool.size, None, ()))
            continue
        found, complete = capacity_of(pool, forecast, max_miss, overtime)
        capacity.append(found)
        if not complete:
            warnings.append(f"the time ran out before all sizes of {pool.id} were tried")
    if missed := sum(not pool.sizes for pool in capacity):
        warnings.append(f"the time ran out before trying {count(missed, 'less busy resource')}")
    if missed := len(tried) - len(speedups):
        warnings.append(f"the time ran out before halving {count(missed, 'less promising job')}")
    return WhatIfResult(
        project.name,
        trials.aim,
        float(max_miss),
        trials.samples,
        tuple(capacity),
        tuple(speedups),
        tuple(warnings),
        project.clock,
    )
