"""What `airflow providers list` shows. Every Airflow process imports this, so it stays light."""

from typing import Any


def get_provider_info() -> dict[str, Any]:
    return {
        "package-name": "airflow-schedopt",
        "name": "Schedule optimisation",
        "description": "Shortest plans for jobs, with proved stability and deadline risk.",
        # Airflow 2 shows only the links that a provider lists.
        "extra-links": ["airflow_schedopt.operators.links.ResultLink"],
    }
