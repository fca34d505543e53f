"""Shortest plans for jobs on unlike performers, their stability and their risk.

Every Airflow process imports this file, so the public names load on first use. They and the
`operators`, `sensors` and `triggers` packages are the whole public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

# Not on first use: Python binds a subpackage's name when it first loads it, which would later
# replace the function `report`.
from airflow_schedopt.report import render_report, report

if TYPE_CHECKING:
    from airflow_schedopt.analysis.backtest import backtest
    from airflow_schedopt.analysis.check import check
    from airflow_schedopt.analysis.intervals import intervals
    from airflow_schedopt.analysis.risk import risk
    from airflow_schedopt.analysis.solve import solve
    from airflow_schedopt.analysis.stability import stability
    from airflow_schedopt.analysis.whatif import whatif
    from airflow_schedopt.formats.airflow.session import import_airflow
    from airflow_schedopt.formats.load import load_project, load_schedule
    from airflow_schedopt.model.errors import InputError
    from airflow_schedopt.priorities import apply_plan
    from airflow_schedopt.replanning import replanning_group
    from airflow_schedopt.watch import watch_dags

__all__ = [
    "InputError",
    "apply_plan",
    "backtest",
    "check",
    "import_airflow",
    "intervals",
    "load_project",
    "load_schedule",
    "render_report",
    "replanning_group",
    "report",
    "risk",
    "solve",
    "stability",
    "watch_dags",
    "whatif",
]

_HOMES = {
    "InputError": "model.errors",
    "apply_plan": "priorities",
    "backtest": "analysis.backtest",
    "check": "analysis.check",
    "import_airflow": "formats.airflow.session",
    "intervals": "analysis.intervals",
    "load_project": "formats.load",
    "load_schedule": "formats.load",
    "replanning_group": "replanning",
    "risk": "analysis.risk",
    "solve": "analysis.solve",
    "stability": "analysis.stability",
    "watch_dags": "watch",
    "whatif": "analysis.whatif",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
