"""The parent's side: starts the child, talks to it, and replaces it."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

import psutil

from gridfront_store.outcome import Outcome

_RECYCLE_ABOVE_BYTES = 350 * 2**20  # a large job leaves memory behind that only an exit returns


class SolverDiedError(Exception):
    """The message completes "In the last attempt, …"."""


class SolverProcess:
    """A plain subprocess, since Celery's children may not use `multiprocessing`."""

    def __init__(self, niceness: int) -> None:
        self._niceness = niceness
        self._start()

    @property
    def pid(self) -> int:
        return self._child.pid

    def submit(self, request: str, notes: str) -> None:
        if self._child.poll() is not None:
            self.restart()
        with suppress(ConnectionError):  # `receive` reports the death
            self._line.send((request, notes))

    def receive(self, seconds: float) -> Outcome | float | None:
        """The outcome, the share done, or None if it has said nothing."""
        try:
            message: Outcome | float | None = self._line.recv() if self._line.poll(seconds) else None
        except (EOFError, OSError):
            code = self._child.wait()
            self.restart()
            ending = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with code {code}"
            raise SolverDiedError(f"its solver process {ending}") from None
        return message

    def memory(self) -> int:
        try:
            return int(psutil.Process(self._child.pid).memory_info().rss)
        except psutil.Error:
            return 0

    def tidy(self, cap_bytes: float) -> None:
        """What one job left behind must not push the next one over the cap."""
        if self.memory() > min(_RECYCLE_ABOVE_BYTES, 0.75 * cap_bytes):
            self.restart()

    def restart(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        self._child.kill()
        self._child.communicate()
        self._line.close()

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "gridfront_worker.solver", str(theirs.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env={name: value for name, value in os.environ.items() if not name.startswith("GRIDFRONT_")}
                | {"OPENBLAS_NUM_THREADS": "1"},
                # Ctrl-C is for the parent, which drains first. A new session would escape its `nice`.
                process_group=0,
            )
        with suppress(OSError):  # it may have died already
            os.setpriority(os.PRIO_PROCESS, self._child.pid, min(os.nice(0) + self._niceness, 19))
        self._line = Connection(ours.detach())
