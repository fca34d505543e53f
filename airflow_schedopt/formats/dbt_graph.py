"""The order that dbt imposes on the nodes of a manifest."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from airflow_schedopt.model.problems import BadValueError

_TESTS = ("test", "unit_test")


@dataclass(frozen=True, slots=True)
class Node:
    kind: str
    """The resource type, or for a hook `on-run-start` or `on-run-end`."""
    parents: tuple[str, ...] = ()
    materialized: str | None = None


def build_order(
    nodes: Mapping[str, Node], jobs: Collection[str], *, tests_gate: bool = True
) -> dict[str, list[str]]:
    """What each job waits for. Other nodes, such as ephemeral models, pass their links on.

    Only in `dbt build` do tests hold other nodes back.
    """
    waits = {name: [p for p in node.parents if p in nodes] for name, node in nodes.items()}
    gates = [job for job in jobs if nodes[job].kind in _TESTS and tests_gate]
    for test, gated in list(_gates(nodes, waits, gates)):
        waits[gated].append(test)
    # The manifest puts a unit test after its model, but dbt runs it just before.
    unit_tests = {n: waits[n][:1] for n in gates if nodes[n].kind == "unit_test"}
    for name, models in unit_tests.items():
        waits[name] = [earlier for model in models for earlier in waits[model]]
    for name, models in unit_tests.items():
        for model in models:
            waits[model].append(name)

    bridged: dict[str, list[str]] = {}
    for name in _sorted(waits):
        reached = (job for p in waits[name] for job in ([p] if p in jobs else bridged[p]))
        bridged[name] = list(dict.fromkeys(reached))
    return _with_hooks(nodes, {name: bridged[name] for name in nodes if name in jobs})


def queue_priorities(
    nodes: Mapping[str, Node], jobs: Collection[str], *, tests_gate: bool
) -> dict[str, int]:
    """Of the nodes that are ready, dbt takes the least deep in its graph, and then the least id."""
    ephemeral = (name for name, node in nodes.items() if node.materialized == "ephemeral")
    waits = build_order(nodes, {*jobs, *ephemeral}, tests_gate=tests_gate)
    depth: dict[str, int] = {}
    for name in _sorted(waits):
        depth[name] = 1 + max((depth[earlier] for earlier in waits[name]), default=0)
    order = sorted(jobs, key=lambda name: (depth[name], name))
    return {name: len(order) - place for place, name in enumerate(order)}


def _sorted(waits: Mapping[str, list[str]]) -> list[str]:
    try:
        return list(TopologicalSorter(waits).static_order())
    except CycleError as error:
        raise BadValueError(f"its nodes form a cycle: {' -> '.join(error.args[1])}") from None


def _gates(
    nodes: Mapping[str, Node], waits: Mapping[str, list[str]], jobs: Collection[str]
) -> Iterator[tuple[str, str]]:
    """A test holds back what is downstream of all that it tests. These are the first such nodes."""
    order = [name for name in _sorted(waits) if nodes[name].kind not in _TESTS]
    bit = {name: 1 << place for place, name in enumerate(order)}
    children: dict[str, list[str]] = {name: [] for name in order}
    downstream = dict.fromkeys(order, 0)
    for name in reversed(order):
        for parent in waits[name]:
            if parent in bit:
                children[parent].append(name)
                downstream[parent] |= downstream[name] | bit[name]
    for test in jobs:
        tested = [name for name in waits[test] if name in bit]
        if nodes[test].kind != "test" or not tested:
            continue
        if len(tested) == 1:
            yield from ((test, child) for child in children[tested[0]])
            continue
        gated = -1
        for name in tested:
            gated &= downstream[name]
        while gated:
            name = order[(gated & -gated).bit_length() - 1]
            yield test, name
            gated &= ~(bit[name] | downstream[name])


def _with_hooks(nodes: Mapping[str, Node], after: dict[str, list[str]]) -> dict[str, list[str]]:
    """Hooks run one at a time, before or after everything else."""
    opening = [name for name in after if nodes[name].kind == "on-run-start"]
    closing = [name for name in after if nodes[name].kind == "on-run-end"]
    body = {name: earlier for name, earlier in after.items() if name not in opening + closing}
    ordered: dict[str, list[str]] = {}
    last: list[str] = []
    for hook in opening:
        ordered[hook], last = last, [hook]
    for name, earlier in body.items():
        ordered[name] = [job for job in earlier if job in body] or last
    awaited = {job for earlier in body.values() for job in earlier}
    last = [name for name in body if name not in awaited] or last
    for hook in closing:
        ordered[hook], last = last, [hook]
    return ordered
