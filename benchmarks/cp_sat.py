"""CP-SAT, given its best chance.

It gets one mode for each team, and the full time limit in each of up to three runs: with all
teams, with pairs at most, and from 50 jobs with single performers. The best run counts. Identical
slots are one cumulative resource. Building the model is not timed, and the plan is timed again
with real durations, so that rounding to whole numbers costs nothing.
"""

import json
import math
import subprocess
from itertools import combinations
from pathlib import Path
from typing import Any

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.schedules import plan_of, schedule_of
from benchmarks.settings import Settings

_MOST_MODES = 200_000
"""Beyond this the model takes gigabytes, and presolve outlasts the time limit."""


def cp_sat(project: Project, settings: Settings) -> tuple[Schedule | None, float | None]:
    """The best schedule or None, and the seconds of a run that proved it optimal or None."""
    if project.late_join or project.now or any(p.available_from for p in project.performers):
        raise SystemExit(f"{project.name}: the CP-SAT model lacks late joins and late performers")
    problem = Problem.of(project)
    largest = int(problem.max_team.max())
    caps = {largest, min(2, largest), 1 if len(project.jobs) >= 50 else largest}
    schedules = []
    for cap in sorted(caps, reverse=True):
        if (request := _request(problem, cap)) is None:
            continue
        request.update(settings.limits)
        reply = json.loads(
            subprocess.run(
                [settings.peers, "-I", Path(__file__).with_name("cp_sat_worker.py")],
                input=json.dumps(request),
                stdout=subprocess.PIPE,
                text=True,
                check=True,
            ).stdout
        )
        if reply["jobs"] is not None:
            schedules.append(_schedule(problem, reply["jobs"], request["pool"]))
            if reply["proved"] and cap == largest:
                return schedules[-1], reply["seconds"]
    return min(schedules, key=lambda schedule: schedule.makespan, default=None), None


def _request(problem: Problem, cap: int) -> dict[str, Any] | None:
    project, rows = problem.project, problem.times.tolist()
    pool = bool(cap == problem.max_team.max() == 1 and all(len(set(row)) == 1 for row in rows))
    able = [[p for p, time in enumerate(row) if time < math.inf] for row in rows]
    sizes = [range(1, min(cap, most) + 1) for most in problem.max_team.tolist()]
    count = sum(math.comb(len(a), k) for a, ks in zip(able, sizes, strict=True) for k in ks)
    if count > _MOST_MODES and not pool:
        return None
    whole = cap == 1 and all(t.is_integer() for row in rows for t in row if t < math.inf)
    teamless = problem.teamless
    pool = pool and bool(project.performers)
    scale = 1 if whole else 1000 if pool else 100

    def modes(job: int) -> list[tuple[tuple[int, ...], int]]:
        if problem.milestone[job]:
            return [((), 0)]
        if teamless[job]:
            return [((), max(1, round(scale * rows[job][-1])))]
        teams = [(0,)] if pool else [t for k in sizes[job] for t in combinations(able[job], k)]
        return [(t, max(1, round(scale / sum(1 / rows[job][p] for p in t)))) for t in teams]

    jobs = [
        {
            "release": round(scale * job.release),
            "after": [(project.job_index[k.job], round(scale * k.lag)) for k in job.after],
            "modes": modes(index),
            "uses": problem.uses[index],
        }
        for index, job in enumerate(project.jobs)
    ]
    sizes_of = {"performers": len(project.performers), "capacities": problem.capacities}
    return {"jobs": jobs, "pool": pool, **sizes_of}


def _schedule(problem: Problem, placed: list[tuple[int, int, list[int]]], pool: bool) -> Schedule:
    project = problem.project
    free = [0] * len(project.performers)
    jobs = []
    by_start = sorted(zip(placed, project.jobs, strict=True), key=lambda pair: pair[0][0])
    for (start, end, team), job in by_start:
        if pool and team:
            team = [free.index(min(free))]
            free[team[0]] = end
        jobs.append(ScheduledJob(job.id, tuple(project.performers[p].id for p in team), start, end))
    return schedule_of(problem, plan_of(problem, Schedule(tuple(jobs))))
