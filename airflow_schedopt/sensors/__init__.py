"""The sensors. docs/operators.md describes them."""

from airflow_schedopt.sensors.estimates import EstimatesChangedSensor
from airflow_schedopt.sensors.watch import WatchDagsSensor

__all__ = ["EstimatesChangedSensor", "WatchDagsSensor"]
