"""What to watch, and how closely. A wrong value is refused while the DAG file is parsed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta

from airflow_schedopt.formats.airflow.deadlines import check_deadline
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show
from airflow_schedopt.store.records import digest

Deadlines = Mapping[str, str | timedelta | None]
"""By DAG id."""

NAME = "schedopt"
MAX_MISS = 0.2
RUNS = 20

_ID = re.compile(r"(?!\.+$)[\w.-]+")
_LOOKS_A_NIGHT = 30
_SHORTEST_PAUSE, _UNKNOWN_PAUSE, _LONGEST_PAUSE = 5.0, 30.0, 120.0
_PATIENT_LOOKS, _LEAST_PATIENCE = 5, 60.0


def checked_dags(dags: object) -> dict[str, str | timedelta | None]:
    if not isinstance(dags, Mapping) or not dags:
        example = '{"sales": "06:00", "marketing": None}'
        raise InputError(f"dags must map DAG ids to deadlines, as in {example}, not {show(dags)}")
    for dag_id, deadline in dags.items():
        check_id("a DAG id", dag_id)
        try:
            check_deadline(deadline)
        except InputError as error:
            raise InputError(f"DAG {show(dag_id)}: {error}") from None
    return dict(dags)


def check_id(what: str, value: object) -> None:
    if not isinstance(value, str) or not _ID.fullmatch(value):
        raise InputError(
            f"{what} holds letters, digits, dots, dashes and underscores: {show(value)}"
        )


def fingerprint(dags: Deadlines) -> str:
    return digest({dag_id: str(deadline) for dag_id, deadline in dags.items()})[:16]


@dataclass(frozen=True)
class Settings:
    dags: Deadlines
    max_miss: float = MAX_MISS
    look_every: timedelta | None = None
    patience: timedelta | None = None

    def __post_init__(self) -> None:
        checked_dags(self.dags)
        if not isinstance(self.max_miss, float) or not 0 < self.max_miss < 1:
            expected = "a chance between 0 and 1, such as 0.2"
            raise InputError(f"max_miss must be {expected}, not {show(self.max_miss)}")
        for name in ("look_every", "patience"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, timedelta) and value > timedelta()):
                raise InputError(f"{name} must be a positive timedelta, not {show(value)}")

    def pause(self, night: float | None) -> float:
        """The seconds between looks, for a night that usually takes so many."""
        if self.look_every is not None:
            return self.look_every.total_seconds()
        if night is None:
            return _UNKNOWN_PAUSE
        return min(max(night / _LOOKS_A_NIGHT, _SHORTEST_PAUSE), _LONGEST_PAUSE)

    def seconds_of_patience(self, pause: float) -> float:
        if self.patience is not None:
            return self.patience.total_seconds()
        return max(_PATIENT_LOOKS * pause, _LEAST_PATIENCE)
