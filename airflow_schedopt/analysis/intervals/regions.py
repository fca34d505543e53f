"""Which listed plans are best at given durations."""

from dataclasses import replace

import numpy as np

from airflow_schedopt.analysis.intervals.plan_set import PlanSet
from airflow_schedopt.analysis.intervals.results import Durations
from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.model.document import json_safe
from airflow_schedopt.model.estimates import apply_estimates
from airflow_schedopt.model.project import Project
from airflow_schedopt.solver.problem import mean_times


def shortest_at(project: Project, plan_set: PlanSet, durations: Durations) -> list[int]:
    document = json_safe({"durations": durations}, "durations", keep_placed=True)
    jobs = apply_estimates(project, document, None).jobs
    makespans = plan_set.makespans(mean_times(replace(project, jobs=jobs)))
    return np.flatnonzero(makespans <= makespans.min() * (1 + PRECISION)).tolist()
