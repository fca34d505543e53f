"""What every suite is run with."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

SOLVERS = {"schedopt": "schedopt", "cp-sat": "CP-SAT", "heft": "HEFT", "airflow": "Airflow's order"}


class Limits(TypedDict):
    time_limit: float
    workers: int
    seed: int


@dataclass(frozen=True)
class Settings:
    data: Path | None = None
    match: str = ""
    solvers: Sequence[str] = tuple(SOLVERS)
    peers: Path = Path(".venv-peers/bin/python")
    time_limit: float = 10
    workers: int = 2
    seed: int = 0
    runs: int = 3

    @property
    def limits(self) -> Limits:
        return {"time_limit": self.time_limit, "workers": self.workers, "seed": self.seed}
