"""Imports traces of workflow runs in WfCommons' WfFormat."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import median

from airflow_schedopt.formats import files
from airflow_schedopt.formats.json_reader import parse_json
from airflow_schedopt.formats.recorded import Imported, RecordedRun, recorded_project
from airflow_schedopt.formats.text import read_text
from airflow_schedopt.model import values
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import BadValueError, Fields, Problems, listed, show
from airflow_schedopt.model.project import Dispatch


@dataclass(slots=True)
class _Trace:
    name: str
    after: dict[str, dict[str, None]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    multicore: list[str] = field(default_factory=list)
    priorities: dict[str, int] = field(default_factory=dict)
    elapsed: float | None = None


def import_wfformat(
    paths: Sequence[files.Location], performers: int, dispatch: Dispatch = "fixed"
) -> Imported:
    """The traces are runs of one graph, oldest first."""
    warnings: list[str] = []
    traces = [_read_trace(path, warnings) for path in paths]
    first = traces[0]
    for path, trace in zip(paths, traces, strict=True):
        tasks = first.after | trace.after
        if others := [task for task in tasks if first.after.get(task) != trace.after.get(task)]:
            raise InputError(
                f"is not a run of the same workflow as {files.describe(paths[0])}: "
                f"they differ in the tasks or parents of {listed(others, 4)}",
                source=files.describe(path),
            )
    runs = [trace.seconds for trace in traces]
    typical = median(seconds for run in runs for seconds in run.values())
    untimed = [task for task in first.after if not any(task in run for run in runs)]
    if untimed:
        warnings.append(
            f"no runtime is recorded for {listed(untimed)}; assumed the median, {typical:g} s"
        )
    if instant := sum(not any(run.get(t) for run in runs) for t in first.after) - len(untimed):
        warnings.append(
            f"tasks with a runtime of 0 are milestones, which take no performer: {instant}"
        )
    if first.multicore:
        warnings.append(
            f"each task takes one performer, though several cores ran {listed(first.multicore, 4)}"
        )
    after = {task: list(parents) for task, parents in first.after.items()}
    latest = traces[-1].priorities
    priorities = None if dispatch == "fixed" else latest if latest.keys() >= after.keys() else {}
    record = [
        RecordedRun(files.stem(path), trace.seconds, trace.elapsed)
        for path, trace in zip(paths, traces, strict=True)
    ]
    assumed = dict.fromkeys(untimed, typical)
    document = recorded_project(first.name, performers, after, record, assumed, priorities)
    return Imported(document, tuple(warnings))


def _read_trace(path: files.Location, warnings: list[str]) -> _Trace:
    problems = Problems(files.describe(path))
    root = problems.root(parse_json(read_text(path, problems), problems), "a WfFormat trace")
    workflow = root.section("workflow")
    if workflow is None:
        raise InputError("is not a WfFormat trace: it has no workflow", source=problems.source)
    trace = _Trace(root.get("name", str, "").strip() or files.stem(path))
    if specification := workflow.section("specification"):
        execution = workflow.section("execution")
        specified = dict(_tasks(specification, "id"))
        executed = dict(_tasks(execution, "id")) if execution else {}
    else:
        # Before version 1.5, one list held both, and links went by name.
        specified = executed = dict(_tasks(workflow, "name"))
    trace.after = {task: {} for task in specified}
    for task, fields in specified.items():
        links = [(parent, task) for parent in _relatives(fields, "parents")]
        links += [(task, child) for child in _relatives(fields, "children")]
        for parent, child in links:
            if unknown := {parent, child} - specified.keys():
                fields.fail(f"is linked to the unknown task {show(unknown.pop())}")
            else:
                trace.after[child][parent] = None
    for task, fields in executed.items():
        key = "runtimeInSeconds" if fields.has("runtimeInSeconds") else "runtime"
        if task not in specified:
            fields.fail("was executed, but is not in the specification")
        elif (seconds := fields.get(key, values.number, None)) is not None:
            trace.seconds[task] = seconds
        if fields.get("coreCount" if fields.has("coreCount") else "cores", values.number, 1) > 1:
            trace.multicore.append(task)
        with suppress(BadValueError):  # A trace is of use without its priorities or its length.
            trace.priorities[task] = values.whole_number(fields.values.get("priority"))
    whole = workflow.part("execution") if specification else workflow
    with suppress(BadValueError):
        trace.elapsed = values.number(whole.values.get("makespanInSeconds"))
    if not trace.seconds and not problems.errors:
        problems.add("records no task's runtime")
    problems.raise_any()
    warnings += problems.warnings
    return trace


def _relatives(fields: Fields, key: str) -> list[str]:
    return fields.get(key, lambda names: [*map(values.identifier, values.items(names))], [])


def _tasks(holder: Fields, key: str) -> Iterator[tuple[str, Fields]]:
    seen = set()
    entries = holder.require("jobs" if holder.has("jobs") else "tasks", values.items) or ()
    for number, entry in enumerate(entries, start=1):
        fields = holder.inner(entry, f"{holder.where}: task {number} of the list")
        if fields and (task := fields.require(key, values.identifier)) is not None:
            fields.where = f"task {show(task)}"
            if task in seen:
                fields.fail(f"duplicate {key}")
            seen.add(task)
            yield task, fields
