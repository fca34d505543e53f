"""Shows a search's progress on a terminal, and lets Ctrl-C end it with the best result so far."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from airflow_schedopt.cli import terminal
from airflow_schedopt.model.clock import readable

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.25


@contextmanager
def searching() -> Iterator[None]:
    """Wrap the call that searches. Print the result after the block."""
    from airflow_schedopt.compute.budget import watched

    stop = threading.Event()
    with notices(), _stopped_by_ctrl_c(stop), _StatusLine() as line, watched(line.update, stop):
        yield
    if stop.is_set():
        terminal.note("Interrupted: this is the best result so far.")


@contextmanager
def _stopped_by_ctrl_c(stop: threading.Event) -> Iterator[None]:
    def on_interrupt(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


@contextmanager
def notices() -> Iterator[None]:
    logger, handler = logging.getLogger("airflow_schedopt"), _Notices(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        terminal.note(record.getMessage())


class _StatusLine:
    """Has a thread of its own, so that the seconds tick while the search has no news."""

    def __init__(self) -> None:
        self._found = ""
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def update(self, makespan: float, bound: float) -> None:
        self._found = f", best {readable(makespan)}, bound {readable(bound)}"

    def __enter__(self) -> "_StatusLine":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()
        terminal.status("")

    def _tick(self) -> None:
        began = time.monotonic()
        while not self._over.wait(_REFRESH_SECONDS):
            if (seconds := time.monotonic() - began) >= _QUIET_SECONDS:
                terminal.status(f"Working: {seconds:.0f} s{self._found} (Ctrl-C ends the search)")
