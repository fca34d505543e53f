"""How the ids in a plan name Airflow's things: instances of mapped tasks, and pools."""

import re

# Brackets cannot clash with a task id, which never has them.
_INSTANCE = re.compile(r"(.+)\[([0-9]{1,9})\]")


def instance_id(task_id: str, index: int) -> str:
    return f"{task_id}[{index}]"


def task_id_of(job_id: str) -> str:
    return match[1] if (match := _INSTANCE.fullmatch(job_id)) else job_id


def map_index_of(job_id: str) -> int | None:
    return int(match[2]) if (match := _INSTANCE.fullmatch(job_id)) else None


def group_of(performer_id: str) -> str:
    """`pool` for `pool-3`. A schedule lists no groups, but the ids show them."""
    return re.sub(r"-[0-9]+$", "", performer_id)
