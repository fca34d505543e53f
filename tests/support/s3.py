"""moto's S3 server on loopback."""

import json
import os
import sys
import time
import uuid

import httpx
from upath import UPath

from devtools.processes import LOOPBACK, Process, free_port

# One request at a time: S3 decides a conditional write atomically, and moto's threads do not.
_SERVE = """
import sys, threading
from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import run_simple

moto, turn = create_backend_app("s3"), threading.Lock()

def app(environ, start_response):
    with turn:
        return list(moto(environ, start_response))

run_simple(sys.argv[1], int(sys.argv[2]), app, threaded=True)
"""


class S3Server:
    conn_id = "test_s3"

    def __init__(self, folder):
        self._log = folder / "s3.log"
        self._port = free_port()
        self.endpoint = f"http://{LOOPBACK}:{self._port}"
        self.options = {"key": "test", "secret": "test", "endpoint_url": self.endpoint}
        connection = {
            "conn_type": "aws",
            "login": "test-key",
            "password": "test-secret",
            "extra": {"endpoint_url": self.endpoint, "region_name": "us-east-1"},
        }
        self.airflow_env = {f"AIRFLOW_CONN_{self.conn_id.upper()}": json.dumps(connection)}

    def connection(self, conn_id):
        """The body that Airflow's API takes to keep this server's connection in its database."""
        fields = json.loads(*self.airflow_env.values())
        return fields | {"connection_id": conn_id, "extra": json.dumps(fields["extra"])}

    def __enter__(self):
        command = [sys.executable, "-c", _SERVE, LOOPBACK, str(self._port)]
        self._process = Process(command, dict(os.environ), self._log)
        while not self._process.listening():
            assert not self._process.has_exited(), self._process.log_tail()
            time.sleep(0.2)
        return self

    def __exit__(self, *_):
        self._process.ask_to_stop()
        self._process.finish()

    def bucket(self):
        """A new, empty bucket."""
        name = f"test-{uuid.uuid4().hex[:12]}"
        httpx.put(f"{self.endpoint}/{name}", timeout=120, trust_env=False).raise_for_status()
        return UPath(f"s3://{name}", **self.options)
