"""A loopback server that answers like Airflow's REST API, and misbehaves when asked to."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

USERNAME = "reader"
PASSWORD = "correct-horse"


def task(task_id, *downstream, **fields):
    return {
        "task_id": task_id,
        "downstream_task_ids": list(downstream),
        "operator_name": "BashOperator",
        "pool": "etl",
        **fields,
    }


def instance(task_id, duration, state="success", index=-1, **fields):
    return {
        "task_id": task_id,
        "duration": duration,
        "state": state,
        "map_index": index,
        "try_number": 1,
        **fields,
    }


class ApiServer:
    """Serves one DAG, `nightly`. `runs` maps run ids to task instances, the newest first."""

    def __init__(self, tasks=(), runs=None, pools=None, max_active_tasks=16):
        self.tasks = list(tasks)
        self.runs = runs or {}
        self.pools = pools or {"etl": 2}
        self.max_active_tasks = max_active_tasks
        self.page_size = 2
        self.token_uses = 10_000
        self.tokens = {}
        self.troubles = []
        """Replies to give first: a status and a body, or None to hang up."""
        self.forbidden = set()
        self.requests = []

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.api = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self._server.server_close()

    def answer(self, target, token, body):
        url = urlsplit(target)
        self.requests.append(url.path)
        if self.troubles:
            return self.troubles.pop(0)
        if url.path == "/auth/token":
            if json.loads(body) != {"username": USERNAME, "password": PASSWORD}:
                return 401, {"detail": f"Invalid credentials: {body.decode()}"}
            token = f"secret-token-{len(self.tokens)}"
            self.tokens[token] = self.token_uses
            return 201, {"access_token": token}
        if not self.tokens.get(token):
            return 401, {"detail": f"Token Expired: {token}"}
        self.tokens[token] -= 1
        parts = [unquote(part) for part in url.path.split("/")[3:]]
        if parts and parts[-1] in self.forbidden:
            return 403, {"detail": "Forbidden"}
        return self._route(parts, int(parse_qs(url.query).get("offset", [0])[0]))

    def _route(self, parts, offset):
        def page(key, items):
            return 200, {key: items[offset : offset + self.page_size], "total_entries": len(items)}

        match parts:
            case ["pools"]:
                return page("pools", [{"name": n, "slots": s} for n, s in self.pools.items()])
            case ["dags", "nightly", "details"]:
                return 200, {"max_active_tasks": self.max_active_tasks}
            case ["dags", "nightly", "tasks"]:
                return 200, {"tasks": self.tasks, "total_entries": len(self.tasks)}
            case ["dags", "nightly", "dagRuns"]:
                return page("dag_runs", [{"dag_run_id": run} for run in self.runs])
            case ["dags", "nightly", "dagRuns", run, "taskInstances"]:
                return page("task_instances", self.runs[run])
            case ["dags", "nightly", "dagRuns", run, "taskInstances", task_id, *index, "tries"]:
                wanted = (task_id, int(index[0]) if index else -1)
                (last,) = (i for i in self.runs[run] if (i["task_id"], i["map_index"]) == wanted)
                tries = [*last["earlier"], last]
                return 200, {"task_instances": tries, "total_entries": len(tries)}
        return 404, {"detail": "Not Found"}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        token = self.headers.get("Authorization", "").removeprefix("Bearer ")
        if (reply := self.server.api.answer(self.path, token, body)) is None:
            return
        status, document, *headers = reply
        data = document if isinstance(document, bytes) else json.dumps(document).encode()
        self.send_response(status)
        for name, value in [("Content-Length", str(len(data))), *headers]:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_GET

    def log_message(self, *arguments):
        pass
