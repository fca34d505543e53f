"""Background processes that log to files and do not outlive their owner."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

LOOPBACK = "127.0.0.1"
_GRACE_SECONDS = 8


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


class Process:
    """One command in a session of its own, so that its workers can be found and ended with it."""

    def __init__(self, command: Sequence[str], env: Mapping[str, str], log: Path) -> None:
        self.command = tuple(command)
        self.log = log
        with log.open("ab") as output:
            self._leader = psutil.Popen(
                self.command,
                env=env,
                cwd=log.parent,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        self._family: set[psutil.Process] = {self._leader}

    def family(self) -> list[psutil.Process]:
        """The command and its live descendants, with those seen earlier and since orphaned."""
        for member in list(self._family):
            with suppress(psutil.NoSuchProcess):
                self._family.update(member.children(recursive=True))
        self._family = {member for member in self._family if _is_alive(member)}
        return list(self._family)

    def has_exited(self) -> bool:
        return not _is_alive(self._leader)

    def listening(self) -> set[tuple[str, int]]:
        addresses = set()
        for member in self.family():
            with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
                addresses |= {
                    (connection.laddr.ip, connection.laddr.port)
                    for connection in member.net_connections("tcp")
                    if connection.status == psutil.CONN_LISTEN
                }
        return addresses

    def log_tail(self, lines: int = 25) -> str:
        tail = self.log.read_text(errors="replace").splitlines()[-lines:]
        return "\n".join([f"--- {self.log}", *tail])

    def ask_to_stop(self) -> None:
        self.family()
        with suppress(psutil.NoSuchProcess):
            self._leader.terminate()

    def finish(self) -> None:
        """Wait a little for an orderly exit, then kill what is left."""
        deadline = time.monotonic() + _GRACE_SECONDS
        while not self.has_exited() and time.monotonic() < deadline:
            self.family()
            time.sleep(0.1)
        survivors = self.family()
        # The leader is not reaped yet, so its number cannot have passed to another group.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._leader.pid, signal.SIGKILL)
        for member in survivors:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self._leader.wait()


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
