"""Gives an existing DAG's tasks the priorities, pools and queues of a plan."""

from airflow_schedopt.priorities.apply import apply_plan

__all__ = ["apply_plan"]
