"""Answers like Airflow's REST API from records in memory, on loopback.

`records` holds lists of the API's own documents under `dags`, `runs`, `instances`, `tries` (the
earlier ones), `pools`, `assets` and `events`, and under `tasks` each DAG's tasks by its id.
"""

import json
import threading
import time
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self
from urllib.parse import parse_qs, unquote, urlsplit

from devtools.processes import LOOPBACK

Document = dict[str, Any]
Query = Mapping[str, list[str]]

TOKEN = "recorded"
_LARGEST_PAGE = 100


class RecordedAirflow:
    """`forbidden` holds ids of DAGs, and the names of collections such as `eventLogs`."""

    def __init__(self, records: Mapping[str, Any], *, latency: float = 0.0) -> None:
        self.latency = latency
        self.forbidden: set[str] = set()
        self.requests: list[str] = []
        self.most_at_once = 0
        self._at_once = 0
        self._lock = threading.Lock()
        self.serve(records)

    def serve(self, records: Mapping[str, Any]) -> None:
        self.records = records
        self._by_dag: dict[tuple[str, str], list[Document]] = defaultdict(list)
        for kind in ("runs", "instances", "tries", "events"):
            for record in records.get(kind, ()):
                self._by_dag[kind, record["dag_id"]].append(record)
        self._found: dict[str, list[Document]] = {}

    def __enter__(self) -> Self:
        self._server = ThreadingHTTPServer((LOOPBACK, 0), _Handler)
        self._server.airflow = self
        self.url = f"http://{LOOPBACK}:{self._server.server_port}"
        self.environment = {"SCHEDOPT_AIRFLOW_URL": self.url, "SCHEDOPT_AIRFLOW_TOKEN": TOKEN}
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def answer(self, target: str) -> tuple[int, Document]:
        with self._lock:
            self.requests.append(target)
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
        try:
            time.sleep(self.latency)
            url = urlsplit(target)
            parts = [unquote(part) for part in url.path.split("/")[3:]]
            if self.forbidden.intersection(parts) or parts[:1] == ["config"]:
                return 403, {"detail": "Forbidden"}
            return 200, self._route(parts, parse_qs(url.query))
        except LookupError:
            return 404, {"detail": "Not Found"}
        finally:
            with self._lock:
                self._at_once -= 1

    def _route(self, parts: list[str], query: Query) -> Document:
        match parts:
            case ["pools" | "assets" as kind]:
                return _page(kind, self.records.get(kind, []), query)
            case ["eventLogs"]:
                return _page("event_logs", self._select("events", query["dag_id"][0], query), query)
            case ["dags", dag_id, "details"]:
                return {dag["dag_id"]: dag for dag in self.records["dags"]}[dag_id]
            case ["dags", dag_id, "tasks"]:
                tasks = self.records["tasks"][dag_id]
                return {"tasks": tasks, "total_entries": len(tasks)}
            case ["dags", dag_id, "dagRuns"]:
                runs = self._select("runs", dag_id, query)
                newest_first = sorted(runs, key=lambda run: -_moment(run["run_after"]))
                return _page("dag_runs", newest_first, query)
            case ["dags", dag_id, "dagRuns", run_id]:
                return self._select("runs", dag_id, {"dag_run_id": [run_id]})[0]
            case ["dags", dag_id, "dagRuns", run_id, "taskInstances"]:
                of_run = {} if run_id == "~" else {"dag_run_id": [run_id]}
                found = self._select("instances", dag_id, {**query, **of_run})
                return _page("task_instances", found, query)
            case ["dags", dag_id, "dagRuns", run_id, "taskInstances", task_id, *index, "tries"]:
                wanted = {
                    "dag_run_id": [run_id],
                    "task_id": [task_id],
                    "map_index": index or ["-1"],
                }
                return _page("task_instances", self._select("tries", dag_id, wanted), query)
        raise LookupError

    def _select(self, kind: str, dag_id: str, query: Query) -> list[Document]:
        filters = {k: v for k, v in query.items() if k not in ("limit", "offset", "order_by")}
        key = repr((kind, dag_id, filters, self.forbidden))
        if key not in self._found:
            found = self.records[kind] if dag_id == "~" else self._by_dag[kind, dag_id]
            found = [record for record in found if record["dag_id"] not in self.forbidden]
            for name, wanted in filters.items():
                found = _filtered(found, "when_gte" if name == "after" else name, wanted)
            self._found[key] = found
        return self._found[key]


def _filtered(records: list[Document], name: str, wanted: list[str]) -> list[Document]:
    if not name.endswith(("_gte", "_lte")):
        return [record for record in records if str(record.get(name)) in wanted]
    field, sign, bound = name[:-4], 1 if name.endswith("_gte") else -1, _moment(wanted[0])
    return [r for r in records if r.get(field) and sign * (_moment(r[field]) - bound) >= 0]


@lru_cache(maxsize=1 << 19)
def _moment(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _page(key: str, items: list[Document], query: Query) -> Document:
    offset = int(query.get("offset", ["0"])[0])
    limit = min(int(query.get("limit", ["50"])[0]), _LARGEST_PAGE)
    return {key: items[offset : offset + limit], "total_entries": len(items)}


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        status, document = self.server.airflow.answer(self.path)
        data = json.dumps(document).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *arguments: object) -> None:
        pass
