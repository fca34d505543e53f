"""The link on each operator's task."""

from typing import TYPE_CHECKING
from urllib.parse import quote, urlencode

from airflow_schedopt.compat import BaseOperator, BaseOperatorLink
from airflow_schedopt.routes import route

if TYPE_CHECKING:
    from airflow.sdk.types import TaskInstanceKey


class ResultLink(BaseOperatorLink):
    name = "Plan and result"

    def get_link(self, operator: BaseOperator, *, ti_key: "TaskInstanceKey") -> str:
        map_index = -1 if ti_key.map_index is None else ti_key.map_index
        query = {"run_id": ti_key.run_id, "task_id": ti_key.task_id, "map_index": map_index}
        return f"{route(quote(ti_key.dag_id), 'task')}?{urlencode(query)}"
