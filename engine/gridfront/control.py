"""A running job's time limit, its cancel switch and its progress."""

import os
import threading
import time
from collections.abc import Callable
from copy import copy

from gridfront.errors import CancelledError


class Control:
    def __init__(
        self,
        seconds: float,
        on_progress: Callable[[float], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self.started = time.monotonic()
        self.deadline = self.started + seconds
        self.ran_out = threading.Event()  # set once the time limit has cut anything short
        self._abandoned = threading.Event()
        self._on_progress = on_progress
        self._cancel = cancel
        self._progress = 0.0

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def for_searching(self) -> float:
        """The seconds that a search may take, leaving some to finish the plan that it finds."""
        reserve = 0.1 * min(self.deadline - self.started, 20)
        return max(self.remaining - reserve, self.remaining / 2, 1e-3)

    @property
    def cancelled(self) -> bool:
        return self._abandoned.is_set() or (self._cancel is not None and self._cancel.is_set())

    def abandon(self) -> None:
        """Stops the solver threads, after an error or a Ctrl-C in the caller's thread."""
        self._abandoned.set()

    def expired(self) -> bool:
        """Whether to stop for want of time. Raises if the job was cancelled."""
        if self.cancelled:
            raise CancelledError
        if self.remaining > 0:
            return False
        self.ran_out.set()
        return True

    def report(self, share_done: float) -> None:
        if self._on_progress and share_done > self._progress:
            self._progress = min(share_done, 1)
            self._on_progress(self._progress)

    def postpone(self, seconds: float) -> None:
        """For time that is not the job's own."""
        self.started += seconds
        self.deadline += seconds

    def part(self, share: float) -> "Control":
        """For a first phase, which gets this share of the time that is left and of the progress."""
        other = copy(self)
        other.deadline = time.monotonic() + share * self.remaining
        other._on_progress, other._progress = lambda done: self.report(share * done), 0.0
        return other

    def aside(self, share: float, most_seconds: float) -> "Control":
        """For side work that may be cut short without the job being so."""
        other = self.silent()
        other.deadline = time.monotonic() + min(share * self.remaining, most_seconds)
        other.ran_out = threading.Event()
        return other

    def silent(self) -> "Control":
        """For side work, whose progress is not the job's."""
        other = copy(self)
        other._on_progress = None
        return other

    def with_grace(self, seconds: float) -> "Control":
        """For finishing the plans in hand, which is worth a short overrun."""
        other = self.silent()
        other.deadline = max(self.deadline, time.monotonic() + seconds)
        return other

    def with_time_of_its_own(self, seconds: float) -> "Control":
        """For one of many runs, which is not to depend on how late it comes."""
        other = self.with_grace(seconds)
        other.started, other.ran_out = time.monotonic(), threading.Event()
        return other


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
