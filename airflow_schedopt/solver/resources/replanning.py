"""Plans that stay close to an earlier schedule."""

from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.ordering import in_order, predecessors
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.resources.network import FORWARD, Encoding, Solution
from airflow_schedopt.solver.resources.plans import plan_of_solution, set_list
from airflow_schedopt.solver.resources.serial import FREELY, new_activities, place_all
from airflow_schedopt.solver.schedules import planned_times
from airflow_schedopt.solver.timing import time_plan


def repair(problem: Problem, schedule: Schedule) -> Plan:
    """The jobs in the schedule's order, each with a team like its own if that is still possible."""
    encoding, project = Encoding.of(problem), problem.project
    teams: list[list[int]] = [[] for _ in project.jobs]
    for entry in schedule.jobs:
        if entry.id in project.job_index:
            teams[project.job_index[entry.id]] = [
                project.performer_index.get(p, -1) for p in entry.team
            ]
    jobs = new_activities(encoding.network, encoding.horizon)
    order = in_order(problem, predecessors(problem), planned_times(problem, schedule)[0])
    set_list(encoding, order, teams, jobs)
    length = place_all(encoding.network, jobs, FORWARD, FREELY, 0.0)
    return plan_of_solution(encoding, Solution(jobs.at[:-1:2].copy(), jobs.mode, length))


def with_few_moves(
    problem: Problem, found: Plan, previous: Schedule, kept: Plan, budget: Budget
) -> Plan:
    limit = time_plan(problem, found).makespan * (1 + PRECISION / 2)
    return kept if time_plan(problem, kept).makespan <= limit else found
