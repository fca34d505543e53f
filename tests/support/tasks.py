"""Runs one operator at a time on real files, for tests that need no DAG run."""

import uuid

from airflow_schedopt.compat import BaseNotifier
from airflow_schedopt.operators import CheckStabilityOperator, SolveScheduleOperator
from airflow_schedopt.store import ProjectStore
from tests.support.stores import PAIR, written


class Tasks:
    """Projects and estimates are given as documents, and reach the operators as files."""

    def __init__(self, folder):
        self.folder = folder
        self.project = PAIR
        self.store = ProjectStore(folder / "store", "pair")

    def build(self, operator, estimates=None, **arguments):
        if isinstance(estimates, dict):
            estimates = written(self.folder / "estimates.json", estimates)
        project = written(self.folder / "project.json", self.project)
        files = {"project": project, "store": self.store.root, "estimates": estimates}
        return operator(task_id=operator.__name__, **{**files, **arguments})

    def run(self, operator, estimates=None, run_id=None, **arguments):
        task = self.build(operator, estimates, **arguments)
        return task.execute({"run_id": run_id or uuid.uuid4().hex})

    def solve(self, estimates=None, **arguments):
        return self.run(SolveScheduleOperator, estimates, **arguments)

    def check(self, estimates=None, **arguments):
        return self.run(CheckStabilityOperator, estimates, **arguments)

    def alert_kinds(self):
        return [alert.kind for alert in reversed(self.store.alerts(20))]


class Pager(BaseNotifier):
    """Collects its rendered text in `sent`, after failing `failures` times."""

    template_fields = ("text",)

    def __init__(self, text="{{ alert.message }}", failures=0):
        super().__init__()
        self.text = text
        self.sent = []
        self._failures = [ConnectionError("the pager is down")] * failures

    def notify(self, context):
        if self._failures:
            raise self._failures.pop()
        self.sent.append(self.text)
