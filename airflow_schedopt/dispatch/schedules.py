"""One run of the scheduler's rule, as a schedule. It needs no numpy, so DAG files can call it."""

from collections.abc import Mapping, Sequence
from heapq import heappop, heappush

from airflow_schedopt.dispatch.layout import NOBODY, UNLIMITED, State, workspace
from airflow_schedopt.dispatch.needs import Needs
from airflow_schedopt.dispatch.rule import SAME_INSTANT, arrange, play
from airflow_schedopt.dispatch.system import system_of
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import JobState, Schedule, ScheduledJob


def run(
    project: Project, priorities: Mapping[str, int] | None = None, scenario: int | None = None
) -> Schedule:
    """Under today's priorities unless given others, and at mean durations unless in a scenario."""
    return Scheduler(project).run(priorities, scenario)


class Scheduler:
    """A project, laid out once for many runs."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.needs = Needs(project)
        self.system = system_of(self.needs)

    def run(
        self, priorities: Mapping[str, int] | None = None, scenario: int | None = None
    ) -> Schedule:
        priorities = current_priorities(self.project) if priorities is None else priorities
        return self.schedule(priorities, self.play(priorities, scenario))

    def schedule(self, priorities: Mapping[str, int], state: State) -> Schedule:
        project, teams = self.project, self._teams(state)
        jobs = []
        for index, job in enumerate(project.jobs):
            work = project.progress.get(job.id)
            stage: JobState = "running" if work and work.end is None else "done"
            jobs.append(
                ScheduledJob(
                    job.id,
                    teams[index],
                    state.start[index],
                    state.end[index],
                    state=stage if work else "planned",
                    priority=priorities[job.id],
                )
            )
        return Schedule(
            tuple(jobs),
            project=project.name,
            clock=project.clock,
            now=project.now,
            performers=tuple(project.performer_index),
        )

    def play(self, priorities: Mapping[str, int], scenario: int | None = None) -> State:
        return self.play_row(priorities, self.durations(scenario))

    def play_row(self, priorities: Mapping[str, int], durations: Sequence[float]) -> State:
        jobs = self.project.jobs
        ranking, state = workspace(self.system, _zeros, _zeros, lambda size: [0.0] * size)
        order = sorted(range(len(jobs)), key=lambda job: -priorities[jobs[job].id])
        arrange(self.system, order, ranking, state)
        play(self.system, ranking, durations, state)
        return state

    def durations(self, scenario: int | None = None) -> list[float]:
        """A row for the rule. A running job has its whole length on the pool that it holds."""
        project, system = self.project, self.system
        row = [
            cell.mean if scenario is None else cell.outcome(scenario).mean
            for job in project.jobs
            for cell in job.cells.values()
        ]
        for index, pool in zip(system.running, system.running_pool, strict=True):
            options = self.needs.of(project.jobs[index]).options
            option = next((option for option in options if option.pool == pool), options[0])
            row[system.column[index]] = row[system.column[index] + option.cell] / option.speed
        return row

    def _teams(self, state: State) -> list[tuple[str, ...]]:
        """Name a slot for each job. Those of one pool are alike, so the first free one will do."""
        project = self.project
        teams = [work.team if (work := project.progress.get(j.id)) else () for j in project.jobs]
        by_pool: dict[int, list[int]] = {}
        for job, pool in enumerate(state.pool):
            if pool not in (NOBODY, UNLIMITED):
                by_pool.setdefault(pool, []).append(job)
        for pool, jobs in by_pool.items():
            self._name_slots(pool, jobs, state, teams)
        return teams

    def _name_slots(
        self, pool: int, jobs: Sequence[int], state: State, teams: list[tuple[str, ...]]
    ) -> None:
        project, performers = self.project, self.needs.pools[pool]
        free_from = {performer.id: performer.available_from for performer in performers}
        recorded = {member for job in jobs for member in teams[job]}
        spare = [name for name in free_from if name not in recorded]
        waiting = []
        for job in sorted(jobs, key=state.end.__getitem__, reverse=True):
            if project.jobs[job].id not in project.progress:
                waiting.append(job)
                continue
            # A record may crowd one slot, or the pool. The slots go to the jobs that end last.
            name = teams[job][0] if teams[job] else None
            if (name is None or free_from[name] >= state.end[job]) and spare:
                name = spare.pop(0)
            if name is not None:
                free_from[name] = max(free_from[name], state.end[job])
                teams[job] = (name,)
        busy = sorted((time, slot) for slot, time in enumerate(free_from.values()))
        idle: list[int] = []
        for job in sorted(waiting, key=lambda job: (state.start[job], job)):
            while busy and (busy[0][0] <= state.start[job] * SAME_INSTANT or not idle):
                heappush(idle, heappop(busy)[1])
            slot = heappop(idle)
            heappush(busy, (state.end[job], slot))
            teams[job] = (performers[slot].id,)


def _zeros(size: int) -> list[int]:
    return [0] * size
