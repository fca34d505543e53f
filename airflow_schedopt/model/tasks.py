"""How the ids in a plan name Airflow's things: DAGs, tasks, their instances, and pools.

A full id is `dag/task[index]@run2:part`. Airflow's own ids hold none of these marks.
"""

import re
from typing import Literal, NamedTuple, cast, get_args

Part = Literal["wait", "failed", "retry", "submit", "resume", "hold"]
"""A stage of a task that is a job of its own, because it holds a slot and the rest does not, or
the reverse."""
START = "(start)"
"""In a task's place: the wait until the DAG's run begins."""

_ID = re.compile(
    r"(?P<task>.+?)(\[(?P<index>[0-9]{1,9})\])?(@run(?P<turn>[0-9]{1,4}))?"
    rf"(:(?P<part>{'|'.join(get_args(Part))}))?",
    re.DOTALL,
)
_IN_DAG = re.compile(r"([\w.-]+)(/.|@run[0-9]+$)")


class JobName(NamedTuple):
    task: str
    """With its DAG before it in a joint project. A DAG's id alone stands for its end."""
    map_index: int | None = None
    turn: int = 1
    """Which of the night's runs, for a DAG that runs more than once."""
    part: Part | None = None

    @classmethod
    def of(cls, job_id: str) -> "JobName":
        if (match := _ID.fullmatch(job_id)) is None:
            return cls(job_id)
        index = None if match["index"] is None else int(match["index"])
        return cls(match["task"], index, int(match["turn"] or 1), cast(Part | None, match["part"]))

    @property
    def id(self) -> str:
        index = "" if self.map_index is None else f"[{self.map_index}]"
        turn = "" if self.turn == 1 else f"@run{self.turn}"
        return f"{self.task}{index}{turn}{f':{self.part}' if self.part else ''}"


def task_id_of(job_id: str) -> str:
    """Jobs with the same one share a priority."""
    return JobName.of(job_id).task


def map_index_of(job_id: str) -> int | None:
    return JobName.of(job_id).map_index


def dag_id_of(job_id: str) -> str | None:
    """`sales` for `sales/load`, and for `sales@run2`, the end of its second run."""
    return match[1] if (match := _IN_DAG.match(job_id)) else None


def group_of(performer_id: str) -> str:
    """`pool` for `pool-3`. A schedule lists no groups, but the ids show them."""
    return re.sub(r"-[0-9]+$", "", performer_id)
