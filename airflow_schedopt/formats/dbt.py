"""Imports a dbt project from its manifest and the results of its runs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median

from airflow_schedopt.formats import files
from airflow_schedopt.formats.dbt_graph import Node, build_order
from airflow_schedopt.formats.json_reader import parse_json
from airflow_schedopt.formats.recorded import Imported, recorded_project
from airflow_schedopt.formats.text import read_text
from airflow_schedopt.model import values
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import BadValueError, Fields, Problems, listed, show

_MAX_ARTIFACT_BYTES = 256 * 2**20
"""Manifests hold every macro's and model's source, so they outgrow their projects."""
_SECTIONS = ("nodes", "sources", "unit_tests", "functions")
_BUILDING_COMMANDS = ("build", "run", "test", "seed", "snapshot", "retry")
# A test that fails or warns has still run its whole query.
_COMPLETED = ("success", "pass", "warn", "fail")


@dataclass(slots=True)
class _Run:
    source: str
    command: str | None
    builds: bool
    threads: int
    seconds: dict[str, float] = field(default_factory=dict)
    unfinished: dict[str, float] = field(default_factory=dict)
    """The time spent on each node that failed or was skipped."""


def import_dbt(
    manifest: files.Location, run_results: Sequence[files.Location], performers: int | None = None
) -> Imported:
    warnings: list[str] = []
    name, nodes = _read_manifest(manifest, warnings)
    runs = _usable([_read_run(path, nodes, warnings) for path in run_results], warnings)
    jobs = {
        node: None
        for node in nodes
        if nodes[node].materialized != "ephemeral"
        and any(node in run.seconds or node in run.unfinished for run in runs)
    }
    _note_left_out(nodes, jobs, warnings)
    try:
        after = build_order(nodes, jobs)
    except BadValueError as error:
        raise InputError(str(error), source=files.describe(manifest)) from None
    if performers is None:
        performers = max(run.threads for run in runs)
        warnings.append(
            f"threads found in the results: {performers}; --performers sets another number"
        )
    assumed = _assumed_times(nodes, jobs, runs, warnings)
    threads = [{"id": "thread", "count": performers}]
    document = recorded_project(name, threads, after, [run.seconds for run in runs], assumed)
    return Imported(document, tuple(warnings))


def _open(path: files.Location, what: str, key: str) -> Fields:
    problems = Problems(files.describe(path))
    text = read_text(path, problems, _MAX_ARTIFACT_BYTES)
    root = problems.root(parse_json(text, problems), f"dbt's {what}")
    if not root.has(key):
        order = "give manifest.json first, then each run_results.json"
        raise InputError(f"is not dbt's {what}: it has no {key}; {order}", source=problems.source)
    return root


def _read_manifest(path: files.Location, warnings: list[str]) -> tuple[str, dict[str, Node]]:
    root = _open(path, "manifest", "nodes")
    nodes = {}
    for section in (root.part(key) for key in _SECTIONS):
        for name, entry in section.values.items():
            if (fields := section.inner(entry, f"node {show(name)}")) is None:
                continue
            kind = fields.get("resource_type", values.identifier, name.partition(".")[0])
            if kind == "operation":
                kind = "on-run-start" if "on-run-start" in name else "on-run-end"
            parents = fields.part("depends_on").get("nodes", values.items, ())
            materialized = fields.part("config").get("materialized", values.identifier, None)
            nodes[name] = Node(kind, tuple(dict.fromkeys(map(str, parents))), materialized)
    packages = (name.split(".")[1] for name in nodes if name.startswith("model."))
    project = root.part("metadata").get("project_name", str, "") or next(packages, "") or "dbt"
    root.problems.raise_any()
    warnings += root.problems.warnings
    return project, nodes


def _read_run(path: files.Location, nodes: Mapping[str, Node], warnings: list[str]) -> _Run:
    root = _open(path, "run results", "results")
    arguments = root.part("args")
    command = arguments.get("which", values.identifier, None)
    builds = command is None or command in _BUILDING_COMMANDS
    if arguments.values.get("empty") is True:
        command, builds = f"{command} --empty", False
    run = _Run(files.describe(path), command, builds, 1)
    threads, unknown = set(), []
    for number, entry in enumerate(root.get("results", values.items, ()), start=1):
        fields = root.inner(entry, f"result {number}")
        if fields is None or (name := fields.require("unique_id", values.identifier)) is None:
            continue
        fields.where = f"result of {show(name)}"
        status = fields.get("status", values.identifier, "success").lower()
        seconds = fields.get("execution_time", values.number, None)
        threads.add(fields.get("thread_id", str, "main"))
        if status == "no-op":
            continue
        if name not in nodes:
            unknown.append(name)
        elif status in _COMPLETED and seconds is not None:
            run.seconds[name] = seconds
        else:
            run.unfinished[name] = seconds or 0.0
    run.threads = arguments.get("threads", values.count, max(1, len(threads - {"main"})))
    if not run.seconds and not run.unfinished and not root.problems.errors:
        root.fail("holds no result for any node of the manifest; are both from one project?")
    root.problems.raise_any()
    warnings += root.problems.warnings
    if unknown:
        warnings.append(
            f"{run.source}: left out, since the manifest lacks them: {listed(unknown, 4)}"
        )
    return run


def _usable(runs: list[_Run], warnings: list[str]) -> list[_Run]:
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
    runs = builds or runs
    if not any(run.seconds for run in runs):
        raise InputError("no node ran to its end, so there are no times", source=runs[0].source)
    return runs


def _note_left_out(
    nodes: Mapping[str, Node], jobs: Mapping[str, None], warnings: list[str]
) -> None:
    ephemeral = [name for name, node in nodes.items() if node.materialized == "ephemeral"]
    if ephemeral:
        warnings.append(f"ephemeral, so left out, with their links kept: {listed(ephemeral, 4)}")
    absent = [
        name
        for name, node in nodes.items()
        if name not in jobs
        and node.kind not in ("source", "analysis")
        and node.materialized != "ephemeral"
    ]
    if absent:
        warnings.append(f"not in any run, so left out, with their links kept: {listed(absent, 4)}")


def _assumed_times(
    nodes: Mapping[str, Node], jobs: Mapping[str, None], runs: list[_Run], warnings: list[str]
) -> dict[str, float]:
    """For a job that never finished: the median of its like, or the time it spent if more."""
    alike: dict[tuple[str | None, ...], list[float]] = defaultdict(list)
    for run in runs:
        for name in run.seconds.keys() & jobs.keys():
            node = nodes[name]
            for likeness in ((node.kind, node.materialized), (node.kind,), ()):
                alike[likeness].append(run.seconds[name])
    typical = {likeness: median(times) for likeness, times in alike.items()}
    assumed, partly = {}, []
    for name in jobs:
        node = nodes[name]
        if not any(name in run.seconds for run in runs):
            wider = typical.get((node.kind,), typical.get((), 0.0))
            spent = (run.unfinished.get(name, 0.0) for run in runs)
            assumed[name] = max(typical.get((node.kind, node.materialized), wider), *spent)
        elif not all(name in run.seconds for run in runs):
            partly.append(name)
    if assumed:
        warnings.append(
            "failed or skipped in every run, so assumed to take the median time of similar nodes: "
            f"{listed(assumed, 4)}"
        )
    if partly:
        warnings.append(
            "failed, skipped or absent in some runs, where the mean of the others stands in: "
            f"{listed(partly, 4)}"
        )
    return assumed
