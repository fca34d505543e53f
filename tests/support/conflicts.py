"""An oracle for resources and every type of link. It shares no code, or method, with the solver.

For every choice of teams, it times the jobs by their links alone. Wherever too many then run at
once, it tries each way to put one of them after another. Teams start together.
"""

import math
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, permutations, product

_TIE = 1e-9


def optimum(project, *, plans_only=False):
    """The least makespan. With `plans_only`, no job may make one that it follows wait."""
    spans = {name: _recorded(project, name) for name in project.progress}
    waiting = [job for job in project.jobs if job.id not in spans]
    capacity = {**project.resources, **{(p.id,): 1 for p in project.performers}}
    links = [(link.job, job.id, link.type, link.lag) for job in waiting for link in job.after]
    best = math.inf

    def resolve(durations, needs, releases, arcs):
        nonlocal best
        timed = _earliest(spans, durations, releases, arcs)
        if timed is None or (plans_only and _has_cycle(arcs)):
            return
        if (length := max(end for _, end in timed.values())) >= best - _TIE:
            return
        if (clash := _clash(timed, needs, capacity, durations)) is None:
            best = length
            return
        for first, second in permutations(clash, 2):
            if second in durations:
                resolve(durations, needs, releases, [*arcs, (first, second, "FS", 0.0)])

    for teams in product(*(_teams(project, job) for job in waiting)):
        durations, releases = {}, {}
        needs = {name: _needs(project, name, run.team) for name, run in project.progress.items()}
        for job, team in zip(waiting, teams, strict=True):
            durations[job.id] = _duration(project, job, team)
            releases[job.id] = max(project.now, job.release, *(p.available_from for p in team))
            needs[job.id] = _needs(project, job.id, [p.id for p in team])
        resolve(durations, needs, releases, links)
    return best


def _teams(project, job):
    if project.is_milestone(job) or not job.max_team:
        return [()]
    able = [p for p in project.performers if p.id not in project.unavailable]
    able = [p for p in able if job.time(p) < math.inf]
    return [team for size in range(1, job.max_team + 1) for team in combinations(able, size)]


def _duration(project, job, team):
    if project.is_milestone(job):
        return 0.0
    return 1 / sum(1 / job.time(p) for p in team) if team else job.cells[None].mean


def _needs(project, name, team):
    return {**project.jobs[project.job_index[name]].uses, **{(member,): 1 for member in team}}


def _recorded(project, name):
    run, job = project.progress[name], project.jobs[project.job_index[name]]
    if run.end is not None:
        return run.start, run.end
    team = [project.performers[project.performer_index[member]] for member in run.team]
    return run.start, max(project.now, run.start + _duration(project, job, team))


def _earliest(spans, durations, releases, arcs):
    """None if the arcs contradict each other."""
    timed = {**spans, **{job: (at, at + durations[job]) for job, at in releases.items()}}
    for _ in range(len(timed) + 1):
        moved = False
        for earlier, job, kind, lag in arcs:
            start = timed[earlier][kind[0] == "F"] + lag - (durations[job] if kind[1] == "F" else 0)
            if start > timed[job][0] + _TIE / 100:
                timed[job], moved = (start, start + durations[job]), True
        if not moved:
            return timed
    return None


def _clash(timed, needs, capacity, waiting):
    for moment in sorted(timed[job][0] + _TIE for job in waiting):
        running = [job for job, (start, end) in timed.items() if start <= moment < end]
        for resource, size in capacity.items():
            users = [job for job in running if resource in needs[job]]
            if sum(needs[job][resource] for job in users) > size and waiting.keys() & users:
                return users
    return None


def _has_cycle(arcs):
    sorter = TopologicalSorter()
    for earlier, job, _, _ in arcs:
        sorter.add(job, earlier)
    try:
        sorter.prepare()
    except CycleError:
        return True
    return False
