"""Reads a project's resources, and what each job holds of them."""

from collections.abc import Mapping

from airflow_schedopt.model import values
from airflow_schedopt.model.problems import Fields, show


def read_resources(root: Fields) -> dict[str, int | None]:
    """Capacities by name. A bad one is None, so that its uses are no further error."""
    if root.has("resources") and not isinstance(root.values["resources"], Mapping):
        root.fail(
            "resources gives capacities by name, such as {warehouse: 8}; "
            "list those who do the jobs under performers",
            "resources",
        )
        return {}
    section = root.part("resources")
    return {name: section.require(name, values.count) for name in section.values}


def read_uses(fields: Fields, capacities: Mapping[str, int | None]) -> dict[str, int]:
    if not fields.has("uses"):
        return {}
    section, uses = fields.part("uses"), {}
    for name in section.values:
        amount = section.require(name, values.count_from_zero)
        if name not in capacities:
            hint = fields.problems.hint(name, capacities) or "; give its capacity under resources"
            section.fail(f"unknown resource {show(name)}{hint}", name)
        elif amount and amount > (capacity := capacities[name] or amount):
            section.fail(f"needs {amount} of {show(name)}, which has only {capacity}", name)
        elif amount:
            uses[name] = amount
    return uses
