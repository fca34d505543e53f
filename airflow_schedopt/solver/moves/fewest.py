"""Among plans that are equally short, the one that moves the fewest jobs from an earlier plan."""

from dataclasses import replace

from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.changes import changes
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Performer, Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.moves.anchors import anchors_of
from airflow_schedopt.solver.moves.anneal import anneal
from airflow_schedopt.solver.moves.exact import fewest_exactly
from airflow_schedopt.solver.moves.relabel import relabelled
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem, is_plain
from airflow_schedopt.solver.schedules import schedule_of
from airflow_schedopt.solver.timing import time_plan

_PATIENCE = 3


def with_fewest_moves(
    problem: Problem, found: Plan, previous: Schedule, kept: Plan, budget: Budget
) -> Plan:
    """A plan no longer than `found`. `kept` is the previous plan, repaired if it cannot run."""
    if not problem.is_plain:
        from airflow_schedopt.solver.resources import replanning

        return replanning.with_few_moves(problem, found, previous, kept, budget)
    limit = time_plan(problem, found).makespan * (1 + PRECISION / 2)
    anchors = anchors_of(problem, previous)
    avoidable = {problem.project.jobs[job].id for job in anchors.can_stay.nonzero()[0]}
    best, moved = found, avoidable | {""}

    def consider(plan: Plan | None) -> None:
        nonlocal best, moved
        if plan is not None and time_plan(problem, plan).makespan <= limit:
            moves = avoidable & {c.id for c in changes(previous, schedule_of(problem, plan))}
            if len(moves) < len(moved):
                best, moved = plan, moves

    def staying() -> list[bool]:
        return [job.id not in moved for job in problem.project.jobs]

    def settled_exactly() -> bool:
        plan, complete = fewest_exactly(problem, best, anchors, limit, len(moved))
        consider(plan)
        return complete

    consider(kept)
    if moved:
        consider(found)
        consider(relabelled(problem, found, anchors))
    if not moved or budget.spent or settled_exactly():
        return best
    idle_rounds = attempt = 0
    while moved and idle_rounds < _PATIENCE and not budget.spent:
        before, attempt = len(moved), attempt + 1
        turn = replace(budget, seed=budget.seed + attempt)
        # A few moves from the old plan often suffice where undoing the new plan's gets stuck.
        half = turn.part(turn.remaining / 2)
        consider(anneal(problem, kept, anchors.can_stay, anchors, limit, half))
        consider(anneal(problem, best, anchors.can_stay & staying(), anchors, limit, turn))
        idle_rounds = idle_rounds + 1 if len(moved) == before else 0
    if not budget.spent:
        settled_exactly()
    return best


def warm_up(project: Project | None = None) -> None:
    """Other projects than plain ones need only what their search does."""
    if project and not is_plain(project):
        return
    jobs = tuple(Job(name, {None: Cell.of([Duration.fixed(1.0)])}) for name in "12")
    problem = Problem.of(Project("", (Performer("a"), Performer("b")), jobs))
    apart, together = Plan.of([0, 1], [[0], [1]]), Plan.of([0, 1], [[0], [0]])
    anchors = anchors_of(problem, schedule_of(problem, together))
    anneal(problem, together, anchors.can_stay, anchors, 1.0, Budget.start(0))
    fewest_exactly(problem, apart, anchors, 1.0, 2)
