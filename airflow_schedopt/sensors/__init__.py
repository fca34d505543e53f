"""The sensors. docs/operators.md describes them."""

from airflow_schedopt.sensors.estimates import EstimatesChangedSensor

__all__ = ["EstimatesChangedSensor"]
