"""An oracle that tries every order and team. It shares no code with the solver.

A plan here is a sequence of `(job id, team)` steps that respects precedence, and leaves out work
that has started. Every function takes `times`, a mapping from `(job id, performer id)` to a
duration that replaces the project's mean.
"""

import math
from itertools import combinations


def times_of(project):
    return {(j.id, p.id): j.time(p) for j in project.jobs for p in project.performers}


def grown(project, targets, amount):
    """The times with `amount` added to each of `targets`: a job id or a (job, performer) pair."""
    return {
        cell: max(0.0, time + amount) if cell in targets or cell[0] in targets else time
        for cell, time in times_of(project).items()
    }


def steps_of(project, schedule):
    """The plan of a schedule that the package returned."""
    waiting = sorted(
        (job for job in schedule.jobs if job.id not in project.progress),
        key=lambda job: (job.end, job.start),
    )
    placed, steps = set(project.progress), []
    while waiting:
        job = next(
            job
            for job in waiting
            if all(link.job in placed for link in project.jobs[project.job_index[job.id]].after)
        )
        waiting.remove(job)
        placed.add(job.id)
        steps.append((job.id, tuple(job.team)))
    return tuple(steps)


def time_plan(project, steps, times=None):
    """Each job's `(start, end)`, started work included."""
    model = _Model(project, times)
    spans, free = dict(model.spans), model.free
    for job, team in steps:
        spans[job], free = model.place(job, team, model.ready(job, spans), free)
    return spans


def makespan(project, steps, times=None):
    return max((end for _, end in time_plan(project, steps, times).values()), default=0.0)


def all_plans(project, times=None):
    """Every plan once: orders that give each performer the same queue count as one."""
    model = _Model(project, times)

    def extend(steps, placed):
        if len(placed) == len(project.jobs):
            yield steps
        for job in model.startable(placed):
            for team in model.teams[job]:
                if model.is_first_spelling(steps, job, team):
                    yield from extend((*steps, (job, team)), placed | {job})

    return extend((), frozenset(model.spans))


def optimum(project, times=None):
    """The least makespan."""
    return best_plan(project, times)[0]


def best_plan(project, times=None):
    """The least makespan, and a plan that has it."""
    model = _Model(project, times)
    best = [math.inf, None]
    seen = set()

    def extend(steps, spans, free, latest):
        if len(spans) == len(project.jobs):
            best[:] = min(best, [latest, steps], key=lambda pair: pair[0])
            return
        if model.surely_reaches(best[0], spans, free):
            return
        moves = []
        for job in model.startable(spans):
            ready = model.ready(job, spans)
            for team in model.teams[job]:
                span, after = model.place(job, team, ready, free)
                moves.append((span[1], job, team, span, after))
        for end, job, team, span, after in sorted(moves, key=lambda move: move[0]):
            if max(latest, end) >= best[0]:
                break
            placed = {**spans, job: span}
            # The future depends only on these, however they came about.
            state = (
                max(latest, end),
                tuple(after.values()),
                tuple(model.ready(j, placed) if j not in placed else None for j in model.jobs),
            )
            if state not in seen:
                seen.add(state)
                extend((*steps, (job, team)), placed, after, max(latest, end))

    extend((), model.spans, model.free, max((e for _, e in model.spans.values()), default=0.0))
    return best[0], best[1]


def _finish(arrivals):
    """When a job ends, given each member's `(arrival, time alone)`."""
    # A member who arrives after the end would count as negative work and push the end later,
    # so the true end is the least over all sets of earliest members.
    end, rate, head_start = math.inf, 0.0, 0.0
    for arrival, time in sorted(arrivals):
        if time == 0:
            return min(end, arrival)
        if time < math.inf:
            rate += 1 / time
            head_start += arrival / time
            end = min(end, (1 + head_start) / rate)
    return end


class _Model:
    def __init__(self, project, times):
        self.project = project
        self.times = {**times_of(project), **(times or {})}
        self.jobs = {job.id: job for job in project.jobs}
        self.rank = {job: rank for rank, job in enumerate(self.jobs)}
        self.free = {p.id: max(p.available_from, project.now) for p in project.performers}
        self.spans = {}
        for job, work in project.progress.items():
            end = work.end
            if end is None:
                crew = [(work.joins.get(p, work.start), self.times[job, p]) for p in work.team]
                end = max(_finish(crew) if crew else work.start, project.now)
            self.spans[job] = (work.start, end)
            for member in work.team:
                self.free[member] = max(self.free.get(member, 0.0), end)
        self.able = {
            job: [
                p.id
                for p in project.performers
                if p.id not in project.unavailable and self.times[job, p.id] < math.inf
            ]
            for job in self.jobs
        }
        self.teams = {job.id: self._teams(job) for job in project.jobs}

    def _teams(self, job):
        if self.project.is_milestone(job):
            return [()]
        able = self.able[job.id]
        sizes = range(1, min(job.max_team, len(able)) + 1)
        return [team for size in sizes for team in combinations(able, size)]

    def startable(self, placed):
        return [
            job.id
            for job in self.project.jobs
            if job.id not in placed and all(link.job in placed for link in job.after)
        ]

    def ready(self, job, spans):
        """The earliest start that the predecessors placed so far allow."""
        job = self.jobs[job]
        waits = [spans[link.job][1] + link.lag for link in job.after if link.job in spans]
        return max([self.project.now, job.release, *waits])

    def place(self, job, team, ready, free):
        if not team:
            return (ready, ready), free
        arrivals = [max(ready, free[member]) for member in team]
        if not self.project.late_join:
            arrivals = [max(arrivals)] * len(team)
        end = _finish([(a, self.times[job, m]) for a, m in zip(arrivals, team, strict=True)])
        return (min(arrivals), end), {**free, **{m: max(free[m], end) for m in team}}

    def surely_reaches(self, limit, spans, free):
        """Whether some remaining job ends at `limit` or later even with everyone helping."""
        spans = dict(spans)
        while jobs := self.startable(spans):
            for job in jobs:
                end = ready = self.ready(job, spans)
                if self.teams[job] != [()]:
                    crew = [(max(ready, free[p]), self.times[job, p]) for p in self.able[job]]
                    end = _finish(crew)
                if end >= limit:
                    return True
                spans[job] = (ready, end)
        return False

    def is_first_spelling(self, steps, job, team):
        """False if the job could swap back past a job that the file lists after it."""
        predecessors = {link.job for link in self.jobs[job].after}
        for earlier, earlier_team in reversed(steps):
            if earlier in predecessors or not set(team).isdisjoint(earlier_team):
                return True
            if self.rank[earlier] > self.rank[job]:
                return False
        return True
