"""Imports a dbt project from its manifest and the results of its runs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median

from airflow_schedopt.formats import files
from airflow_schedopt.formats.dbt_graph import Node, build_order, queue_priorities
from airflow_schedopt.formats.dbt_runs import Run, open_artifact, read_runs
from airflow_schedopt.formats.recorded import Imported, RecordedRun, recorded_project
from airflow_schedopt.model import values
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import BadValueError, listed, show
from airflow_schedopt.model.project import Dispatch

_SECTIONS = ("nodes", "sources", "unit_tests", "functions")
_WITHOUT_GATES = ("run", "test", "seed", "snapshot")


def import_dbt(
    manifest: files.Location,
    run_results: Sequence[files.Location],
    performers: int | None = None,
    dispatch: Dispatch = "priority",
) -> Imported:
    warnings: list[str] = []
    name, nodes = _read_manifest(manifest, warnings)
    runs = read_runs(run_results, nodes, warnings)
    jobs = {
        node: None
        for node in nodes
        if nodes[node].materialized != "ephemeral" and any(run.names(node) for run in runs)
    }
    _note_left_out(nodes, jobs, warnings)
    tests_gate = any(run.command not in _WITHOUT_GATES for run in runs)
    try:
        after = build_order(nodes, jobs, tests_gate=tests_gate)
        priorities = queue_priorities(nodes, jobs, tests_gate=tests_gate)
    except BadValueError as error:
        raise InputError(str(error), source=files.describe(manifest)) from None
    if performers is None:
        performers = max(run.threads for run in runs)
        warnings.append(
            f"threads found in the results: {performers}; --performers sets another number"
        )
    assumed = _assumed_times(nodes, jobs, runs, warnings)
    if dispatch == "priority":
        warnings.append(
            "dbt cannot be given priorities, so results are advice: today's priorities are dbt's "
            "own order, and a plan shows what another order or more threads would gain"
        )
    document = recorded_project(
        name,
        [{"id": "thread", "count": performers}],
        after,
        [_recorded(run, jobs) for run in runs],
        assumed,
        priorities if dispatch == "priority" else None,
    )
    return Imported(document, tuple(warnings))


def _recorded(run: Run, jobs: Mapping[str, None]) -> RecordedRun:
    name = run.ended.isoformat(timespec="seconds") if run.ended else files.stem(run.source)
    # A run that left work undone did not take as long as the project does.
    is_whole = run.seconds.keys() >= jobs.keys()
    return RecordedRun(name, run.seconds, run.elapsed if is_whole else None)


def _read_manifest(path: files.Location, warnings: list[str]) -> tuple[str, dict[str, Node]]:
    root = open_artifact(path, "manifest", "nodes")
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
    nodes: Mapping[str, Node], jobs: Mapping[str, None], runs: list[Run], warnings: list[str]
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
    never = "in every run, so assumed to take the median time of similar nodes"
    sometimes = "in some runs, where the mean of the others stands in"
    reused = {name for run in runs for name in run.reused}
    failed = {name for run in runs for name in run.unfinished} | (jobs.keys() - reused)
    for cause, chosen, names in (
        (f"failed or skipped {never}", failed, assumed),
        (f"failed, skipped or absent {sometimes}", failed, partly),
        (f"reused from an earlier build {never}", reused - failed, assumed),
        (f"reused from an earlier build {sometimes}", reused - failed, partly),
    ):
        if found := [name for name in names if name in chosen]:
            warnings.append(f"{cause}: {listed(found, 4)}")
    return assumed
