"""Finds priorities, and hands them out as a schedule with what they are expected to gain."""

from dataclasses import replace

from airflow_schedopt.analysis.prospects import prospects
from airflow_schedopt.compute.arrays import PRECISION, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.dispatch.aim import Z95, Score, finish_aim
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.search import JOBS_A_SECOND, Found, search
from airflow_schedopt.dispatch.simulation import Samples
from airflow_schedopt.dispatch.weights import planned_priorities
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.model.gain import Aim, Gain, Shift
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Change, Schedule, Status

_SHARE_TO_MEASURE = 0.05
_SECONDS_A_JOB_TO_HAND_OUT = 5e-5


def solve_priorities(
    project: Project, budget: Budget, gap: float, previous: Schedule | None
) -> Schedule:
    evaluator = Evaluator(project, Durations.of(project, seed=budget.seed))
    kept = None if previous is None else priorities_of(evaluator, previous)
    found = search(evaluator, leaving_time(evaluator, budget), budget.seconds, kept=kept, gap=gap)
    return handed_out(evaluator, found, fresh_samples(evaluator, budget), budget, previous, gap)


def priorities_of(evaluator: Evaluator, schedule: Schedule) -> Ints:
    return evaluator.simulator.array(planned_priorities(evaluator.project, schedule))


def leaving_time(evaluator: Evaluator, budget: Budget) -> Budget:
    """For a search, after which its result has still to be measured and timed."""
    jobs = len(evaluator.project.jobs)
    measuring = min(_SHARE_TO_MEASURE * budget.seconds, 4000 * jobs / JOBS_A_SECOND)
    return budget.part(budget.remaining - 2.5 * measuring - _SECONDS_A_JOB_TO_HAND_OUT * jobs)


def fresh_samples(evaluator: Evaluator, budget: Budget) -> Samples:
    """Which no search has seen."""
    timed_jobs = max(1e6, _SHARE_TO_MEASURE * budget.seconds * JOBS_A_SECOND)
    return evaluator.samples(REPORT, timed_jobs, most=4000)


def handed_out(
    evaluator: Evaluator,
    found: Found,
    fresh: Samples,
    budget: Budget,
    previous: Schedule | None = None,
    gap: float = 0.0,
) -> Schedule:
    """Checked, and with the status that its proof earns it."""
    both = (evaluator.steering.current, found.priorities)
    current, planned = in_parallel(lambda p: evaluator.score(p, fresh), both, budget.workers)
    schedule = timed(evaluator, found.priorities)
    if broken := violations(evaluator.project, schedule):
        raise RuntimeError(f"a bug in airflow-schedopt made an infeasible schedule: {broken[0]}")
    status: Status = "optimal" if found.proved else "feasible"
    if not found.proved and found.bound and planned.cost <= found.bound.cost * (1 + gap):
        status = "within_gap"
    return replace(
        schedule,
        status=status,
        lower_bound=least_makespan(evaluator, found, schedule.makespan),
        changes=None if previous is None else changes(previous, schedule),
        gain=gain_of(evaluator, current, planned),
    )


def timed(evaluator: Evaluator, priorities: Ints) -> Schedule:
    """At mean durations."""
    return evaluator.simulator.schedule(priorities, evaluator.simulator.scheduler.durations())


def least_makespan(evaluator: Evaluator, found: Found, reached: float) -> float:
    """At mean durations, no priorities end sooner."""
    project, scheduler = evaluator.project, evaluator.simulator.scheduler
    certain = evaluator.durations.method == "no_uncertainty"
    if not evaluator.steering.has_choice or (found.proved and certain and not project.deliverables):
        return reached
    bound = float(evaluator.bound(Samples.single(scheduler.durations())).ends[0, 0])
    return reached if bound * (1 + PRECISION) >= reached else bound


def gain_of(evaluator: Evaluator, before: Score, after: Score) -> Gain:
    """The two are scores on the same samples."""
    project = evaluator.project
    late = before.estimate(before.lateness - after.lateness)
    sooner = before.estimate(before.finish - after.finish)
    trace = max(PRECISION, 1e-3 * (not before.exact)) * before.horizon
    by_lateness = late.least(Z95) > trace or late.most(Z95) < -trace
    by_lateness |= sooner.mean <= 0 and before.expected(before.lateness) > 0
    aim: Aim = "lateness" if by_lateness else finish_aim(project)
    saved = late if by_lateness else sooner
    current = before.expected(before.lateness if by_lateness else before.finish)
    change = saved.mean if abs(saved.mean) > PRECISION * before.horizon else 0.0
    names = [None, *(job.id for job in project.deliverables)]
    deadlines = [project.deadline, *(job.deadline for job in project.deliverables)]
    ends = (prospects(score.ends, score.weights, evaluator.deadlines) for score in (before, after))
    whole, *deliverables = map(Shift, names, deadlines, *ends)
    return Gain(
        aim,
        current,
        max(0.0, current - change),
        low=change - Z95 * saved.error,
        high=change + Z95 * saved.error,
        samples=None if before.exact else len(before.weights),
        end=whole,
        deliverables=tuple(deliverables),
    )


def changes(previous: Schedule, schedule: Schedule) -> tuple[Change, ...]:
    before = {job.id: job for job in previous.jobs}
    found = []
    for job in schedule.jobs:
        if (earlier := before.pop(job.id, None)) is None:
            found.append(Change(job.id, "added", (), job.team))
        elif earlier.priority != job.priority and job.state == "planned":
            found.append(Change(job.id, "reprioritised", earlier.team, job.team))
    return (*found, *(Change(job.id, "removed", job.team, ()) for job in before.values()))
