"""The weights of `chain_risk`, the variance of a weighted mean of the critical jobs' durations."""

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.durations.streams import PILOT
from airflow_schedopt.model.chain import critical_chain
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.risk.simulation import simulate
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.schedules import schedule_of

_MOST_PILOT_SAMPLES = 10_000


def chain_shares(uncertainty: Uncertainty, plan: Plan, samples: int, budget: Budget) -> Floats:
    """Each job's share of the chain that is critical at mean job durations; 0 off the chain."""
    problem, project = uncertainty.problem, uncertainty.problem.project
    sizes = np.diff(plan.first)
    if sizes.max(initial=0) <= 1 and not project.progress:
        means = np.zeros(len(sizes))
        means[plan.member_jobs] = problem.times[plan.member_jobs, plan.members]
    else:
        # A team's mean duration is not its duration at its members' means.
        pilot = min(_MOST_PILOT_SAMPLES, 2 + samples // 20)
        means = simulate(uncertainty, plan, pilot, budget, PILOT).mean_durations
    # Members who join one by one have no time that would give the job a set length.
    together = ((sizes == 1) | (not project.late_join))[plan.member_jobs]
    jobs, times = plan.member_jobs[together], problem.times.copy()
    times[jobs, plan.members[together]] = (means * sizes)[jobs]
    chain = critical_chain(project, schedule_of(problem.with_times(times), plan))
    on_chain = [project.job_index[job] for job in chain]
    shares = np.zeros(len(sizes))
    if (length := means[on_chain].sum()) > 0:
        shares[on_chain] = means[on_chain] / length
    return shares
