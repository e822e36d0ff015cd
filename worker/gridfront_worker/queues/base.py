from typing import Protocol


class Queue(Protocol):
    def wake(self, job_id: str) -> None:
        """Never raises: the sweeper repeats a wake-up that was lost."""

    def backlog(self) -> int | None:
        """The wake-ups that no worker has taken yet. None if the broker is unreachable."""

    def close(self) -> None: ...
