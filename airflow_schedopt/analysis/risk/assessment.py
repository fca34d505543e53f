"""How one plan fares over the samples, whichever way its jobs are dispatched."""

from dataclasses import dataclass

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.model.duration import Method
from airflow_schedopt.model.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Assessment:
    schedule: Schedule
    method: Method
    makespans: Floats
    ends: Floats
    """Samples by the project's deliverables."""
    weights: Floats
    criticality: Floats
    sensitivity: Floats
    chain_risk: float
    ruled_out: int
    caveats: tuple[str, ...]
