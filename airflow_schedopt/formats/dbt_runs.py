"""Reads the results of dbt's invocations, and puts them together as runs."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import accumulate

from airflow_schedopt.formats import files
from airflow_schedopt.formats.json_reader import parse_json
from airflow_schedopt.formats.text import read_text
from airflow_schedopt.model import moments, values
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import BadValueError, Fields, Problems, listed, show

_MAX_ARTIFACT_BYTES = 256 * 2**20
"""Manifests hold every macro's and model's source, so they outgrow their projects."""
_BUILDING_COMMANDS = ("build", "run", "test", "seed", "snapshot", "retry")
# A test that fails or warns has still run its whole query.
_COMPLETED = ("success", "pass", "warn", "fail")


@dataclass(slots=True)
class Run:
    source: str
    command: str | None
    builds: bool
    is_retry: bool
    ended: datetime | None
    elapsed: float | None
    threads: int = 1
    seconds: dict[str, float] = field(default_factory=dict)
    unfinished: dict[str, float] = field(default_factory=dict)
    """The time spent on each node that failed or was skipped."""
    reused: set[str] = field(default_factory=set)
    """Nodes that dbt found up to date, and did not build."""
    built_share: dict[str, float] = field(default_factory=dict)
    """Of the batches of each microbatch model that only partly succeeded."""

    def names(self, node: str) -> bool:
        return node in self.seconds or node in self.unfinished or node in self.reused


def open_artifact(path: files.Location, what: str, key: str) -> Fields:
    problems = Problems(files.describe(path))
    text = read_text(path, problems, _MAX_ARTIFACT_BYTES)
    # Fusion repeats keys, which is all that parsing leaves in its problems.
    root = problems.root(parse_json(text, Problems(problems.source)), f"dbt's {what}")
    if not root.has(key):
        order = "give manifest.json first, then each run_results.json"
        raise InputError(f"is not dbt's {what}: it has no {key}; {order}", source=problems.source)
    return root


def read_runs(
    paths: Collection[files.Location], nodes: Collection[str], warnings: list[str]
) -> list[Run]:
    """Oldest first, where all say when they ended. A retry is part of the run that it finished."""
    runs = [_read_run(path, nodes, warnings) for path in paths]
    if all(run.ended for run in runs):
        runs.sort(key=lambda run: run.ended or datetime.min)
    runs = _with_retries(_usable(runs, warnings), warnings)
    for run in runs:
        # Every batch was tried, so this is near what a whole build takes.
        run.seconds |= {node: run.unfinished.pop(node) for node in run.built_share}
    if not any(run.seconds for run in runs):
        raise InputError("no node ran to its end, so there are no times", source=runs[0].source)
    return runs


def _read_run(path: files.Location, nodes: Collection[str], warnings: list[str]) -> Run:
    root = open_artifact(path, "run results", "results")
    arguments = root.part("args")
    command = arguments.get("which", values.identifier, None)
    builds = command is None or command in _BUILDING_COMMANDS
    typed = str(arguments.values.get("invocation_command")).split()
    is_retry = command == "retry" or typed[1:2] == ["retry"]
    for flag in ("empty", "sample"):
        if arguments.values.get(flag):
            command, builds = f"{command} --{flag}", False
    ended = _moment(root.part("metadata").values.get("generated_at"))
    elapsed = root.get("elapsed_time", values.number, None)
    run = Run(files.describe(path), command, builds, is_retry, ended, elapsed)
    threads, unknown, spans = set(), [], []
    for number, entry in enumerate(root.get("results", values.items, ()), start=1):
        fields = root.inner(entry, f"result {number}")
        if fields is None or (name := fields.require("unique_id", values.identifier)) is None:
            continue
        fields.where = f"result of {show(name)}"
        threads.add(fields.get("thread_id", str, "main"))
        spans += _span(fields)
        status = fields.get("status", values.identifier, "success").strip().lower()
        if status == "no-op":
            continue
        if name in nodes:
            _record(run, name, status, fields)
        else:
            unknown.append(name)
    # Fusion's thread ids do not tell how many nodes ran at once, but their timings do.
    at_once = max(accumulate(step for _, step in sorted(spans)), default=1)
    stated = arguments.get("threads", values.count_from_zero, 0)
    run.threads = stated or max(at_once, len(threads - {"main"}))
    if not (run.seconds or run.unfinished or run.reused or root.problems.errors):
        root.fail("holds no result for any node of the manifest; are both from one project?")
    root.problems.raise_any()
    warnings += root.problems.warnings
    if unknown:
        warnings.append(
            f"{run.source}: left out, since the manifest lacks them: {listed(unknown, 4)}"
        )
    return run


def _record(run: Run, name: str, status: str, fields: Fields) -> None:
    seconds = fields.get("execution_time", values.number, None)
    if status == "reused":
        run.reused.add(name)
    elif status in _COMPLETED and seconds is not None:
        run.seconds[name] = seconds
    else:
        run.unfinished[name] = seconds or 0.0
        batches = fields.part("batch_results")
        built, failed = (len(batches.get(k, values.items, ())) for k in ("successful", "failed"))
        if built and seconds:
            run.built_share[name] = built / (built + failed)


def _moment(value: object) -> datetime | None:
    with suppress(BadValueError):
        return moments.timestamp(value, None)
    return None


def _span(fields: Fields) -> list[tuple[datetime, int]]:
    """When a node began to execute and when it ended, as steps in the count of busy threads."""
    for phase in fields.get("timing", values.items, ()):
        if isinstance(phase, Mapping) and phase.get("name") == "execute":
            start, end = _moment(phase.get("started_at")), _moment(phase.get("completed_at"))
            if start and end and start < end:
                return [(start, 1), (end, -1)]
    return []


def _usable(runs: list[Run], warnings: list[str]) -> list[Run]:
    """The runs that built something, unless there are none."""
    builds = [run for run in runs if run.builds]
    for run in runs:
        if not run.builds:
            command = "docs generate" if run.command == "generate" else run.command
            outcome = "it is left out" if builds else "import the results of `dbt build` instead"
            warnings.append(
                f"{run.source} comes from `dbt {command}`, so its times are not build times; "
                f"{outcome}"
            )
    return builds or runs


def _with_retries(runs: list[Run], warnings: list[str]) -> list[Run]:
    whole = [run for run in runs if not run.is_retry]
    for place, retry in enumerate(runs):
        if not retry.is_retry:
            continue
        nearest = [*runs[:place][::-1], *runs[place + 1 :] * (retry.ended is None)]
        failed = (r for r in nearest if not r.is_retry and any(map(retry.names, r.unfinished)))
        if (run := next(failed, None)) is None:
            whole.append(retry)
            warnings.append(
                f"{retry.source} comes from `dbt retry`, which times only what had failed, also "
                "among a microbatch model's batches; give the results of the failed run too"
            )
            continue
        for node, seconds in retry.seconds.items():
            # The retry timed only the batches that were left.
            earlier = run.unfinished.pop(node, 0.0) * run.built_share.pop(node, 0.0)
            run.seconds[node] = earlier + seconds
        run.elapsed = None
        warnings.append(f"{retry.source} is a retry, so it is read as the rest of {run.source}")
    return [run for run in runs if any(run is kept for kept in whole)]
