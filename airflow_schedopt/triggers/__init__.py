"""The triggers. docs/operators.md describes them."""

from airflow_schedopt.triggers.estimates import EstimatesChangedTrigger

__all__ = ["EstimatesChangedTrigger"]
