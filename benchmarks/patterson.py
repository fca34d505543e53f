"""Reads Patterson's format, in which PSPLIB and RG300 come."""

from pathlib import Path
from typing import Any


def read_patterson(path: Path) -> dict[str, Any]:
    """Counts of jobs and resources; capacities; then each job's duration, uses and successors."""
    numbers = map(int, path.read_text().split())
    count, names = next(numbers), [f"r{number + 1}" for number in range(next(numbers))]
    resources = {name: next(numbers) for name in names}
    jobs: list[dict[str, Any]] = [{"id": str(n + 1), "after": []} for n in range(count)]
    for job in jobs:
        job["duration"] = next(numbers)
        job["uses"] = {name: units for name in names if (units := next(numbers))}
        for _ in range(next(numbers)):
            jobs[next(numbers) - 1]["after"].append(job["id"])
    return {"name": path.stem, "resources": resources, "jobs": jobs}
