"""Simulates a fixed plan for a risk analysis."""

from airflow_schedopt.analysis.risk.assessment import Assessment
from airflow_schedopt.analysis.risk.chain import chain_shares
from airflow_schedopt.analysis.risk.choice import Front
from airflow_schedopt.analysis.risk.front import SHARE_FOR_MEAN_PLAN, Given, find_front
from airflow_schedopt.analysis.risk.question import Simulation
from airflow_schedopt.compute import stopwatch
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Performer, Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver import search
from airflow_schedopt.solver.given import given_plan
from airflow_schedopt.solver.ordering import as_written
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.risk import candidates, enumeration
from airflow_schedopt.solver.risk.simulation import simulate
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.schedules import proved_schedule, schedule_of


def assess_plan(
    project: Project, schedule: Schedule | None, asked: Simulation, budget: Budget
) -> tuple[Assessment, Front | None]:
    """Without a schedule, solve first."""
    problem = Problem.of(project)
    solving = budget if asked.rule is None else budget.part(SHARE_FOR_MEAN_PLAN * budget.seconds)
    plan, solved = given_plan(problem, schedule, solving)
    if solved:
        plan = as_written(problem, plan)
    uncertainty = Uncertainty.of(problem, asked.correlation, budget.seed)
    shares = chain_shares(uncertainty, plan, asked.samples, budget)
    began = stopwatch.seconds()
    outcomes = simulate(uncertainty, plan, asked.samples, budget, REPORT, blend=shares)
    given = Given(plan, outcomes, stopwatch.seconds() - began, solved)
    assessment = Assessment(
        proved_schedule(problem, plan, solved.bound) if solved else schedule_of(problem, plan),
        outcomes.method,
        outcomes.makespans,
        outcomes.ends,
        outcomes.weights,
        outcomes.criticality,
        outcomes.sensitivity,
        outcomes.blend_variance,
        uncertainty.durations.ruled_out,
        uncertainty.durations.caveats,
    )
    if asked.rule is None:
        return assessment, None
    return assessment, find_front(uncertainty, given, asked.rule, asked.samples, budget)


def warm_up(project: Project | None = None, *, solving: bool = True, front: bool = True) -> None:
    """Compile, or load, the kernels that an analysis will use."""
    job = Job("1", {None: Cell.of([Duration(1.0, 2.0)])})
    uncertainty = Uncertainty.of(Problem.of(Project("", (Performer("a"),), (job,))), 0, 0)
    plan = Plan.of([0], [[0]])
    simulate(uncertainty, plan, 2, Budget.start(0, workers=1), REPORT)
    if solving or front:
        search.warm_up(project)
    if front and not (project and project.resources):
        enumeration.warm_up(uncertainty)
    if front and (project is None or project.performers):
        candidates.warm_up(uncertainty, plan)
