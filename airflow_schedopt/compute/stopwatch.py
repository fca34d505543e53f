"""The clock that time limits run on. It stands still while a kernel compiles."""

import gc
import logging
import time

from numba.core import event

log = logging.getLogger(__name__)


class _Compilations(event.Listener):  # type: ignore[misc]
    """numba compiles under one lock, so only one thread is ever in here."""

    def __init__(self) -> None:
        self.pause: tuple[float, float | None] = (0.0, None)
        """The seconds spent compiling so far, and when the compilation in hand began."""
        self._depth = 0
        self._announced = self._collecting = False

    def on_start(self, compilation: event.Event) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("airflow_schedopt.")
        if self._depth or ours:
            self._depth += 1
        if self._depth == 1:
            self.pause = (self.pause[0], time.monotonic())
            # The compiler makes many objects, and looking among them for garbage is slow.
            self._collecting = gc.isenabled()
            gc.disable()
            if not self._announced:
                self._announced = True
                log.warning(
                    "Compiling for this machine. This happens once, takes about half a minute, "
                    "and does not count against the time limit."
                )

    def on_end(self, _: event.Event) -> None:
        if self._depth == 1:
            self.pause = (time.monotonic() - seconds(), None)
            if self._collecting:
                gc.enable()
        self._depth = max(0, self._depth - 1)


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def seconds() -> float:
    paused, since = _compilations.pause
    return (time.monotonic() if since is None else since) - paused
