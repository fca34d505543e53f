"""Imports a flexible job shop in the text format of Brandimarte's instances."""

from collections.abc import Iterator
from typing import Any

from airflow_schedopt.formats import files
from airflow_schedopt.formats.recorded import Imported
from airflow_schedopt.formats.text import read_text
from airflow_schedopt.model import values
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import BadValueError, Problems, show
from airflow_schedopt.model.project import MAX_PERFORMERS
from airflow_schedopt.model.schedule import FORMAT_VERSION

Operation = dict[int, float]
"""The time on each machine that can do it."""


def import_fjsp(path: files.Location) -> Imported:
    """Each operation becomes a job, `j2-o3`, and each machine a performer, `m1`."""
    problems = Problems(files.describe(path))
    lines = enumerate(read_text(path, problems).split("\n"), start=1)
    rows = [(number, words) for number, line in lines if (words := line.partition("#")[0].split())]
    job_count, machine_count = _header(rows, problems)
    chains: list[tuple[int, list[Operation]]] = []
    for number, words in rows[1:]:
        try:
            chains.append((number, _operations(iter(words))))
        except BadValueError as error:
            problems.add(f"line {number}: {error}")
    if len(rows) - 1 != job_count:
        problems.add(f"line {rows[0][0]}: announces {job_count} jobs, but {len(rows) - 1} follow")

    # Some collections number their machines from 0.
    first = 0 if any(0 in operation for _, chain in chains for operation in chain) else 1
    machines = range(first, first + machine_count)
    jobs: list[dict[str, Any]] = []
    for job, (number, chain) in enumerate(chains, start=1):
        if unknown := [m for operation in chain for m in operation if m not in machines]:
            problems.add(
                f"line {number}: machine {unknown[0]} is not among {first} to {machines[-1]}"
            )
        jobs += [
            {
                "id": f"j{job}-o{step}",
                "after": [f"j{job}-o{step - 1}"] if step > 1 else [],
                "durations": {f"m{m}": int(t) if t.is_integer() else t for m, t in times.items()},
            }
            for step, times in enumerate(chain, start=1)
        ]
    problems.raise_any()
    document = {
        "format_version": FORMAT_VERSION,
        "name": files.stem(path),
        "time_unit": "seconds",
        "max_team": 1,
        "performers": [f"m{machine}" for machine in machines],
        "jobs": jobs,
    }
    return Imported(document, tuple(problems.warnings))


def _header(rows: list[tuple[int, list[str]]], problems: Problems) -> tuple[int, int]:
    number, words = rows[0] if rows else (1, [])
    try:
        if len(words) not in (2, 3):
            raise BadValueError(f"found {show(' '.join(words))}")
        jobs, machines = values.count(words[0]), values.count(words[1])
    except BadValueError as error:
        cause = f"should hold the numbers of jobs and of machines; {error}"
        raise InputError(f"line {number}: {cause}", source=problems.source) from None
    if machines > MAX_PERFORMERS:
        cause = f"there are {machines:,} machines, and the limit is {MAX_PERFORMERS}"
        raise InputError(f"line {number}: {cause}", source=problems.source)
    return jobs, machines


def _operations(words: Iterator[str]) -> list[Operation]:
    chain: list[Operation] = []
    try:
        for _ in range(values.count(next(words))):
            times: Operation = {}
            for _ in range(values.count(next(words))):
                machine = 0 if (word := next(words)) == "0" else values.count(word)
                if machine in times:
                    raise BadValueError(f"operation {len(chain) + 1} names machine {machine} twice")
                times[machine] = values.number(next(words))
            chain.append(times)
    except StopIteration:
        raise BadValueError(f"ends in the middle of operation {len(chain) + 1}") from None
    if (extra := next(words, None)) is not None:
        raise BadValueError(f"goes on after its last operation, with {show(extra)}")
    return chain
