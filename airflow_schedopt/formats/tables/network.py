"""Turns a plan with summaries and inactive rows into jobs that are linked to one another."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

from airflow_schedopt.formats.tables.tasks import Task, TaskLink, Tasks, rows_of
from airflow_schedopt.model.problems import Problems

Measure: TypeAlias = Callable[[Any], float]
"""Gives a lag or a moment as a number in the project's unit."""


def leave_out(tasks: Tasks, dropped: Collection[Task]) -> None:
    """What followed a dropped task now follows what that one followed."""

    def bridged(task: Task) -> Iterator[TaskLink]:
        waiting, seen = task.links[::-1], set()
        while waiting:
            link = waiting.pop()
            if link.earlier not in dropped:
                yield link
            elif link.type == "FS" and link.earlier not in seen:
                seen.add(link.earlier)
                waiting += [other for other in link.earlier.links if other.type == "FS"]

    for task in dropped:
        del tasks[task.id]
    for task in tasks.values():
        task.links = list(bridged(task))
        task.parts = [part for part in task.parts if part not in dropped]


def expand_summaries(tasks: Tasks, measure: Measure, problems: Problems) -> None:
    """Each summary becomes the milestone at which its parts end, and they inherit its start."""
    inward = []
    for task in tasks.values():
        above = set(task.ancestors())
        kept = [
            k for k in task.links if k.earlier not in above and task not in k.earlier.ancestors()
        ]
        if len(kept) < len(task.links):
            inward.append(task)
        task.links = kept
    if inward:
        problems.warn(
            "a link between a summary and one of its own parts is read as belonging to it, "
            f"since neither can wait for the other: {rows_of(inward)}"
        )
    for task in sorted(tasks.values(), key=lambda task: sum(1 for _ in task.ancestors())):
        if (parent := task.parent) is not None:
            task.links += [link for link in parent.links if link.type[1] == "S"]
            if measure(parent.release) > measure(task.release):
                task.release = parent.release
    for task in tasks.values():
        if task.parts:
            task.links += map(TaskLink, task.parts)
            task.duration = "duration", 0
    _link_from_first_parts(tasks, measure, problems)


def _link_from_first_parts(tasks: Tasks, measure: Measure, problems: Problems) -> None:
    """A summary starts with its first part. No job can wait for "whichever is first", so it waits
    for the one that links alone put first, which never lets it start too soon."""
    summaries = {k.earlier for task in tasks.values() for k in task.links if _from_summary_start(k)}
    if not summaries:
        return
    starts = earliest_starts(tasks, measure) or {}
    first = {s: min(s.leaves(), key=lambda leaf: starts.get(leaf, 0.0)) for s in summaries}
    if unsure := [summary for summary in summaries if _has_several_openings(summary)]:
        problems.warn(
            "a link from a summary's start waits for the part that links alone put first, so a "
            f"plan that begins with another part could be shorter: {rows_of(unsure)}"
        )
    for task in tasks.values():
        task.links = [
            replace(link, earlier=first[link.earlier]) if _from_summary_start(link) else link
            for link in task.links
        ]


def _has_several_openings(summary: Task) -> bool:
    def follows_a_part(link: TaskLink) -> bool:
        waits = link.type[1] == "S" and not str(link.lag).startswith("-")
        return waits and summary in link.earlier.ancestors()

    return sum(not any(map(follows_a_part, leaf.links)) for leaf in summary.leaves()) > 1


def _from_summary_start(link: TaskLink) -> bool:
    return link.type[0] == "S" and bool(link.earlier.parts)


def work(task: Task) -> float:
    return 0.0 if task.parts else task.length


def earliest_starts(tasks: Tasks, measure: Measure) -> dict[Task, float] | None:
    """By links and releases alone. None if the links form a cycle."""
    graph = {task: [link.earlier for link in task.links] for task in tasks.values()}
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError:
        return None
    starts: dict[Task, float] = {}
    begins: dict[Task, float] = {}
    for task in order:
        start = max(0.0, measure(task.release))
        for link in task.links:
            earlier = link.earlier
            moment = begins[earlier] if link.type[0] == "S" else starts[earlier] + work(earlier)
            start = max(start, moment + measure(link.lag) - work(task) * (link.type[1] == "F"))
        starts[task] = start
        begins[task] = min((begins[part] for part in task.parts), default=start)
    return starts
