"""A DAG's task instances, and which of them wait for which."""

from collections.abc import Sequence

from airflow_schedopt.formats.airflow.records import UNMAPPED, Dag, DagRun, Instance, Task

Node = tuple[str, int]
"""A task and a map index. A mapped task with no index is the join of its instances."""

_FIRST_IS_ENOUGH = ("one_success", "one_done")


class Graph:
    """`runs` are the newest first."""

    def __init__(self, dag: Dag, runs: Sequence[DagRun]) -> None:
        self.dag, self.runs = dag, runs
        self.widths = {task_id: self._width(task_id) for task_id in dag.tasks}
        self.after: dict[Node, list[Node]] = {
            node: [] for task_id in dag.tasks for node in self.nodes(task_id)
        }
        self.eager: set[str] = set()
        """Tasks that the first of their links makes ready."""
        for task_id, upstream in dag.upstream().items():
            self._link(dag.tasks[task_id], upstream)

    def nodes(self, task_id: str) -> list[Node]:
        return [(task_id, index) for index in range(self.widths[task_id]) or [UNMAPPED]]

    def is_join(self, node: Node) -> bool:
        return node[1] == UNMAPPED and self.widths[node[0]] > 0

    def last(self) -> list[Node]:
        """Those whose end no other's implies."""
        implied = {
            earlier
            for (task_id, _), after in self.after.items()
            if task_id not in self.eager
            for earlier in after
        }
        return [node for node in self.after if node not in implied]

    def _width(self, task_id: str) -> int:
        """The most instances that a run gave the task, since it last ran unmapped."""
        width = 0
        for run in self.runs:
            instances = run.tasks.get(task_id, {})
            if UNMAPPED in instances and instances[UNMAPPED].state == "success":
                break
            present = [index for index, found in instances.items() if found.state != "removed"]
            width = max(width, max(present, default=UNMAPPED) + 1)
        return width

    def _link(self, task: Task, upstream: list[str]) -> None:
        if task.trigger_rule == "always":
            return
        first: set[Node] = set()
        if task.trigger_rule in _FIRST_IS_ENOUGH and (first := self._dependable(task, upstream)):
            self.eager.add(task.task_id)
        for other in upstream:
            before = [node for node in self.nodes(other) if node in first or not first]
            by_index = self._in_one_mapped_group(self.dag.tasks[other], task)
            for node in self.nodes(task.task_id):
                if by_index and node[1] < self.widths[other]:
                    self.after[node].append((other, node[1]))
                elif len(before) > 1 and node[1] != UNMAPPED and not first:
                    # One milestone between two mapped tasks saves a link for every pair.
                    self.after[other, UNMAPPED] = before
                    self.after[node].append((other, UNMAPPED))
                else:
                    self.after[node] += before

    def _dependable(self, task: Task, upstream: list[str]) -> set[Node]:
        """The instances that may be the first. A skipped one ends at once, and readies nothing.

        Empty if the task is better taken to wait for all, as the join after a branch does.
        """
        nodes = [node for other in upstream for node in self.nodes(other)]
        ran = [run for run in self.runs if any(i.worked for i in _of(run, task.task_id))]
        always = {
            (other, index)
            for other, index in nodes
            if all(
                (found := run.tasks[other].get(index)) is not None and found.state != "skipped"
                for run in ran
                if other in run.tasks
            )
        }
        early = any(self._overtook(other, task.task_id) for other in upstream)
        return always if len(nodes) > 1 and (early or len(always) == len(nodes)) else set()

    def _in_one_mapped_group(self, first: Task, second: Task) -> bool:
        """The API names no groups, but a task with instances that is not mapped is in a mapped one.

        It takes their names and their times to tell whether two are in the same.
        """
        if any(task.is_mapped or not self.widths[task.task_id] for task in (first, second)):
            return False
        ours, theirs = (task.task_id.split(".")[:-1] for task in (first, second))
        common = next(
            (n for n, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b),
            min(len(ours), len(theirs)),
        )
        if ours and theirs and common == min(len(ours), len(theirs)):
            return True
        if self.widths[first.task_id] != self.widths[second.task_id]:
            return False
        if self._overtook(first.task_id, second.task_id):
            return True
        if (ours or theirs) and not common:
            return False
        shared = "".join(f"{group}." for group in ours[:common])
        plain = any(
            task_id.startswith(shared) and (task.is_mapped or not self.widths[task_id])
            for task_id, task in self.dag.tasks.items()
        )
        return not plain and not self._waited_for_all(first.task_id, second.task_id)

    def _overtook(self, earlier: str, later: str) -> bool:
        """Whether an instance of `later` was ever ready before all of `earlier` had ended."""
        for run in self.runs:
            ends = [i.end_date for i in _of(run, earlier) if i.end_date and i.try_number == 1]
            starts = [at for i in _of(run, later) if i.worked and (at := i.first.offered)]
            if ends and starts and min(starts) < max(ends):
                return True
        return False

    def _waited_for_all(self, earlier: str, later: str) -> bool:
        """Whether instances of `earlier` ended so far apart that a follower would have shown."""
        for run in self.runs:
            ends = [i.end_date for i in _of(run, earlier) if i.end_date]
            recorded = any(i.scheduled_when for i in _of(run, later))
            if recorded and ends and max(ends) - min(ends) > 5:
                return True
        return False


def _of(run: DagRun, task_id: str) -> list[Instance]:
    return list(run.tasks.get(task_id, {}).values())
