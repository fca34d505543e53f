"""How the report's analyses share its time."""

from typing import Any

from airflow_schedopt.compute.budget import Budget

CHECK_SHARE = 0.25


def share_of(budget: Budget, fraction: float) -> dict[str, Any]:
    """The search arguments for an analysis that may use so much of what is left."""
    seconds = fraction * budget.remaining
    return {"time_limit": seconds, "seed": budget.seed, "workers": budget.workers}
